import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { total } from "../support/cli.ts";
import { example, sampleLines, tasksOf } from "./example.ts";

test("k-means reads its source once, and each round sees its own centres", async () => {
  const run = await example("k-means", ["k=5"]);
  const points = sampleLines(run, "points.csv").map((line) => line.split(",").map(Number));
  const rounds = [points.slice(0, 5)];
  while (rounds.length <= 10) {
    const centres = rounds.at(-1);
    const clusters = centres.map(() => []);
    for (const [x, y] of points) {
      const distances = centres.map(([cx, cy]) => Math.hypot(x - cx, y - cy));
      clusters[distances.indexOf(Math.min(...distances))].push([x, y]);
    }
    rounds.push(
      clusters.map((own) =>
        [0, 1].map((axis) => own.reduce((sum, point) => sum + point[axis], 0) / own.length),
      ),
    );
  }
  const near = (centres) => centres.map((centre) => centre.map((x) => expect.closeTo(x, 8)));
  expect(run.result).toEqual(near(rounds[10]));
  // The centres are still moving, so a single round with stale ones would show.
  expect(run.result).not.toEqual(near(rounds[9]));

  const sum = (measure) => run.stages.reduce((all, stage) => all + total(stage, measure), 0);
  expect(sum((task) => task.input.records)).toBe(points.length);
  expect(run.report.jobs.slice(2).map(({ stages }) => tasksOf(stages))).toEqual(Array(9).fill([4, 4]));
});

test("5,000 small files take a few tasks, which share one rate", async () => {
  const { cwd, result, stages } = await example("many-files", ["rate=2000", "--concurrency", "4"]);
  const folder = join(cwd, ".fanwise/examples/compressed");
  const copies = readdirSync(folder).map((name) => [
    name,
    gunzipSync(readFileSync(join(folder, name))).toString(),
  ]);
  expect(new Map(copies)).toEqual(
    new Map(Array.from({ length: 5000 }, (_, index) => [`${index}.txt.gz`, `Note ${index}\n`.repeat(20)])),
  );
  expect(result.files).toBe(5000);
  expect(tasksOf(stages)).toEqual([4]);
  // A rate for each task would allow a quarter of this.
  expect(result.seconds).toBeGreaterThanOrEqual(4990 / 2000);
});

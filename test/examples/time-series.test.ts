import { join } from "node:path";
import { expect, test } from "vitest";
import { project } from "../support/cli.ts";
import { example, shuffled } from "./example.ts";

/** What Spark 4.1.2 gives for the sample's rows. */
const SPARK_MOVEMENT = 3_508_473;

async function timeSeries(...args) {
  const { result, report, stdout } = await example("time-series", args);
  const [groupPlan, windowPlan] = stdout.split("The step from each reading");
  // The other shuffle of each action gathers one total from each task.
  const [grouping, window] = report.jobs
    .slice(-2)
    .map(({ stages }) => stages.map(shuffled).filter((rows) => rows > 8));
  return { result, grouping, window, groupPlan, windowPlan };
}

const stagesIn = (plan) => plan.match(/^Stage \d+/gm).length;

test("rows placed by id and time are grouped where they lie, but shuffled again for a window over id", async () => {
  const { result, grouping, window, groupPlan, windowPlan } = await timeSeries();
  expect(result).toEqual({ moments: 10_000, movement: SPARK_MOVEMENT });
  expect([grouping, window]).toEqual([[10_000], [10_000, 10_000]]);
  expect([stagesIn(groupPlan), stagesIn(windowPlan)]).toEqual([2, 3]);
  expect(groupPlan).toContain("The aggregate moves no rows: they already lie by (id, ts).");
  expect(windowPlan).toContain(
    "The window needs all rows with the same id in one partition, but they lie by (id, ts)",
  );
});

test("rows placed by id alone serve both", async () => {
  const { result, grouping, window, groupPlan, windowPlan } = await timeSeries("by=id");
  expect(result).toEqual({ moments: 10_000, movement: SPARK_MOVEMENT });
  expect([grouping, window]).toEqual([[10_000], [10_000]]);
  expect([stagesIn(groupPlan), stagesIn(windowPlan)]).toEqual([2, 2]);
});

test("readings of your own may be out of order", async () => {
  const folder = project({ "own.csv": "id,ts,value\nb,2,1.5\na,3,10\na,1,4\nb,1,2\na,2,1\nc,1,99\n" });
  const { result } = await timeSeries(`input=${join(folder, "own.csv")}`, "partitions=3");
  expect(result).toEqual({ moments: 6, movement: 3 + 9 + 0.5 });
});

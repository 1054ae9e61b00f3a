import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesIn, jobProject, project } from "../support/cli.ts";
import { fanwise } from "./support.ts";

test("draws the stages of the first action, with lines and shuffles, and runs and writes nothing", async () => {
  const cwd = jobProject(
    `
await writeFile("made.txt", "a b");
console.log("planning");
const words = fw.textFile("made.txt").map((word) => (writeFileSync(args.mark, ""), [word, 1]));
const counts = words.reduceByKey((a, b) => a + b, 4);
const others = fw.range(0, 9, 2).keyBy(String);
try {
  await counts.join(others).sortByKey().saveAsTextFile("out");
} finally {
  console.log("after");
}`,
    `import { writeFile } from "fanwise"; import { writeFileSync } from "node:fs";`,
  );
  const tmp = project();
  const ended = await fanwise(["explain", "job.ts", `mark=${cwd}/ran`], { cwd, env: { TMPDIR: tmp } });
  expect([ended.code, ended.stderr, filesIn(cwd), filesIn(tmp)]).toEqual([0, "planning\n", ["job.ts"], []]);
  expect(ended.stdout).toMatchInlineSnapshot(`
    "saveAsTextFile at job.ts:9:41
    ● Stage 0: 1 partition
    │   textFile     job.ts:5:18
    │   map          job.ts:5:39
    │   reduceByKey  job.ts:6:22
    │   ⇒ Shuffle by hash, to 4 partitions, combining first
    │ ● Stage 1: 2 partitions
    │ │   range  job.ts:7:19
    │ │   keyBy  job.ts:7:34
    │ │   join   job.ts:9:16
    │ │   ⇒ Shuffle by hash, to 4 partitions
    ├─╯
    ● Stage 2: 4 partitions, reads stages 0 and 1
    │   reduceByKey  job.ts:6:22
    │   join         job.ts:9:16
    │     ✓ Shuffle avoided. Its left side is already partitioned by key.
    │   sortByKey    job.ts:9:29
    │   ⇒ Shuffle by partitioner, to 4 partitions
    ● Stage 3: 4 partitions, reads stage 2
        sortByKey       job.ts:9:29
        saveAsTextFile  job.ts:9:41
        ⇒ Files

    3 shuffles, and 1 avoided. No task ran, and nothing was written.
    This is the plan as written. A run adapts it to the sizes that it measures.
    The body waits here for saveAsTextFile at job.ts:9:41. What it does next may depend on the result, so any later action is not shown. A run's report has them all.
    "
  `);
});

test("draws a stage once for actions that start together, and a long loop no wider than a short one", async () => {
  const cwd = jobProject(`
    let ranks = fw.range(0, 9, 2).keyBy((n) => n);
    for (let round = 0; round < 300; round++) ranks = ranks.map(([key, n]) => [key + 1, n]).reduceByKey(Math.max);
    return Promise.all([ranks.count(), ranks.collect()]);`);
  const { stdout } = await fanwise(["explain", "job.ts"], { cwd });
  expect(stdout.match(/^● Stage/gm)).toHaveLength(302);
  expect(stdout).toMatch(/^300 shuffles, .*\n.*\nThe body waits here for these actions/m);
});

test("draws a query's stages, and a job's that goes from a DataFrame to a dataset", async () => {
  const cwd = jobProject(`return fw.read.csv("a.csv").orderBy("v").toDataset().map(({ v }) => v).sum();`);
  writeFileSync(join(cwd, "a.csv"), `k,v\n${"a,1\nb,2\n".repeat(50)}`);
  const query = "SELECT k, sum(v) FROM 'a.csv' WHERE k <> $not GROUP BY k";
  const [sql, job] = await Promise.all([
    fanwise(["explain", "--sql", query, "not=b", "--partitions", "2"], { cwd }),
    fanwise(["explain", "job.ts", "--partitions", "2"], { cwd }),
  ]);
  expect(sql.stdout).toMatch(
    /^● Stage 0: 2 partitions\n│ {3}read csv[^]*⇒ Shuffle by hash[^]*reads stage 0[^]*\n1 shuffle, /,
  );
  expect(job.stdout).toMatch(
    /^sum at job\.ts:3:\d+\n[^]*Shuffle by range[^]* {4}map +job\.ts:3:\d+\n {4}sum/,
  );
  expect(filesIn(cwd)).toEqual(["a.csv", "job.ts"]);
});

test.each([
  ["return 1;", 0, /ended without an action that needs tasks/],
  ['return fw.textFile("none").count();', 1, /^error: No file matches none.*\n {2}in \w+ at job\.ts:3/],
  ["return fw.range(0, 4).map((n) => ({ n })).toDF().count();", 0, /These tasks only look at the data/],
])("of %s", async (body, code, words) => {
  const ended = await fanwise(["explain", "job.ts"], { cwd: jobProject(body) });
  expect([ended.code, ended.stdout + ended.stderr]).toEqual([code, expect.stringMatching(words)]);
});

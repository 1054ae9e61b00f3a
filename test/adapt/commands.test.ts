// Adapting on real worker processes.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { measure } from "../../bench/skew/main.ts";
import { range } from "../api/support.ts";
import { scratchIn } from "../cli/support.ts";
import { SPARK } from "../examples/example.ts";
import { fanwiseRun, jobProject, ROOT, total } from "../support/cli.ts";
import { accepted } from "./support.ts";

test("primes as first written has no task that puts out a third of the multiples", async () => {
  const { result, stages } = await fanwiseRun([join(ROOT, "examples/primes.ts"), "--concurrency", "2"]);
  const tasks = accepted(stages.find(({ operators }) => operators.includes("flatMap")));
  const made = tasks.map((task) => task.recordsOut);
  expect([result.sum, total({ tasks }, (task) => task.recordsOut)]).toEqual([
    SPARK.primes.answer.sum,
    25_326_297,
  ]);
  expect(Math.max(...made)).toBeLessThan(25_326_297 / 3);
});

test("idle slots take over from a task that never lets the event loop turn", async () => {
  // Only the first task is slow, so the test is short once that has handed back.
  const cwd = jobProject(`
    const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const slow = (n) => (n < 1600 && taskContext().piece === undefined && pause(25), n);
    return fw.range(0, 6400, 4).map(slow).collect();`);
  const { result, stages } = await fanwiseRun(["job.ts", "--concurrency", "3"], { cwd });
  expect(result).toEqual(range(6400));
  expect(accepted(stages[0]).filter(({ partition }) => partition === 0).length).toBeGreaterThan(2);
});

test("a task that hangs is beaten by its backup, and counts once", async () => {
  const cwd = jobProject(`
    const seen = fw.accumulator("seen");
    const hang = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    const sum = await fw.range(0, 4, 4).map((n) => (seen.add(), n === 2 && taskContext().attempt === 0 && hang(), n)).sum();
    return [sum, seen.value];`);
  const { result, stages } = await fanwiseRun(["job.ts", "--concurrency", "2"], { cwd });
  expect(result).toEqual([6, 4]);
  expect(stages[0].tasks.filter(({ partition }) => partition === 2)).toMatchObject([
    { status: "discarded" },
    { status: "succeeded", backup: true },
  ]);
});

test("--max-cost stops a run whose tasks never end, and leaves nothing", async () => {
  const cwd = jobProject(`
    const hang = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    await fw.range(0, 4, 2).repartition(2).map(hang).saveAsTextFile("out");`);
  const { code, stderr, report } = await fanwiseRun(["job.ts", "--max-cost", "0.0002"], { cwd });
  expect([code, report.status]).toEqual([1, "failed"]);
  expect(stderr).toMatch(
    /error: The run was stopped at an estimated cost of \$0\.000\d+, as --max-cost is \$0\.0002\./,
  );
  expect(report.cost.usd).toBeGreaterThanOrEqual(0.0002);
  expect([existsSync(join(cwd, "out")), scratchIn(cwd)]).toEqual([false, []]);
});

test.each(["0", "-1", "$5", "1,5"])("--max-cost %s is wrong usage", async (usd) => {
  const { code, stderr } = await fanwiseRun(["job.ts", "--max-cost", usd], { cwd: jobProject("return 1;") });
  expect([code, stderr]).toEqual([2, expect.stringContaining("Use a number of US dollars above 0")]);
});

test("the benchmark of a skewed join, scaled down", async () => {
  const [[adapted], [written]] = await measure("join", 0.04, 1);
  expect(JSON.parse(adapted.answer).count).toBe(240_000);
  expect([adapted.share < 0.4, written.share > 0.7]).toEqual([true, true]);
});

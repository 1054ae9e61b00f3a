import { copyFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fanwiseRun, project } from "../support/cli.ts";

function runBody(body, flags = [], cwd = undefined) {
  const source = `import { job, writeFile } from "fanwise";\nexport default job(async (fw) => {\n${body}\n});`;
  return fanwiseRun(
    [join(project({ "job.ts": source }), "job.ts"), "--concurrency", "1", "--quiet", ...flags],
    { cwd },
  );
}

test("what a task changes in a broadcast value does not reach the next task of its worker", async () => {
  const { result } = await runBody(`
    const [numbers, date, pattern] = [new Float64Array([3, 1]), new Date(5), /a/g].map((value) => fw.broadcast({ value }));
    return fw.range(0, 3, 3).map(() => {
      const seen = [numbers.value.value[0], date.value.value.getTime(), pattern.value.value.test("a")];
      numbers.value.value.sort();
      date.value.value.setTime(9);
      return seen;
    }).collect();`);
  expect(result).toEqual(Array(3).fill([3, 5, true]));
});

test("a write that a callback does not await ends with its task, and its failure is the task's", async () => {
  const cwd = project({ "a-file": "" });
  const big = "new Uint8Array(4e6)";
  expect(
    (await runBody(`await fw.range(0, 3, 1).foreach((x) => void writeFile("out/" + x, ${big}));`, [], cwd))
      .code,
  ).toBe(0);
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["0", "1", "2"]);

  const { code, stderr } = await runBody(
    `await fw.range(0, 1, 1).foreach((x) => void writeFile("a-file/" + x, ""));`,
    [],
    cwd,
  );
  expect(stderr).toMatch(/error: .*a-file\/0/);
  expect(code).toBe(1);
});

test("an environment variable that the job set is refused by name", async () => {
  const { code, stderr } = await runBody(
    `process.env.LIMIT = "1";\nreturn fw.range(0, 1).map(() => process.env.LIMIT).collect();`,
  );
  expect(stderr).toMatch(/job\.ts:4:\d+ reads process\.env\.LIMIT, which the job has set/);
  expect(code).toBe(1);
});

test("parts that were copied into a saved folder are skipped with a warning", async () => {
  const cwd = project();
  await runBody(`for (const n of [1, 2]) await fw.parallelize([n]).saveAsJsonLines("saved" + n);`, [], cwd);
  const part = readdirSync(join(cwd, "saved2")).find((name) => name.startsWith("part-"));
  copyFileSync(join(cwd, "saved2", part), join(cwd, "saved1", part));
  const { result, stderr } = await runBody(`return fw.jsonLines("saved1").collect();`, [], cwd);
  expect(result).toEqual([1]);
  expect(stderr).toContain(`Skipping 1 of the files in saved1, such as ${join(cwd, "saved1", part)}`);
});

const TEXT = `const text = (i, length) => Buffer.alloc(length, String(i)).toString("latin1");`;

test("records that outgrow a task's heap, in any field and however seldom, are spilled or let go", async () => {
  const { result, stderr } = await runBody(
    `${TEXT}
    const lengths = (values) => { let sum = 0; for (const value of values) sum += value.length; return sum; };
    return [
      await fw.range(0, 6000, 1).map((i) => [-i, [1, 2, 3, 4, 5, 6, text(i, 1e4)]]).sortByKey(true, 1).count(),
      await fw.range(0, 600, 1).map((i) => [i, new Error(text(i, 1e5))]).reduceByKey((a) => a, 1).count(),
      await fw.range(0, 30000, 1).map((i) => [0, i % 100 === 37 ? text(i, 2e5) : ""]).groupByKey(1).values().map(lengths).sum(),
      await fw.range(0, 6000, 1).map((i) => (i < 4500 ? "" : text(i, 1e5))).map((s) => s.length).sum(),
      await fw.range(0, 6000, 1).flatMap((i) => [i < 4500 ? "" : text(i, 1e5)]).map((s) => s.length).sum(),
    ];`,
    ["--memory", "128"],
  );
  expect(stderr).toBe("");
  expect(result).toEqual([6000, 600, 60e6, 150e6, 150e6]);
});

test("a group that is too large to be one record gets an error that says what to do", async () => {
  const body = `${TEXT} return fw.range(0, 5000, 1).map((i) => [0, text(i, 1e4)]).groupByKey(1).persist().count();`;
  const { code, report } = await runBody(body, ["--memory", "128"]);
  expect(report.error.message).toMatch(/A group of about 48 MiB is too large to be one record.*mapValues/);
  expect(code).toBe(1);
});

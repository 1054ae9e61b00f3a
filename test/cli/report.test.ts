import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, JobError, run } from "fanwise";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { filesIn, jobProject, project, ROOT, stagesOf } from "../support/cli.ts";

// The public contract. A report may have more than this, and never less.
const count = z.int().nonnegative();
const flow = z.object({ records: count, bytes: count });
const failure = z.object({
  name: z.string(),
  message: z.string(),
  stack: z.string(),
  input: z.string().optional(),
  logUrl: z.string().optional(),
});
const task = z.object({
  ...{ partition: count, attempt: count, startMs: count, durationMs: count },
  status: z.enum(["running", "succeeded", "failed", "discarded"]),
  error: failure.optional(),
  ...{ input: flow, shuffleRead: flow, shuffleWrite: flow },
  ...{ recordsOut: count, spilledBytes: count, peakMemoryBytes: count },
});
const stage = z.object({
  id: count,
  parents: z.array(count),
  operators: z.array(z.string()),
  partitions: count,
  tasks: z.array(task),
});
const version1 = z.object({
  version: z.literal(1),
  runId: z.string(),
  durationMs: count,
  status: z.enum(["running", "succeeded", "failed", "cancelled"]),
  error: failure.optional(),
  jobs: z.array(z.object({ action: z.string(), stages: z.array(stage) })),
  requests: z.object({ invoke: count, get: count, put: count, list: count }),
  cost: z.object({ usd: z.number().positive() }),
  findings: z.array(z.object({ kind: z.string(), stage: count, message: z.string() })),
});

const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** What does not change from one run to the next. */
function outline(report) {
  const tasksOf = ({ tasks }) =>
    tasks.map((each) => [
      ...[each.partition, each.attempt, each.status, each.error?.message, each.recordsOut],
      ...[each.input.records, each.shuffleRead.records, each.shuffleWrite.records],
    ]);
  return report.jobs.map(({ action, stages }) => [
    action,
    stages.map((each) => [each.id, each.parents, each.partitions, tasksOf(each).sort()]),
  ]);
}

test("a report has the public shape, and says what the one kept from version 1 says of the same job", async () => {
  const file = join(project(), "new", "report.json");
  const job = join(ROOT, "test/fixtures/reports/job.ts");
  const { result, report } = await run(job, {
    args: { n: 12 },
    store: project(),
    adaptive: false,
    report: file,
  });
  const kept = readJson(ROOT, "test/fixtures/reports/version-1.json");
  expect(result).toEqual({
    sums: new Map([
      [0, 30],
      [1, 36],
    ]),
    count: 2,
  });
  expect(readJson(file)).toEqual(report);
  expect(version1.parse(report)).toMatchObject({ status: "succeeded", requests: { invoke: 6 } });
  // At least the record, the job and four entries of the journal were put.
  expect(report.cost.upkeepUsd).toBeGreaterThanOrEqual(6 * 5e-6);
  expect(outline(report)).toEqual(outline(version1.parse(kept)));
});

test("a report has the job's args, with a secret masked, and a count that was given", async () => {
  vi.stubEnv("REPORT_TOKEN", "open-sesame");
  onTestFinished(() => void vi.unstubAllEnvs());
  const cwd = jobProject(`await secret("REPORT_TOKEN");`, `import { secret } from "fanwise";`);
  const args = { day: 3, url: "db://me:open-sesame@host" };
  const { report } = await run(join(cwd, "job.ts"), { args, partitions: 5, store: join(cwd, "store") });
  expect([report.args, report.settings.partitions]).toEqual([{ day: "3", url: "db://me:***@host" }, 5]);
});

test("run throws a JobError that carries the report, and writes the report too", async () => {
  const cwd = jobProject(`
    await fw.range(0, 1).count();
    await fw.range(0, 1).map(() => { throw new SyntaxError("bad"); }).withOptions({ attempts: 2 }).count();`);
  const options = { store: join(cwd, "store"), report: join(cwd, "report.json") };
  const error = await run(join(cwd, "job.ts"), options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(JobError);
  expect(error).toMatchObject({
    code: "TASK_FAILED",
    stack: expect.stringContaining(`${join(cwd, "job.ts")}:4:`),
  });
  expect(readJson(options.report)).toEqual(error.report);
  expect(version1.parse(error.report)).toMatchObject({
    status: "failed",
    error: { name: "SyntaxError", input: "record 0" },
  });
  const statuses = stagesOf(error.report).map(({ tasks }) => tasks.map(({ status }) => status));
  expect(statuses).toEqual([["succeeded"], ["failed", "failed"]]);
});

test("run takes a function for a job, refuses a misspelt option, and heeds a signal", async () => {
  const store = project();
  expect((await run((fw, { n }) => fw.range(0, Number(n)).sum(), { args: { n: 4 }, store })).result).toBe(6);
  await expect(run(() => 1, { partitons: 2 })).rejects.toThrow(/no option partitons.*partitions/);
  let hasRun = false;
  const cancelled = run(() => (hasRun = true), { store, signal: AbortSignal.abort() });
  await expect(cancelled).rejects.toMatchObject({ code: "CANCELLED", report: { status: "cancelled" } });
  expect(hasRun).toBe(false);
});

test("a connection outlives a failed action, and closing it ends the rest and removes its scratch", async () => {
  const store = project();
  const fw = await connect({ store });
  const numbers = fw.range(0, 10, 2).repartition(2);
  await expect(numbers.map(() => null.size).count()).rejects.toThrow(/thrown at \S*report\.test\.ts:/);
  expect(await numbers.sum()).toBe(45);
  expect([fw.report().status, filesIn(join(store, "shuffle")).length]).toEqual(["running", 2]);

  const endless = numbers.mapAsync(() => new Promise((resolve) => setTimeout(resolve, 1e8))).count();
  const stopped = expect(endless).rejects.toMatchObject({ code: "CLOSED" });
  expect(version1.parse(await fw.close()).status).toBe("succeeded");
  await stopped;
  await expect(numbers.count()).rejects.toMatchObject({ code: "CLOSED" });
  expect(filesIn(store)).toEqual([]);
});

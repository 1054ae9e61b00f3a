import { expect, test } from "vitest";
import { listAll } from "../../core/store/store.ts";
import { Cloud, occupy, spend } from "../../simulator/index.ts";

const SEEDS = [1, 2];
const NO_SLOW_HOSTS = { slowHostShare: 0 };

const tasksOf = (report) => report.jobs.flatMap(({ stages }) => stages.flatMap(({ tasks }) => tasks));
const upTo = (length) => Array.from({ length }, (_, n) => n);
const widthAt = ({ lambda }, ms) =>
  lambda.log.filter(({ startMs, endMs }) => startMs <= ms && ms < endMs).length;

/** One record for each partition, so that there is nothing to hand back. */
const busy = (tasks, ms) => (fw) =>
  fw
    .range(0, tasks, tasks)
    .map((n) => (spend(ms), n))
    .collect();

test("a wide stage ramps up, and is at full width within a second", async () => {
  const cloud = new Cloud();
  const { result } = await cloud.run(busy(1000, 5000), { adaptive: false });
  expect(result).toEqual(upTo(1000));
  expect(widthAt(cloud, 90)).toBeLessThanOrEqual(64);
  expect(widthAt(cloud, 1000)).toBe(1000);
  expect(cloud.bill.throttles).toBe(0);
});

test.each(SEEDS)("an account limited to 10 is kept busy, with few refusals (seed %i)", async (seed) => {
  const cloud = new Cloud({ seed, model: { accountConcurrency: 10, ...NO_SLOW_HOSTS } });
  const { result, report } = await cloud.run(busy(300, 2000));
  expect(result).toEqual(upTo(300));
  expect(tasksOf(report).map(({ attempt, status }) => [attempt, status])).toEqual(
    Array(300).fill([0, "succeeded"]),
  );
  expect(report.durationMs).toBeLessThan(1.1 * 30 * 2000);
  expect(cloud.bill.throttles).toBeLessThan(100);
});

test("an account that admits nothing fails the run after ten minutes, naming the quota", async () => {
  const cloud = new Cloud({ model: { accountConcurrency: 0 } });
  await expect(cloud.run(busy(3, 1))).rejects.toThrow(/concurrency quota/);
  expect(Math.round(cloud.clock.now() / 60_000)).toBe(10);
  expect(cloud.bill.throttles).toBeLessThan(200);
});

test.each(SEEDS)("the width keeps up with Lambda's rate of scaling (seed %i)", async (seed) => {
  // A tenth of the real allowance: 100 at once, then 10 a second.
  const cloud = new Cloud({ seed, model: { scalingEnvironments: 100 } });
  const { result } = await cloud.run(busy(400, 100_000), { adaptive: false });
  expect(result).toEqual(upTo(400));
  for (const second of [10, 20, 30])
    expect(widthAt(cloud, second * 1000)).toBeGreaterThan(0.9 * (100 + 10 * second));
  expect(cloud.bill.throttles).toBeLessThan(400);
});

test.each(SEEDS)("stray refusals do not narrow a run for long (seed %i)", async (seed) => {
  const timeOf = async (throttle) => {
    const cloud = new Cloud({ seed, faults: { throttle }, model: NO_SLOW_HOSTS });
    return (await cloud.run(busy(600, 1000), { concurrency: 100 })).report.durationMs;
  };
  expect(await timeOf(0.02)).toBeLessThan(1.5 * (await timeOf(0)));
});

test.each(SEEDS)("backups beat stragglers, which run on and are billed (seed %i)", async (seed) => {
  const runWith = async (adaptive) => {
    const cloud = new Cloud({ seed, faults: { straggler: 0.1 }, faultyAttempts: 1 });
    return { cloud, ...(await cloud.run(busy(50, 1000), { adaptive })) };
  };
  const [plain, { result, report, cloud }] = [await runWith(false), await runWith(true)];
  expect([plain.result, result]).toEqual([upTo(50), upTo(50)]);
  expect(plain.report.durationMs).toBeGreaterThan(100_000);
  expect(report.durationMs).toBeLessThan(10_000);
  const winners = tasksOf(report).filter(({ backup, status }) => backup && status === "succeeded");
  expect(winners.length).toBeGreaterThanOrEqual(cloud.struck.straggler);
  expect(cloud.bill.gbSeconds).toBeGreaterThan(cloud.struck.straggler * 200);
});

test("a task out of memory moves up through the sizes, and fails past the last", async () => {
  const needing = (mb) => (fw) =>
    fw
      .range(0, 3, 3)
      .map((n) => (occupy(n === 1 ? mb : 0), n))
      .collect();
  const model = { memorySizes: [1024, 2048, 4096, 10_240] };
  const cloud = new Cloud({ model });
  expect((await cloud.run(needing(9000))).result).toEqual([0, 1, 2]);
  const sizesOf = (n) =>
    cloud.lambda.log.filter(({ partition }) => partition === n).map((each) => each.memoryMb);
  expect([0, 1, 2].map(sizesOf)).toEqual([[1024], model.memorySizes, [1024]]);
  await expect(new Cloud({ model }).run(needing(11_000))).rejects.toThrow(/ran out of its 10240 MB/);
});

test.each([1, 8])(
  "an hour of work in one partition never meets the time limit, at concurrency %i",
  async (concurrency) => {
    const job = async (fw) => {
      const seen = fw.accumulator("seen");
      const slow = fw.range(0, 3600, 1).map((n) => (spend(1000), seen.add(1), n));
      return [await slow.collect(), seen.value];
    };
    const cloud = new Cloud({ model: NO_SLOW_HOSTS });
    const { result, report } = await cloud.run(job, { concurrency });
    expect(result).toEqual([upTo(3600), 3600]);
    expect(new Set(cloud.lambda.log.map(({ ending }) => ending))).toEqual(new Set(["done"]));
    expect(report.durationMs).toBeLessThan((1.2 * 3_600_000) / concurrency);
    await expect(new Cloud().run(job, { concurrency, adaptive: false })).rejects.toThrow(/ran out of time/);
  },
);

test.each(SEEDS)("idle slots take over a slow partition's rest, in order (seed %i)", async (seed) => {
  const job = (fw) =>
    fw
      .range(0, 6400, 8)
      .map((n) => (spend(n < 800 ? 250 : 0), n))
      .collect();
  const runWith = (adaptive) =>
    new Cloud({ seed, model: NO_SLOW_HOSTS }).run(job, { adaptive, concurrency: 8 });
  const [plain, adapted, again] = await Promise.all([runWith(false), runWith(true), runWith(true)]);
  expect(adapted.result).toEqual(upTo(6400));
  expect(adapted.report.durationMs).toBeLessThan(plain.report.durationMs / 5);
  expect(tasksOf(again.report)).toEqual(tasksOf(adapted.report));
});

test("maxCost stops a run near its limit, and leaves no output or scratch", async () => {
  const cloud = new Cloud();
  const job = (fw) =>
    fw
      .range(0, 2000, 200)
      .repartition(200)
      .map((n) => (spend(500), n))
      .saveAsTextFile("s3://data/out");
  const error = await cloud.run(job, { maxCost: 0.01, concurrency: 10 }).catch((thrown) => thrown);
  expect(error.message).toMatch(/max-cost|maxCost/);
  expect(error.report.cost.usd).toBeGreaterThanOrEqual(0.01);
  expect(error.report.cost.usd).toBeLessThan(0.0105);
  // The ten tasks in flight run to their end.
  expect(cloud.bill.usd).toBeLessThan(0.01 + 10 * 5.5 * 2 * cloud.model.gbSecondUsd);
  for (const bucket of ["s3://data", "s3://scratch"])
    expect(await listAll(cloud.objects, bucket)).toEqual([]);
});

test("the pieces of one partition write under many of S3's prefixes, and all are cleared", async () => {
  const scratchAfter = async (keep) => {
    const cloud = new Cloud({ tuning: { handBackAfterRecords: 10 } });
    await cloud.run((fw) => fw.range(0, 100, 1).repartition(2).count(), { keep, concurrency: 16 });
    return listAll(cloud.objects, "s3://scratch/shuffle");
  };
  expect(new Set((await scratchAfter(true)).map(({ url }) => url.split("/")[4])).size).toBeGreaterThan(8);
  expect(await scratchAfter(false)).toEqual([]);
});

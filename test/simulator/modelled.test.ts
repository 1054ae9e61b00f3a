import { expect, test } from "vitest";
import { CASES } from "../../bench/simulate/cases.ts";
import { describe } from "../../bench/simulate/print.ts";
import { Cloud, ModelledTasks, taskFaults } from "../../simulator/index.ts";

const tasksOf = (report) => report.jobs.flatMap(({ stages }) => stages.flatMap(({ tasks }) => tasks));
const stagesOf = (report) => report.jobs.flatMap(({ stages }) => stages);
const total = (tasks, flow) => tasks.reduce((sum, task) => sum + task[flow].records, 0);

// Each case also checks that no record is lost or counted twice.

test("a shuffle of 300 by 300 takes two levels, and a twentieth of the requests of one", async () => {
  const { cloud, report } = await CASES.shuffle(0.03);
  expect(stagesOf(report)).toHaveLength(3);
  const { get, put } = cloud.bill.requests;
  expect(get + put).toBeLessThan((300 * 300) / 20);
  expect(report.cost.usd / cloud.bill.usd).toBeCloseTo(1, 0);
});

test("a slow middle stage is not cut further, as each piece costs all its reducers a request", async () => {
  const tuning = { exchangeLevels: 2 };
  const { report } = await CASES.shuffle(0.01, { tuning, model: { getMs: 3000 } });
  const { tasks } = stagesOf(report)[1];
  expect(Math.min(...tasks.map(({ durationMs }) => durationMs))).toBeGreaterThan(3000);
  expect(tasks.filter(({ handedBack }) => handedBack)).toEqual([]);
});

test("a sort of 5 GB on 5 functions is no quicker than their bandwidth, and not three times as slow", async () => {
  const simulated = await CASES.sort(0.005);
  const limitMs = (4 * 1e9) / 75e3;
  expect(simulated.report.durationMs).toBeGreaterThan(limitMs);
  expect(simulated.report.durationMs).toBeLessThan(3 * limitMs);
  expect(describe(simulated)).toMatch(/A sort of 5 GB on 5 functions \(simulated, not run on AWS\)/);
});

test.each(["files", "files-driver"])(
  "3,000 small files share tasks, and take three pages to list (%s)",
  async (name) => {
    const { cloud, report } = await CASES[name](0.003);
    expect(stagesOf(report)[0].partitions).toBeLessThan(30);
    // One more may clear the run's scratch.
    expect([3, 4]).toContain(cloud.bill.requests.list);
  },
);

test.each([1, 2])(
  "modelled tasks keep every record through faults and hand-backs (seed %i)",
  async (seed) => {
    const tuning = { handBackAfterRecords: 300_000, exchangeLevels: 1 + (seed % 2) };
    const { report } = await CASES.sort(0.001 * seed, {
      seed,
      tuning,
      faults: { ...taskFaults(0.05), storeError: 0.002 },
      faultyAttempts: 1,
    });
    expect(tasksOf(report).some(({ handedBack }) => handedBack)).toBe(true);
  },
);

test("few large reducers are split by key, and no record is lost", async () => {
  const cloud = new Cloud({ tasks: new ModelledTasks() });
  const { result, report } = await cloud.run((fw) =>
    fw
      .range(0, 3e6, 2)
      .union(fw.range(0, 999, 1))
      .keyBy((n) => n)
      .reduceByKey((a) => a)
      .count(),
  );
  expect(result).toBe(3e6 + 999);
  expect(stagesOf(report).at(-1).tasks.length).toBeGreaterThan(3);
});

test.each([1, 2])("modelled tasks make the requests of real ones, in %i levels", async (exchangeLevels) => {
  const random = (n) => String(Math.imul(n + 1, 0x9e3779b1) >>> 0).padStart(10, "0");
  const lines = Array.from({ length: 6000 }, (_, n) => `${random(n).padEnd(99)}\n`);
  const runWith = async (tasks) => {
    const cloud = new Cloud({ tasks, tuning: { exchangeLevels } });
    for (let at = 0; at < 12; at++)
      await cloud.objects.put(
        `s3://data/in/${at}`,
        Buffer.from(lines.slice(at * 500, (at + 1) * 500).join("")),
      );
    const { report } = await cloud.run(
      (fw) =>
        fw
          .textFile("s3://data/in", 6)
          .sortBy((line) => line.slice(0, 10), true, 9)
          .saveAsTextFile("s3://data/out"),
      { adaptive: false },
    );
    const flows = stagesOf(report).map(({ tasks }) =>
      ["input", "shuffleRead", "shuffleWrite"].map((flow) => total(tasks, flow)),
    );
    return { flows, requests: cloud.bill.requests };
  };
  expect(await runWith(new ModelledTasks())).toEqual(await runWith(undefined));
});

test("what modelled tasks cannot stand in for is an error", async () => {
  const run = (job) => new Cloud({ tasks: new ModelledTasks() }).run(job);
  await expect(run((fw) => fw.range(0, 9).collect())).rejects.toThrow(/cannot stand in for an action/);
  await expect(run((fw) => fw.range(0, 9).glom().count())).rejects.toThrow(/cannot stand in for glom/);
});

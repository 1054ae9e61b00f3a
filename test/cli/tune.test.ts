import { mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { JOBS, simulateTune } from "../../bench/tuning.ts";
import { advise } from "../../driver/tune/advice.ts";
import { search } from "../../driver/tune/search.ts";
import { filesIn, jobProject } from "../support/cli.ts";
import { fanwise, start } from "./support.ts";

/** Tunes a job that takes `timeOf(partitions, earlier runs of that count)`. By itself it has 8 partitions. */
async function tuned(timeOf, bounds = {}, countOf = (given) => given ?? 8) {
  const asked = [];
  async function attempt(given, left) {
    const partitions = countOf(given);
    const ms = timeOf(partitions, asked.filter((each) => each.given === given).length, asked.length);
    asked.push({ given, left });
    const tasks = [{ status: "succeeded", durationMs: 10 }];
    const report = {
      jobs: [{ stages: [{ operators: ["scan"], partitions, tasks }] }],
      cost: { usd: partitions / 100 },
    };
    return typeof ms === "number" ? { ms, report } : { ms: 1, report, error: ms };
  }
  const outcome = advise(await search(attempt, { repeats: 2, maxRuns: 50, ...bounds }));
  return { ...outcome, asked, tried: outcome.counts.map(({ partitions }) => partitions) };
}

/** Least at 30 partitions. */
const curve = (partitions) => 9000 / partitions + 10 * partitions;

describe("the search", () => {
  test("grows by half until two counts gain nothing, and takes the cheapest that is as fast as any", async () => {
    const { tried, recommendation, stopped } = await tuned(curve);
    expect([tried, stopped]).toEqual([[null, 4, 6, 9, 14, 21, 32, 48, 72], "no-gain"]);
    expect(recommendation).toEqual({
      partitions: 32,
      message:
        "Use --partitions 32: the job takes 0.60 s and $0.3200, against 1.21 s and $0.0800 without it.",
    });
    const flat = await tuned((count) => Math.max(9000 / count, 650 - count / 4));
    expect([flat.tried.at(-1), flat.recommendation.partitions]).toEqual([32, 14]);
  });

  test.each([
    ["a cold start in each count's first run", (count, run) => curve(count) + (run === 0 ? 2000 : 0)],
    ["two slow runs at each count", (count, run) => curve(count) + ([3000, 1500][run] ?? 0)],
    ["one count that is always slow", (count) => (count === 9 ? 5000 : curve(count))],
    [
      "a count that is too low to succeed",
      (count) => (count < 8 ? { message: "out of memory" } : curve(count)),
    ],
  ])("is not misled by %s", async (_, timeOf) => {
    expect((await tuned(timeOf)).recommendation.partitions).toBe(32);
  });

  test("recommends no flag where none gains, also if the machine was busy at first", async () => {
    expect((await tuned(() => 1000, { first: 8 })).recommendation.partitions).toBe(null);
    const { recommendation, notes } = await tuned((_, __, runs) => (runs < 2 ? 2000 : 1000), { first: 8 });
    expect([recommendation.partitions, notes.at(-1)]).toEqual([
      null,
      expect.stringMatching(/2\.00 s at the start/),
    ]);
  });

  test("recommends no count that runs the same tasks as the default, however lucky its runs were", async () => {
    const { recommendation } = await tuned((_, __, runs) => (runs === 2 ? 500 : 1000), { first: 8 });
    expect(recommendation).toEqual({
      partitions: null,
      message: "Leave --partitions out: 8 did best, and the job runs the same tasks without it.",
    });
  });

  test("tells the costs of a small job apart", () => {
    const countOf = (given, partitions, ms, usd) => ({
      partitions: given,
      trials: [
        { ms, report: { jobs: [{ stages: [{ operators: [], partitions, tasks: [] }] }], cost: { usd } } },
      ],
    });
    const counts = [countOf(undefined, 2, 270, 0.000045), countOf(1, 1, 140, 0.000031)];
    expect(advise({ counts, stopped: "max-runs", runs: 2, usd: 0 }).recommendation.message).toBe(
      "Use --partitions 1: the job takes 0.14 s and $0.000031, against 0.27 s and $0.000045 without it.",
    );
  });

  test("keeps to the first count, the most runs and the total cost", async () => {
    expect(await tuned(curve, { first: 10, maxRuns: 5 })).toMatchObject({
      tried: [null, 10, 15],
      runs: 5,
      stopped: "max-runs",
    });
    const { asked, usd, stopped } = await tuned(curve, { maxCost: 0.4 });
    expect([asked.map(({ left }) => Math.round(left * 100)), usd, stopped]).toEqual([
      [40, 32, 24, 20, 16, 10],
      expect.closeTo(0.36),
      "max-cost",
    ]);
  });

  test("on simulated Lambda, finds a count that is faster than the first", async () => {
    const { counts, recommendation } = await simulateTune(JOBS.scan, 0.01);
    const times = counts.map(({ durationMs }) => durationMs);
    const chosen = counts.find(({ partitions }) => partitions === recommendation.partitions);
    expect(chosen.durationMs).toBeLessThan(times[1] / 1.5);
    expect(chosen.durationMs * 0.95).toBeLessThanOrEqual(Math.min(...times));
  });
});

/** Every file and folder, with its time and its bytes, but for the empty folders of scratch. */
function snapshot(cwd) {
  const names = readdirSync(cwd, { recursive: true }).sort();
  return names.flatMap((name) => {
    const stats = statSync(join(cwd, name));
    if (stats.isFile()) return `${name} ${stats.mtimeMs} ${readFileSync(join(cwd, name), "base64")}`;
    return /^\.fanwise\/(code|shuffle|replies)/.test(name) ? [] : name;
  });
}

describe("fanwise tune", { timeout: 120_000 }, () => {
  test("a job sees all its writes, as in a real run, and none takes effect", async () => {
    const cwd = jobProject(
      `
      const n = Number(args.n);
      const rows = (count) => fw.sql("SELECT range AS i, range % 2 AS k, repeat('x', 40) AS pad FROM range(" + count + ")");
      await fw.range(0, n).saveAsTextFile("exists");
      await fw.range(0, n).saveAsJsonLines("over", { mode: "overwrite" });
      await rows(n).write.mode("append").partitionBy("k").saveAsTable("log");
      await rows(n).write.mode("overwrite").saveAsTable(n === 3 ? "doomed" : "new");
      await rows(n * 4000).coalesce(1).write.mode("overwrite").csv("big");
      if (n > 3) await fw.dropTable("doomed");
      await fw.range(0, n).foreach((i) => writeFile("each/" + i, "task " + n));
      await writeFile("note.txt", "body " + n);
      if (n === 3) return;
      console.log(JSON.stringify([
        await fw.textFile("exists").count(), await fw.jsonLines("over").sum(), await fw.table("log").count(),
        (await fw.read.csv("big").selectExpr("sum(i + k + length(pad))::INT AS s").collect())[0].s,
        await fw.tableExists("doomed"), await fw.tableExists("new"), await fw.textFile("each").distinct().collect(),
        await fw.range(0, 1).mapAsync(async () => String(await readFile("note.txt"))).collect(),
        await fw.range(0, 1).saveAsTextFile("exists").catch((error) => error.code),
      ]));`,
      `import { readFile, writeFile } from "fanwise"; void writeFile("top.txt", String(Math.random()));`,
    );
    expect((await fanwise(["run", "job.ts", "n=3"], { cwd })).code).toBe(0);
    mkdirSync(join(cwd, ".fanwise/tables/log/k=empty"));
    const before = snapshot(cwd);
    const flags = ["--repeats", "1", "--max-runs", "2", "--partitions", "3", "--format", "json"];
    const { stdout, stderr } = await fanwise(["tune", "job.ts", "n=10", ...flags], { cwd });
    const sum = (40_000 * 39_999) / 2 + 20_000 + 40 * 40_000;
    const seen = JSON.stringify([10, 45, 13, sum, false, true, ["task 10"], ["body 10"], "OUTPUT_EXISTS"]);
    expect(stderr.split("\n").filter((line) => /^(\[|error)/.test(line))).toEqual([seen, seen]);
    expect(stderr).toMatch(/calling a service, happens in every run/);
    expect(JSON.parse(stdout).counts).toMatchObject([
      { partitions: null },
      { partitions: 3, usd: expect.any(Number) },
    ]);
    expect(snapshot(cwd)).toEqual(before);
  });

  test("says that a job names its own counts, and keeps nothing that a timer writes late", async () => {
    const cwd = jobProject(
      `setInterval(() => writeFile("tick", ""), 5); return fw.range(0, 100, 4).repartition(3).count();`,
      `import { writeFile } from "fanwise";`,
    );
    const { code, stdout } = await fanwise(["tune", "job.ts", "--repeats", "1"], { cwd });
    expect([code, filesIn(cwd)]).toEqual([0, ["job.ts"]]);
    expect(stdout).toMatch(/\| +default \| +[\d.]+ s \| \$0\.\d+ \| +7 \|.*recommended/);
    expect(stdout).toMatch(/--partitions changes nothing here: the job names its own counts.*\n3 runs cost/);
  });

  test("refuses a job that starts a run of its own, and says nothing of resuming", async () => {
    const cwd = jobProject(
      `await (await connect()).range(0, 1).saveAsTextFile("out");`,
      `import { connect } from "fanwise";`,
    );
    const { code, stdout, stderr } = await fanwise(["tune", "job.ts"], { cwd });
    expect([code, stdout, filesIn(cwd)]).toEqual([1, "", ["job.ts"]]);
    expect(stderr).toMatch(
      /error: The job calls connect\(\), and fanwise tune cannot keep that from taking effect/,
    );
    expect(stderr).not.toMatch(/resume/);
  });

  test.each(["SIGINT", "SIGKILL"])(
    "%s in the middle of a save leaves nothing, if need be after clean",
    async (signal) => {
      const cwd = jobProject(`
      await fw.range(0, 4, 2).saveAsTextFile("first");
      await fw.range(0, 4, 2).repartition(2).mapPartitionsWithIndex(async (at, all) => {
        if (at === 1) await new Promise((resolve) => setTimeout(resolve, 60_000));
        return all;
      }).saveAsTextFile("second");`);
      const { pid, ended } = start(["tune", "job.ts"], { cwd });
      await vi.waitUntil(() => filesIn(cwd).some((name) => /second.*staged$/.test(name)), {
        timeout: 60_000,
      });
      expect((await fanwise(["clean"], { cwd })).stdout).toMatch(
        /^There is nothing to remove.*\nKept the scratch of 1 run/,
      );
      process.kill(-pid, signal);
      const { code } = await ended;
      if (signal === "SIGKILL") expect((await fanwise(["clean"], { cwd })).stdout).toMatch(/^Freed/);
      else expect(code).toBe(130);
      expect(filesIn(cwd)).toEqual(["job.ts"]);
    },
  );
});

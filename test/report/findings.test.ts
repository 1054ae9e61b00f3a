// On the simulator, where a task's time is what the test says it is.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { HashPartitioner } from "fanwise";
import { describe, expect, test } from "vitest";
import { findingLines } from "../../driver/report/summary.ts";
import { Cloud, spend } from "../../simulator/index.ts";
import { stagesOf } from "../adapt/support.ts";

const add = (a, b) => a + b;
const SOURCE = readFileSync(import.meta.filename, "utf8").split("\n");
const FINE = { outlier: "fine", skew: "fine", count: "fine", balance: "fine" };
const AS_WRITTEN = { adaptive: false };

/** `line` is the text at each finding's site, from its column on. */
async function reportOf(job, options = {}, { files = {}, ...world } = {}) {
  const cloud = new Cloud({ model: { slowHostShare: 0 }, ...world });
  for (const [name, bytes] of Object.entries(files)) await cloud.objects.put(`s3://in/${name}`, bytes);
  const { report } = await cloud.run(job, { concurrency: 8, ...options });
  const lineOf = (site) => SOURCE[site.split(":").at(-2) - 1].slice(site.split(":").at(-1) - 1);
  for (const { site, message, summary, done, remedy = "" } of report.findings)
    for (const part of [site, summary, done, remedy]) expect(message).toContain(part);
  return {
    ...report,
    verdicts: Object.fromEntries(report.answers.map(({ question, verdict }) => [question, verdict])),
    found: report.findings.map((finding) => ({ ...finding, line: lineOf(finding.site) })),
  };
}

const finding = (kind, call, summary, remedy, done = /^fanwise /) =>
  expect.objectContaining({
    kind,
    line: expect.stringMatching(new RegExp(`^${call}\\(`)),
    summary: expect.stringMatching(summary),
    done: expect.stringMatching(done),
    ...(remedy && { remedy: expect.stringMatching(remedy) }),
  });

describe("an even run has no false alarm", () => {
  const jobs = {
    tiny: (fw) => fw.range(0, 10).count(),
    "long tasks": (fw) => fw.range(0, 16, 16).foreach(() => spend(20_000)),
    sums: (fw) =>
      fw
        .range(0, 200_000, 8)
        .map((n) => (spend(0.2), [n % 1000, n]))
        .reduceByKey(add)
        .count(),
    "a join and a sort": (fw) => {
      const pairs = fw.range(0, 60_000, 8).map((n) => [n, n]);
      return pairs.join(pairs.mapValues(String), 8).sortByKey().count();
    },
    "a filter that passes one partition": (fw) =>
      fw
        .range(0, 400_000, 8)
        .filter((n) => n < 50_000)
        .collect(),
    "medians of groups": (fw) =>
      fw
        .range(0, 50_000, 8)
        .map((n) => [n % 500, n])
        .groupByKey()
        .mapValues((all) => [...all].sort()[[...all].length >> 1])
        .count(),
    "a map that changes the keys": (fw) =>
      fw
        .range(0, 50_000, 4)
        .map((n) => [n, n])
        .partitionBy(4)
        .map(([key, n]) => [key + 1, n])
        .partitionBy(4)
        .count(),
    SQL: (fw) => fw.sql("SELECT range % 1000 AS k, sum(range) FROM range(400000) GROUP BY k").count(),
  };
  test.for(Object.keys(jobs))("%s", async (name) => {
    for (const [adaptive, seed] of [
      [true, 1],
      [false, 2],
    ]) {
      const { findings, verdicts, answers } = await reportOf(jobs[name], { adaptive }, { seed });
      expect([findings, verdicts]).toEqual([[], FINE]);
      for (const { evidence } of answers) expect(evidence).toMatch(/[sS]tage \d/);
    }
  });
});

describe("the multiples of the primes", () => {
  const primes = (fw) =>
    fw
      .range(2, 20_001, 8)
      .flatMap((x) => Array.from({ length: 20_000 / x - 1 }, (_, k) => (spend(0.2), (k + 2) * x)))
      .distinct()
      .count();
  const madeBelow = (end) =>
    Array.from({ length: end - 2 }, (_, at) => Math.floor(20_000 / (at + 2) - 1)).reduce(add);
  const share = `${Math.round((100 * madeBelow(2501)) / madeBelow(20_001))}%`;

  test("as written are one task's work", async () => {
    const report = await reportOf(primes, AS_WRITTEN);
    expect(report.verdicts).toEqual({
      outlier: "problem",
      skew: "problem",
      count: "fine",
      balance: "problem",
    });
    expect(report.answers[1]).toMatchObject({
      text: `In data and in time: partition 0 makes ${share} of the records of stage 0.`,
      stage: 0,
      task: { partition: 0, attempt: 0 },
    });
    expect(report.found).toEqual([
      finding("skew", "flatMap", share, /repartition\(8\) before flatMap/, /--no-adaptive/),
      finding("outlier", "flatMap", /It had the most data/),
    ]);
    expect(findingLines(report)).toEqual([
      expect.stringMatching(/^Finding \(skew\) at .*findings\.test\.ts:\d+:\d+: Partition 0 makes/),
      expect.stringMatching(/^ {2}fanwise left it whole.* Put repartition/),
    ]);
  });

  test("are cut up by fanwise, which says so and asks for nothing", async () => {
    const { verdicts, found } = await reportOf(primes);
    expect(verdicts.skew).toBe("mended");
    expect(found).toContainEqual(finding("skew", "flatMap", share, undefined, /cut it into \d+ pieces/));
    expect(found.find(({ kind }) => kind === "skew").remedy).toBeUndefined();
  });
});

test("slow records are skew in time, and not in data", async () => {
  const job = (fw) =>
    fw
      .range(0, 800, 8)
      .map((n) => spend(n < 100 ? 300 : 10))
      .count();
  const written = await reportOf(job, AS_WRITTEN);
  expect(written.answers[1].text).toMatch(/^In time, but not in data: partition 0 took \d+%/);
  expect(written.found).toEqual([finding("outlier", "map", /no more data/, /slow service/)]);
  expect((await reportOf(job)).verdicts).toMatchObject({ outlier: "mended", skew: "mended" });
});

test("a slow host is an outlier that a backup mends", async () => {
  const job = (fw) =>
    fw
      .range(0, 40, 40)
      .map(() => spend(5000))
      .count();
  const { found } = await reportOf(
    job,
    { concurrency: 40 },
    { model: { slowHostShare: 0.05, slowHostFactor: 20 } },
  );
  expect(found).toContainEqual(finding("outlier", "map", /still running after/, undefined, /ran a backup/));
});

test("a heavy key is named, with its share", async () => {
  const pairs = (fw) => fw.range(0, 100_000, 4).map((n) => [n % 4 > 0 ? "</b> none" : `user ${n}`, n]);
  const { found } = await reportOf((fw) => pairs(fw).groupByKey(8).keys().count());
  expect(found).toEqual([
    finding(
      "skew",
      "groupByKey",
      /The key '<\/b> none' alone has about (7\d|80)%/,
      /reduceByKey/,
      /could not cut/,
    ),
  ]);
  const joined = await reportOf((fw) => pairs(fw).join(pairs(fw).reduceByKey(add, 8), 8).count(), AS_WRITTEN);
  expect(joined.found).toEqual([finding("skew", "join", /none/, /filter it out before the join/)]);
});

test("a partitioner that piles up many keys is not taken for a heavy key", async () => {
  const piled = { numPartitions: 4, getPartition: (n) => Math.min(3, n) };
  const { found } = await reportOf(
    (fw) =>
      fw
        .range(0, 50_000, 4)
        .keyBy((n) => n)
        .partitionBy(piled)
        .count(),
    AS_WRITTEN,
  );
  expect(found).toEqual([finding("skew", "partitionBy", /Partition 3 reads 99%/, /No one key/)]);
});

test("a compressed file that cannot be split is named", async () => {
  const files = {
    "big.gz": gzipSync(randomBytes(600_000).toString("hex").replace(/.{40}/g, "$&\n")),
    small: Buffer.from("a\n"),
  };
  const alone = await reportOf((fw) => fw.textFile("s3://in/big.gz").count(), {}, { files });
  expect(alone.found).toEqual([
    finding("too-few-tasks", "textFile", /s3:\/\/in\/big\.gz .* cannot be split/, /unpacked/),
  ]);
  const among = await reportOf((fw) => fw.textFile("s3://in/", 2).count(), {}, { files });
  expect(among.found).toContainEqual(finding("skew", "textFile", /big\.gz, which is compressed/, /unpacked/));
  expect(among.found.find(({ kind }) => kind === "skew").summary).toMatch(/against 1 record in the other\./);
  const slow = await reportOf(
    (fw) =>
      fw
        .textFile("s3://in/big.gz")
        .map(() => spend(5))
        .count(),
    {},
    { files },
  );
  expect(slow.found).toContainEqual(
    finding("too-few-tasks", "textFile", /cannot be split/, undefined, /\d+ tasks, each of which unpacks/),
  );
});

test("too few tasks, too many, and a last wave that leaves slots idle", async () => {
  const busy = (count, ms) => (fw) => fw.range(0, count, count).foreach(() => spend(ms));
  const few = await reportOf(busy(2, 60_000));
  expect([few.found, few.answers[2].text]).toEqual([
    [finding("too-few-tasks", "range", /2 partitions for 8 slots/, /about 8 partitions/)],
    expect.stringMatching(/^Too few/),
  ]);
  expect((await reportOf(busy(400, 1))).found).toEqual([
    finding("too-many-tasks", "range", /400 tasks/, /about \d+ partitions/),
  ]);
  const uneven = await reportOf(busy(9, 30_000));
  expect([uneven.found, uneven.verdicts]).toEqual([
    [finding("imbalance", "range", /idle 4\d%/, /24 partitions/)],
    { ...FINE, balance: "problem" },
  ]);
  const limited = await reportOf((fw) =>
    fw
      .range(0, 2, 2)
      .withOptions({ maxTasks: 2 })
      .foreach(() => spend(60_000)),
  );
  expect(limited.findings).toEqual([]);
});

describe("a shuffle that could be spared", () => {
  const pairs = (fw) => fw.range(0, 20_000, 4).map((n) => [n % 2000, n]);

  test("groupByKey whose groups are only added up, told once for a loop", async () => {
    const { found } = await reportOf(async (fw) => {
      for (const round of [1, 2, 3])
        await pairs(fw)
          .groupByKey()
          .mapValues((all) => [...all].reduce(add, round))
          .collect();
    });
    expect(found).toEqual([
      finding("avoidable-shuffle", "groupByKey", /20,000 records.* 2 more stages/, /reduceByKey/),
    ]);
  });

  test("the same pairs, shuffled for each join, and not once they are partitioned", async () => {
    const joins = (prepare, counts) => async (fw) => {
      const users = prepare(pairs(fw));
      for (const count of counts) await users.join(fw.parallelize([[1, 1]]), count).count();
    };
    const { found } = await reportOf(
      joins((users) => users, [4, 5, 6]),
      AS_WRITTEN,
    );
    expect(found).toEqual([
      finding("avoidable-shuffle", "join", /2 more times.*40,000 records/, /partitionBy/),
    ]);
    const once = await reportOf(
      joins((users) => users.partitionBy(new HashPartitioner(4)).persist(), [undefined, undefined]),
      AS_WRITTEN,
    );
    expect(once.findings).toEqual([]);
    expect(stagesOf(once).at(-1).steps).toContainEqual(
      expect.objectContaining({
        name: "join",
        avoidedShuffle: "Its left side is already partitioned by key.",
      }),
    );
  });

  test("a map that keeps its keys", async () => {
    const { found } = await reportOf(
      (fw) =>
        pairs(fw)
          .partitionBy(4)
          .map(([key, n]) => [key, -n])
          .partitionBy(4)
          .count(),
      AS_WRITTEN,
    );
    expect(found).toEqual([finding("avoidable-shuffle", "map", /each stayed in its partition/, /mapValues/)]);
  });
});

test("stages say where their steps stand, what they write, what they avoid and what they cost", async () => {
  const report = await reportOf(async (fw) => {
    await fw
      .range(0, 100, 2)
      .keyBy((n) => n % 5)
      .reduceByKey(add, 3)
      .partitionBy(3)
      .groupByKey()
      .count();
    await fw.sql("FROM range(100)").repartition(4, "range").groupBy("range").count().collect();
  }, AS_WRITTEN);
  const [first, second, ...query] = stagesOf(report);
  expect([first.output, second.output]).toEqual([
    { kind: "shuffle", by: "by hash", reducers: 3, combines: true },
    { kind: "result" },
  ]);
  expect(second.steps.map(({ name, avoidedShuffle }) => [name, Boolean(avoidedShuffle)])).toEqual([
    ["reduceByKey", false],
    ["groupByKey", true],
    ["count", false],
  ]);
  expect(second.notes).toEqual([
    expect.stringMatching(/^partitionBy at .*: Its input is already partitioned/),
  ]);
  expect(query.at(-1).steps).toContainEqual(
    expect.objectContaining({
      name: "aggregate by range",
      avoidedShuffle: expect.stringMatching(/already lie by range/),
    }),
  );
  const { usd, byKind } = report.cost;
  expect(Object.values(byKind).reduce(add)).toBeCloseTo(usd, 12);
  for (const kind of ["compute", "invoke", "put"])
    expect(stagesOf(report).reduce((total, { cost }) => total + cost[kind], 0)).toBeCloseTo(byKind[kind], 12);
  expect(first.cost.put).toBeCloseTo(2 * 5e-6, 12);
});

test("a broadcast join avoids a shuffle", async () => {
  const sql = "SELECT count(*) FROM range(500000) a LEFT JOIN range(5) b USING (range)";
  const steps = stagesOf(await reportOf((fw) => fw.sql(sql).collect(), { partitions: 4 })).flatMap(
    (stage) => stage.steps,
  );
  expect(steps.filter(({ avoidedShuffle }) => avoidedShuffle).map(({ name }) => name)).toEqual([
    expect.stringMatching(/^broadcast left join on/),
  ]);
});

test("a run in which no task succeeded has no answers yet", async () => {
  const { report } = await new Cloud()
    .run((fw) => fw.range(0, 1).foreach(() => null.size), {})
    .catch((error) => error);
  expect([report.answers.map(({ verdict }) => verdict), report.findings]).toEqual([
    Array(4).fill("unknown"),
    [],
  ]);
});

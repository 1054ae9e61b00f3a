// Small shuffles, forced into two levels.
import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { add, ascending, failureOf, lastStages, open, range, storeWith } from "../api/support.ts";
import { answerOf, duckdbAnswer, expectSameAnswer } from "../support/duckdb.ts";

const MIDDLE = "two-level exchange";
/** Groups then share a task of the middle stage, or are cut into several. */
const WAYS = {
  merged: { tuning: { exchangeLevels: 2 } },
  split: { tuning: { exchangeLevels: 2, middleBlocksMax: 2 } },
  "not packed": { pack: false, tuning: { exchangeLevels: 2, middleBlocksMax: 5 } },
  spilling: { spillAfterBytes: 2000, tuning: { exchangeLevels: 2 } },
  "handing back": {
    adaptive: true,
    tuning: { exchangeLevels: 2, middleBlocksMax: 3, handBackAfterRecords: 40 },
  },
};

const middlesOf = (fw) =>
  fw
    .report()
    .jobs.flatMap(({ stages }) => stages)
    .filter(({ operators }) => operators.includes(MIDDLE));

class Point {
  constructor(x) {
    this.x = x;
  }
}

const NUMBERS = range(600).map((n) => (n * 7919) % 601);
const keyOf = (n) => (n % 3 === 0 ? 5 : n % 41);
const valuesOf = (key) => NUMBERS.filter((n) => keyOf(n) === key);
const KEYS = ascending([...new Set(NUMBERS.map(keyOf))]);
const byKey = (pairs) => pairs.toSorted((a, b) => a[0] - b[0]);
const byJson = (records) => records.map((record) => JSON.stringify(record)).sort();
const pairsOf = (fw) => fw.parallelize(NUMBERS, 5).keyBy(keyOf);

/** Each shuffle, and a check of its partitions against plain arrays. */
const SHUFFLES = {
  "round robin": [
    (fw) => fw.parallelize(NUMBERS, 5).repartition(11),
    (parts) => expect(ascending(parts.flat())).toEqual(ascending(NUMBERS)),
  ],
  "round robin in one group": [
    (fw) => fw.parallelize(NUMBERS, 5).repartition(2),
    (parts) => expect(parts.map(({ length }) => length)).toEqual([300, 300]),
  ],
  hash: [
    (fw) =>
      pairsOf(fw)
        .groupByKey(13)
        .mapValues((values) => [...values]),
    (parts) => expect(byKey(parts.flat())).toEqual(KEYS.map((key) => [key, valuesOf(key)])),
  ],
  "map-side combine": [
    (fw) => pairsOf(fw).reduceByKey(add, 13),
    (parts) => expect(byKey(parts.flat())).toEqual(KEYS.map((key) => [key, valuesOf(key).reduce(add)])),
  ],
  "whole records": [
    (fw) => pairsOf(fw).keys().distinct(7),
    (parts) => expect(ascending(parts.flat())).toEqual(KEYS),
  ],
  "a partitioner, with instances": [
    (fw) =>
      pairsOf(fw)
        .mapValues((n) => new Point(n))
        .partitionBy({ numPartitions: 50, getPartition: (key) => key })
        .map(([, point]) => point instanceof Point && point.x),
    (parts) => expect(parts).toEqual(range(50).map(valuesOf)),
  ],
  ranges: [
    (fw) => fw.parallelize(NUMBERS, 5).sortBy(keyOf, true, 9),
    (parts) => expect(parts.flat()).toEqual(KEYS.flatMap(valuesOf)),
  ],
};

const GROUPING = ["hash", "map-side combine", "whole records"];

const ROWS =
  "(SELECT i, i % 41 AS k, [i::VARCHAR, NULL] AS l, i::HUGEINT << 70 AS h FROM range(500) AS t(i))";
const QUERIES = await Promise.all(
  [
    [`SELECT k, count(*) AS n, sum(h) AS h FROM ${ROWS} GROUP BY k`],
    [`SELECT i, l, row_number() OVER (ORDER BY k, i) AS at FROM ${ROWS} ORDER BY k DESC, i`, ["i"]],
    [`SELECT a.i, b.l FROM ${ROWS} AS a FULL JOIN ${ROWS} AS b ON a.i = b.k * 20`],
  ].map(async ([sql, sortedBy]) => [sql, await duckdbAnswer(sql), sortedBy]),
);

describe.each(Object.entries(WAYS))("%s", (_, options) => {
  test("records end up where one level puts them, in the same order", async () => {
    const [one, two] = [await open({ tuning: { exchangeLevels: 1 } }), await open(options)];
    for (const [name, [shuffle, check]] of Object.entries(SHUFFLES)) {
      const parts = await shuffle(two).glom().collect();
      check(parts);
      // An operator that spills gives its keys in an order of its own.
      const settled = (all) => (options.spillAfterBytes && GROUPING.includes(name) ? all.map(byJson) : all);
      expect(settled(parts), name).toEqual(settled(await shuffle(one).glom().collect()));
    }
    expect([middlesOf(one).length, middlesOf(two).length]).toEqual([0, Object.keys(SHUFFLES).length]);
  });

  test("queries give DuckDB's answers", async () => {
    const fw = await open({ ...options, partitions: 4, broadcast: false });
    for (const [sql, expected, sortedBy] of QUERIES) {
      const before = middlesOf(fw).length;
      expectSameAnswer(await answerOf(fw.sql(sql)), expected, { sortedBy, message: sql });
      expect(middlesOf(fw).length, sql).toBeGreaterThan(before);
    }
  });
});

test.each([[9], [2], [9, "k"]])("a DataFrame's repartition(%s) is that of one level", async (...args) => {
  const partsOf = async (tuning) => {
    const fw = await open({ partitions: 4, tuning });
    const rows = fw.sql("SELECT i, i % 41 AS k FROM range(300) AS t(i)").repartition(...args);
    return [await rows.toDataset().glom().collect(), await rows.count(), middlesOf(fw).length > 0];
  };
  const [parts] = await partsOf({ exchangeLevels: 1 });
  expect(ascending(parts.flat().map(({ i }) => i))).toEqual(range(300));
  expect(await partsOf(WAYS.split.tuning)).toEqual([parts, 300, true]);
});

test("joins that are broadcast or split read the second level", async () => {
  const expected = NUMBERS.filter((n) => keyOf(n) < 9).map((n) => n + keyOf(n) * 1000);
  for (const broadcast of [true, false]) {
    const tuning = { exchangeLevels: 2, pieceBytesMin: 50, broadcastSparesBytesMin: 0 };
    const fw = await open({ adaptive: true, broadcast, concurrency: 16, tuning });
    const small = fw.parallelize(range(9), 2).keyBy((key) => key);
    const sums = pairsOf(fw)
      .join(small, broadcast ? undefined : 6)
      .map(([, [n, key]]) => n + key * 1000);
    expect(ascending(await sums.collect())).toEqual(ascending(expected));
    const { operators, tasks } = lastStages(fw).at(-1);
    expect(operators.includes("broadcast join")).toBe(broadcast);
    if (!broadcast) expect(new Set(tasks.map(({ partition }) => partition)).size).toBeLessThan(tasks.length);
  }
});

test("explain and the report show both levels, and a later action reads the second again", async () => {
  const fw = await open(WAYS.split);
  const sums = pairsOf(fw).reduceByKey(add, 16);
  expect(await sums.explain()).toMatchInlineSnapshot(`
    "Stage 0 (5 partitions): parallelize → keyBy → reduceByKey [shuffle by hash to 16, in groups of 4, combining first]
    Stage 1 (4 partitions, reads 0): two-level exchange [second level, to 16]
    Stage 2 (16 partitions, reads 1): reduceByKey [partitioned by hash]"
  `);
  await sums.count();
  expect(lastStages(fw).map(({ operators, tasks }) => [operators.at(-1), tasks.length])).toEqual([
    ["reduceByKey", 5],
    [MIDDLE, 4 * 3],
    ["count", 16],
  ]);
  await sums.count();
  expect(lastStages(fw)).toHaveLength(1);
});

test("an action that wants one partition runs only its group", async () => {
  const fw = await open(WAYS.split);
  expect(await pairsOf(fw).reduceByKey(add, 16).lookup(5)).toEqual([valuesOf(5).reduce(add)]);
  expect(lastStages(fw).map(({ tasks }) => tasks.length)).toEqual([5, 3, 1]);
});

test("a partitioner's mistake names the user's count", async () => {
  const fw = await open(WAYS.merged);
  const placed = pairsOf(fw).partitionBy({ numPartitions: 16, getPartition: () => 16 });
  expect((await failureOf(placed.count())).message).toContain("a whole number from 0 to 15");
});

describe.each([[[0]], [[1]], [[0, 1]]])(
  "blocks that are lost from levels %j are computed again",
  (levels) => {
    /** The first object that is read of each level goes just before that. */
    async function openLosing(options) {
      const left = new Set(levels);
      const read = (store, url, range) => {
        if (left.delete(Number(/stage=(\d+)/.exec(url)?.[1]))) rmSync(url);
        return store.read(url, range);
      };
      return {
        left,
        fw: await open({ ...WAYS.split, quiet: true, wrapStore: storeWith({ read }), ...options }),
      };
    }

    test("for records", async () => {
      const { fw, left } = await openLosing({});
      const seen = fw.accumulator("seen");
      const counted = pairsOf(fw).map((pair) => (seen.add(), pair));
      const groups = counted.groupByKey(9).mapValues((values) => [...values]);
      expect(byKey(await groups.collect())).toEqual(KEYS.map((key) => [key, valuesOf(key)]));
      expect([left.size, seen.value]).toEqual([0, NUMBERS.length]);
    });

    test("for tables", async () => {
      const { fw, left } = await openLosing({ partitions: 4 });
      const sql = "SELECT i % 41 AS k, sum(i) AS total FROM range(500) AS t(i) GROUP BY k";
      expectSameAnswer(await answerOf(fw.sql(sql)), await duckdbAnswer(sql));
      expect(left.size).toBe(0);
    });
  },
);

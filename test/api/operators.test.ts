// What the random pipelines cannot check: order inside partitions, chance, and large or odd records.
import { HashPartitioner, taskContext } from "fanwise";
import { describe, expect, test } from "vitest";
import { Point } from "./model.ts";
import { add, ascending, failureOf, lastStages, open, probe, probed, range } from "./support.ts";

const sizesOf = (data) =>
  data
    .glom()
    .map((records) => records.length)
    .collect();

describe("sample", () => {
  test.each([
    [false, 0.1],
    [false, 0.9],
    [true, 0.1],
    [true, 3],
  ])("with replacement %s, takes about %f", async (replaces, fraction) => {
    const fw = await open();
    const records = await fw.range(0, 20_000, 4).sample(replaces, fraction, 7).collect();
    const deviation = Math.sqrt(20_000 * fraction * (replaces ? 1 : 1 - fraction));
    expect(Math.abs(records.length - 20_000 * fraction)).toBeLessThan(4 * deviation);
    const share = new Set(records).size / 20_000;
    expect(Math.abs(share - (replaces ? 1 - Math.exp(-fraction) : fraction))).toBeLessThan(0.015);
    expect(records).toEqual(ascending(records));
  });

  test("a seed fixes it, and each seed and partition has its own", async () => {
    const fw = await open();
    const numbers = fw.range(0, 400, 2).map((n) => n % 200);
    const sampled = (seed) => numbers.sample(false, 0.5, seed).glom().collect();
    const seeds = [1, 2, -1, 2 ** 32 + 1];
    const samples = await Promise.all(seeds.map(sampled));
    expect(await sampled(1)).toEqual(samples[0]);
    expect(new Set(samples.flat().map(String)).size).toBe(8);
  });

  test("without a seed, every action sees the same one", async () => {
    const fw = await open();
    const numbers = fw.range(0, 200, 2);
    const half = numbers.sample(false, 0.5);
    expect(ascending(await half.union(numbers.subtract(half)).collect())).toEqual(range(200));
    expect(await numbers.sample(true, 0).count()).toBe(0);
  });
});

describe.each([
  ["in memory", undefined],
  ["spilled", 2000],
])("%s", (_, spillAfterBytes) => {
  const scrambled = range(6000).map((n) => [n % 3, (n * 7919) % 6000]);
  const valuesOf = (key) => scrambled.filter(([each]) => each === key).map(([, value]) => value);

  test("a large group can be read twice, collected and shuffled again", async () => {
    const fw = await open({ spillAfterBytes });
    const groups = fw.parallelize(scrambled, 3).groupByKey(2);
    const expected = new Map(range(3).map((key) => [key, valuesOf(key)]));
    expect(await groups.collectAsMap()).toEqual(expected);
    expect(await groups.persist().sortByKey().collectAsMap()).toEqual(expected);
    const twice = groups.unpersist().mapValues((values) => [...values].length + [...values].length);
    expect(await twice.values().collect()).toEqual([4000, 4000, 4000]);
  });

  test("groupByKeySorted orders each group, and keeps ties as they came", async () => {
    const fw = await open({ spillAfterBytes });
    const byTens = (value) => value % 10;
    const groups = await fw.parallelize(scrambled, 3).groupByKeySorted(byTens, 2).collectAsMap();
    for (const key of range(3))
      expect(groups.get(key)).toEqual(valuesOf(key).toSorted((a, b) => byTens(a) - byTens(b)));
  });

  test("repartitionAndSortWithinPartitions makes a secondary sort", async () => {
    const fw = await open({ spillAfterBytes });
    const byFirst = { numPartitions: 3, getPartition: ([first]) => first };
    const sorted = fw
      .parallelize(scrambled, 3)
      .keyBy((pair) => pair)
      .repartitionAndSortWithinPartitions(byFirst);
    expect(await sorted.values().values().glom().collect()).toEqual(
      range(3).map((key) => ascending(valuesOf(key))),
    );
  });

  test("a join of one heavy key gives every match once", async () => {
    const fw = await open({ spillAfterBytes });
    const [left, right] = [1500, 30].map((length) => fw.range(0, length, 2).keyBy(() => "k"));
    const matches = await left
      .join(right)
      .values()
      .map(([a, b]) => a * 30 + b)
      .collect();
    expect(ascending(matches)).toEqual(range(45_000));
  });

  test("mapPartitions may read its records twice, and emit them whole", async () => {
    const fw = await open({ spillAfterBytes });
    const whole = fw.range(0, 3000, 1).mapPartitions((records) => [[[...records].length, records]]);
    expect(await whole.repartition(2).collect()).toEqual([[3000, range(3000)]]);
  });
});

test("records of every kind cross a shuffle unchanged", async () => {
  const fw = await open();
  const records = [
    -0,
    NaN,
    1n,
    undefined,
    null,
    "\ud83d",
    new Point([new Date(5)]),
    new Map([[{}, new Set([1])]]),
    new Float32Array([0.5]),
  ];
  const moved = fw
    .parallelize(records, 3)
    .zipWithIndex()
    .map(([record, at]) => [at, record])
    .sortByKey();
  expect(await moved.values().collect()).toStrictEqual(records);
});

test("repartition is even, also from many small partitions", async () => {
  const fw = await open();
  expect(await sizesOf(fw.range(0, 1000, 1).repartition(4))).toEqual([250, 250, 250, 250]);
  expect(Math.max(...(await sizesOf(fw.range(0, 60, 60).repartition(4))))).toBeLessThan(30);
});

test("a sort cuts skewed partitions into even ranges", async () => {
  const fw = await open();
  const skewed = fw.range(0, 100, 4).union(fw.range(100, 40_000, 1));
  for (const size of await sizesOf(skewed.sortBy((n) => n, { ascending: false, partitions: 4 })))
    expect(Math.abs(size - 10_000)).toBeLessThan(3000);
});

test("a partition keeps its own index under union and coalesce", async () => {
  const fw = await open();
  const indexed = fw.range(0, 2, 2).mapPartitionsWithIndex((index) => [[index, taskContext().partition]]);
  expect(await indexed.union(indexed).coalesce(2).collect()).toEqual([
    [0, 0],
    [1, 0],
    [0, 1],
    [1, 1],
  ]);
});

test("zipWithIndex refuses a dataset that changes between its passes", async () => {
  const fw = await open();
  probe({ calls: 0 });
  const shrinking = fw.range(0, 10, 2).filter(() => ++probed().calls <= 12);
  expect(await failureOf(shrinking.zipWithIndex().collect())).toMatchObject({ code: "NOT_REPEATABLE" });
});

test("range takes negative, empty and very large bounds", async () => {
  const fw = await open();
  const top = Number.MAX_SAFE_INTEGER;
  const ranges = [fw.range(-2, 2, 3), fw.range(5, 2), fw.range(top - 2, top, 2)];
  expect(await Promise.all(ranges.map((each) => each.collect()))).toEqual([
    [-2, -1, 0, 1],
    [],
    [top - 2, top - 1],
  ]);
});

test("statistics keep their digits beside a large mean, and pass NaN and Infinity on", async () => {
  const fw = await open();
  const stats = await fw
    .parallelize(
      [4, 7, 13, 16].map((n) => n + 1e9),
      3,
    )
    .stats();
  expect(stats).toMatchObject({ count: 4, mean: 1e9 + 10, variance: 22.5, sampleVariance: 30, min: 1e9 + 4 });
  const means = [
    [1, NaN],
    [Infinity, 1],
    [1e308, 1e308],
  ].map((records) => fw.parallelize(records, 1).mean());
  expect(await Promise.all(means)).toEqual([NaN, Infinity, 1e308]);
});

test("the partitions option counts for every source and shuffle that names no count", async () => {
  const fw = await open({ partitions: 5 });
  const pairs = fw.range(0, 100, 2).map((n) => [n, n]);
  const all = [
    fw.range(0, 2),
    fw.parallelize([]),
    pairs.reduceByKey(add),
    pairs.join(pairs),
    pairs.distinct(),
    pairs.subtract(pairs),
    pairs.sortByKey(),
    pairs.groupBy(String),
  ];
  for (const each of all) expect(await each.getNumPartitions()).toBe(5);
  expect(await pairs.groupByKey(3).getNumPartitions()).toBe(3);
});

test("a partitioner may stand for a count where no keys are placed", async () => {
  const fw = await open();
  for (const three of [new HashPartitioner(3), { numPartitions: 3, getPartition: () => 0 }]) {
    const data = fw.range(0, 30, 6);
    for (const each of [
      fw.range(0, 30, three),
      data.repartition(three),
      data.coalesce(three),
      data.sortBy((n) => n, true, three),
    ])
      expect(await sizesOf(each)).toHaveLength(3);
  }
});

test("reduceByKey shuffles one record for each key and task, and groupByKey all", async () => {
  const fw = await open();
  const pairs = fw.range(0, 1000, 2).map((n) => [n % 5, n]);
  const shuffled = async (data) => (
    await data.count(),
    lastStages(fw)[0].tasks.map((task) => task.shuffleWrite.records)
  );
  expect([await shuffled(pairs.reduceByKey(add)), await shuffled(pairs.groupByKey())]).toEqual([
    [5, 5],
    [500, 500],
  ]);
});

test.each([1500, 3000, 6000])(
  "a grouping zipped with itself pairs each key with itself, at a budget of %i",
  async (spillAfterBytes) => {
    const fw = await open({ spillAfterBytes });
    for (const keys of [20, 30, 36, 60]) {
      const pairs = fw.range(0, keys, 1).map((n) => [(n * 7) % 61, n]);
      for (const grouped of [pairs.reduceByKey((a) => a), pairs.groupByKey()]) {
        const zipped = await grouped.keys().zip(grouped.keys()).collect();
        expect([zipped.length, zipped.filter(([a, b]) => a !== b)]).toEqual([keys, []]);
      }
    }
  },
);

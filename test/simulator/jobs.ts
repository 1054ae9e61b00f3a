import { Random } from "../../simulator/random.ts";

const byJson = (records) => records.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
const total = (pairs) => pairs.reduce((sum, [, value]) => sum + value, 0);
const keysOf = (pairs) => [...new Set(pairs.map(([key]) => key))];
const sums = (pairs) => keysOf(pairs).map((key) => [key, total(pairs.filter(([own]) => own === key))]);

/** Two lists of pairs. Half of the first has one key, and each has keys that the other lacks. */
export function dataFor(seed) {
  const random = new Random(seed);
  const left = Array.from({ length: 40 + random.below(80) }, (_, at) => [
    random.chance(0.5) ? 3 : random.below(12),
    at,
  ]);
  const right = Array.from({ length: 12 }, (_, at) => [2 + random.below(14), at]);
  return { left, right, count: 2 + random.below(4) };
}

/** Each job, and its answer from plain arrays. */
export const JOBS = {
  shuffle: {
    run: async (fw, { left, count }) =>
      byJson(
        await fw
          .parallelize(left, count)
          .repartition(count + 1)
          .reduceByKey((a, b) => a + b)
          .collect(),
      ),
    expected: ({ left }) => byJson(sums(left)),
  },
  join: {
    run: async (fw, { left, right, count }) =>
      byJson(await fw.parallelize(left, count).leftOuterJoin(fw.parallelize(right, 2)).collect()),
    expected: ({ left, right }) =>
      byJson(
        left.flatMap(([key, value]) => {
          const matches = right.filter(([own]) => own === key).map(([, other]) => other);
          return (matches.length > 0 ? matches : [undefined]).map((other) => [key, [value, other]]);
        }),
      ),
  },
  sort: {
    run: (fw, { left, count }) =>
      fw
        .parallelize(left, count)
        .sortBy(([key, value]) => key * 1000 - value)
        .collect(),
    expected: ({ left }) => left.toSorted((a, b) => a[0] - b[0] || b[1] - a[1]),
  },
  save: {
    async run(fw, { left, count }) {
      await fw.parallelize(left, count).saveAsJsonLines("s3://data/out", { compression: "gzip" });
      await fw.jsonLines("s3://data/out").values().saveAsTextFile("s3://data/values");
      return fw.textFile("s3://data/values").collect();
    },
    expected: ({ left }) => left.map(([, value]) => String(value)),
  },
  persist: {
    async run(fw, { left, count }) {
      const kept = fw
        .parallelize(left, count)
        .reduceByKey((a, b) => a + b)
        .persist();
      return Promise.all([kept.count(), kept.values().sum(), kept.keys().distinct().count()]);
    },
    expected: ({ left }) => [keysOf(left).length, total(left), keysOf(left).length],
  },
  accumulators: {
    async run(fw, { left, count }) {
      const [before, after] = [fw.accumulator("before"), fw.accumulator("after")];
      await fw
        .parallelize(left, count)
        .map((pair) => (before.add(pair[1]), pair))
        .groupByKey()
        .foreach(() => after.add(1));
      return [before.value, after.value];
    },
    expected: ({ left }) => [total(left), keysOf(left).length],
  },
};

export const SQL_JOB = {
  async run(fw, { left, count }) {
    const rows = left.map(([k, v]) => ({ k, v }));
    await fw.parallelize(rows, count).toDF().write.parquet("s3://data/table");
    const found = await fw
      .sql("SELECT k, sum(v) AS v FROM 's3://data/table/*.parquet' GROUP BY k ORDER BY k")
      .collect();
    return found.map(({ k, v }) => [k, v]);
  },
  expected: ({ left }) => sums(left).sort(([a], [b]) => a - b),
};

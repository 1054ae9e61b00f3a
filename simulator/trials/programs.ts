/** Small programs over pairs of numbers, each beside what plain arrays give. */
import type { Dataset, FanwiseContext } from "../../driver/index.ts";
import { randomShare, spend } from "../real-tasks.ts";

export type Pair = [number, number];
type Pairs = Dataset<Pair>;

export const INPUT = "s3://data/in";
export const OUTPUT = "s3://data/out";

interface Step {
  /** `source` is the program's input, and `count` a number of partitions. */
  real(data: Pairs, source: Pairs, count: number): Pairs;
  model(data: Pair[], source: Pair[]): Pair[];
}

const add = (a: number, b: number): number => a + b;
const total = (pairs: Pair[]): number => pairs.reduce((sum, [, value]) => sum + value, 0);
const keysOf = (pairs: Pair[]): number[] => [...new Set(pairs.map(([key]) => key))];
const withKey = (pairs: Pair[], key: number): Pair[] => pairs.filter(([own]) => own === key);
const sums = (pairs: Pair[]): Pair[] => keysOf(pairs).map((key) => [key, total(withKey(pairs, key))]);
const same = (pairs: Pair[]): Pair[] => pairs;

export const sorted = (pairs: readonly Pair[]): Pair[] =>
  pairs.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);

/** A task that runs again sends its records elsewhere. */
function scatter(data: Pairs, count: number): Pairs {
  return data
    .keyBy(() => Math.floor(randomShare() * 100))
    .partitionBy(count)
    .values();
}

export const STEPS = {
  slowMap: {
    real: (data) => data.map(([key, value]): Pair => (spend(10), [(key + value) % 7, value])),
    model: (data) => data.map(([key, value]) => [(key + value) % 7, value]),
  },
  reduceByKey: { real: (data, _, count) => data.reduceByKey(add, count), model: sums },
  groupByKey: {
    real: (data) => data.groupByKey().mapValues((values) => [...values].reduce(add)),
    model: sums,
  },
  repartition: { real: (data, _, count) => data.repartition(count), model: same },
  scatter: { real: (data, _, count) => scatter(data, count), model: same },
  join: {
    real: (data, source) =>
      data
        .leftOuterJoin(source.filter(([, value]) => value % 16 === 0))
        .mapValues(([value, other]) => value + (other ?? -1)),
    model: (data, source) =>
      data.flatMap(([key, value]) => {
        const matches = withKey(source, key).filter(([, other]) => other % 16 === 0);
        return (matches.length > 0 ? matches : [[key, -1]]).map(([, other]): Pair => [key, value + other]);
      }),
  },
  rank: {
    real: (data, _, count) =>
      data
        .sortBy(([key, value]) => [key, value], true, count)
        .zipWithIndex()
        .map(([[key, value], rank]): Pair => [key, (value + rank) % 1000]),
    model: (data) => sorted(data).map(([key, value], rank) => [key, (value + rank) % 1000]),
  },
  /** Of records that come in another order each time. */
  number: {
    real: (data, _, count) =>
      scatter(data, count)
        .zipWithIndex()
        .map(([, index]): Pair => [index % 3, index]),
    model: (data) => data.map((_, index) => [index % 3, index]),
  },
  union: {
    real: (data, source, count) => data.union(source).coalesce(count),
    model: (data, source) => [...data, ...source],
  },
  persist: { real: (data) => data.persist(), model: same },
} satisfies Record<string, Step>;

export interface Action {
  real(data: Pairs, fw: FanwiseContext): Promise<unknown>;
  /** `before` is what the output folder held. */
  model(data: Pair[], before: Pair[]): unknown;
  /** For one that saves: what the folder holds afterwards. */
  readonly saves?: (data: Pair[], before: Pair[]) => Pair[];
}

function save(mode: "overwrite" | "append", saves: NonNullable<Action["saves"]>): Action {
  return {
    async real(data, fw) {
      await data.map(([k, v]) => ({ k, v })).saveAsJsonLines(OUTPUT, { mode });
      const saved = await fw.jsonLines<{ k: number; v: number }>(OUTPUT).collect();
      return sorted(saved.map(({ k, v }) => [k, v]));
    },
    model: (data, before) => sorted(saves(data, before)),
    saves,
  };
}

export const ACTIONS = {
  collect: { real: async (data) => sorted(await data.collect()), model: sorted },
  together: {
    real: (data) => Promise.all([data.count(), data.values().sum(), data.keys().distinct().count()]),
    model: (data) => [data.length, total(data), keysOf(data).length],
  },
  accumulate: {
    async real(data, fw) {
      const [values, keys] = [fw.accumulator("values"), fw.accumulator("keys")];
      await data
        .filter(([, value]) => (values.add(value), true))
        .groupByKey()
        .foreach(() => keys.add(1));
      return [values.value, keys.value];
    },
    model: (data) => [total(data), keysOf(data).length],
  },
  iterate: {
    async real(data) {
      const pairs: Pair[] = [];
      for await (const pair of data.toLocalIterator()) pairs.push(pair);
      return sorted(pairs);
    },
    model: sorted,
  },
  /** What is persisted is the same for each action, though it was drawn by chance. */
  agree: {
    async real(data) {
      const drawn = data.mapValues(() => Math.floor(randomShare() * 1000)).persist();
      const first = await drawn.values().sum();
      return [await drawn.count(), total(await drawn.reduceByKey(add).collect()) - first];
    },
    model: (data) => [data.length, 0],
  },
  take: {
    real: (data) => data.sortBy(([key, value]) => [key, value]).take(9),
    model: (data) => sorted(data).slice(0, 9),
  },
  overwrite: save("overwrite", same),
  append: save("append", (data, before) => [...before, ...data]),
  sql: {
    async real(data, fw) {
      const rows = data.map(([k, v]) => ({ k, v }));
      rows.toDF("k BIGINT, v BIGINT").createOrReplaceTempView("pairs");
      const query = "SELECT k, sum(v)::BIGINT AS v FROM pairs GROUP BY k";
      await fw.sql(query).write.mode("overwrite").json(OUTPUT);
      const saved = await fw.read.json<{ k: number; v: number }>(OUTPUT).orderBy("k").collect();
      return saved.map(({ k, v }) => [k, v]);
    },
    model: (data) => sorted(sums(data)),
    saves: sums,
  },
  /** It reads the input for itself, and so follows no steps. */
  csv: {
    async real(_, fw) {
      fw.read.csv(INPUT, { delimiter: " ", header: false }).createOrReplaceTempView("pairs");
      const query = "SELECT DISTINCT column0 AS k, sum(column1) OVER (PARTITION BY column0) AS v FROM pairs";
      return sorted((await fw.sql<{ k: number; v: number }>(query).collect()).map(({ k, v }) => [k, v]));
    },
    model: (data) => sorted(sums(data)),
  },
} satisfies Record<string, Action>;

export interface Program {
  readonly steps: readonly { readonly name: keyof typeof STEPS; readonly count: number }[];
  readonly action: keyof typeof ACTIONS;
  /** Of the input, whose files are cut among them. */
  readonly partitions: number;
}

/** Whether a task that runs again may give other records. */
export function mayDiffer({ steps, action }: Program): boolean {
  return action === "agree" || steps.some(({ name }) => name === "scatter" || name === "number");
}

export function perform({ steps, action, partitions }: Program, fw: FanwiseContext): Promise<unknown> {
  const source = fw.textFile(INPUT, partitions).map((line) => line.split(" ").map(Number) as Pair);
  const data = steps.reduce((own, { name, count }) => (STEPS[name] as Step).real(own, source, count), source);
  return ACTIONS[action].real(data, fw);
}

/** The records that reach the action. */
export function recordsOf({ steps }: Program, source: Pair[]): Pair[] {
  return steps.reduce((own, { name }) => STEPS[name].model(own, source), source);
}

// Compiled by `types.test.ts`, and never run.
import {
  type Dataset,
  type FanwiseContext,
  type FileRecord,
  HashPartitioner,
  job,
  type Pair,
  RangePartitioner,
} from "fanwise";

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;
/** `is<T>()(value)` compiles only if the value's type is exactly `T`. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...unless: Same<Actual, Expected> extends true ? [] : [differs: Actual]
) => void;

interface User {
  id: number;
  name: string;
  tier: "free" | "paid";
}
declare const fw: FanwiseContext;
declare const lines: Dataset<string>;
declare const numbers: Dataset<number>;
declare const users: Dataset<User>;
declare const counts: Dataset<[string, number]>;
declare const labels: Dataset<[string, string]>;
declare const byId: Dataset<[number, User]>;
declare const frozen: Dataset<readonly [string, number]>;

export const example = job(async (fw, args) => {
  const least = Number(args.least ?? 1000);
  const counts = fw
    .textFile(args.input)
    .flatMap((line) => line.split(" "))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b);
  const result = await counts.filter(([, n]) => n >= least).collect();
  is<[string, number][]>()(result);
  return result;
});

export function literals() {
  const ones = lines.map((word) => [word, 1] as const);
  is<Dataset<[string, number]>>()(ones.reduceByKey((a, b) => a + b));
  is<Dataset<[string, number]>>()(ones.reduceByKey(Math.max, 4));
  is<Dataset<[string, number]>>()(ones.foldByKey(0, (a, b) => a + b));
  is<Dataset<[string, number]>>()(
    ones.aggregateByKey(
      0,
      (sum, one) => sum + one,
      (a, b) => a + b,
    ),
  );
  is<Dataset<[string, number]>>()(
    ones.combineByKey(
      (one) => one,
      (sum, one) => sum + one,
      (a, b) => a + b,
    ),
  );
  is<Dataset<[string, number]>>()(lines.map((word) => [word, word ? 1 : -1]).reduceByKey((a, b) => a + b));
  is<Dataset<[string, number]>>()(frozen.reduceByKey((a, b) => a + b));
  is<Dataset<[string, bigint]>>()(lines.map((word) => [word, 1n] as const).reduceByKey((a, b) => a + b));
  is<Dataset<[string, boolean]>>()(lines.map((word) => [word, true] as const).reduceByKey((a, b) => a !== b));
  is<Dataset<[string, string]>>()(lines.map((word) => [word, "x"] as const).reduceByKey((a, b) => a + b));
  is<Dataset<[string, string]>>()(
    lines
      .map((word) => [word, word ? "x" : "y"])
      .reduceByKey((a, b) => a + b)
      .mapValues(String),
  );
  is<Dataset<[number, User["tier"]]>>()(
    byId.mapValues((user) => user.tier).reduceByKey((a, b) => (a === "paid" ? a : b)),
  );
  is<Promise<number>>()(ones.values().reduce((a, b) => a + b));
  is<Promise<number>>()(ones.values().treeReduce((a, b) => a + b));
  is<Promise<number>>()(ones.values().fold(0, (a, b) => a + b));
  is<Promise<number>>()(ones.values().sum());
  is<Dataset<[string, number]>>()(
    lines
      .map((word) => [word, word ? 1 : 0])
      .union(counts)
      .reduceByKey((a, b) => a + b),
  );
  void users.map((user) => [user.tier, 1]).join(counts);
  void counts.join(users.map((user) => [user.tier, 1]));
  void users.keyBy((user) => user.tier).lookup("paid");
}

export function tuplesAndObjectsAsValues() {
  const means = counts.mapValues((n) => [n, 1]).reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]);
  is<Dataset<[string, number]>>()(means.mapValues(([sum, count]) => sum / count));
  const constant = counts
    .map(([key, n]) => [key, [n, 1]] as const)
    .reduceByKey(([a, m], [b, n]) => [a + b, m + n]);
  is<Dataset<[string, number]>>()(constant.mapValues(([sum, count]) => sum / count));
  const mixed = users
    .map((user) => [user.tier, [user.name, 1]])
    .reduceByKey(([name, a], [, b]) => [name, a + b]);
  is<Dataset<string>>()(mixed.map(([, [name, count]]) => name.repeat(count)));
  type Mean = Dataset<[string, [number, number]]>;
  is<Mean>()(means);
  is<Mean>()(counts.mapValues((n) => [n, 1]).foldByKey([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]));
  is<Promise<[string, number]>>()(counts.reduce((a, b) => [a[0] + b[0], a[1] + b[1]]));
  is<Promise<[string, number]>>()(counts.fold(["", 0], (a, b) => [a[0] + b[0], a[1] + b[1]]));
  const named = byId.mapValues((user) => [user.name, user.id]).reduceByKey((a, b) => (a[1] > b[1] ? a : b));
  is<Dataset<string>>()(named.map(([, [name, id]]) => name.repeat(id)));
  const three = users.map((user) => [user.tier, [user.name, user.id, true]]);
  is<Dataset<string>>()(three.map(([, [name, id]]) => name.repeat(id)));
  is<Dataset<string>>()(users.map((user) => [user.name, user.id, true]).map(([name, id]) => name.repeat(id)));
  is<Dataset<string>>()(
    users
      .map((user) => [[user.name, user.id], 1])
      .reduceByKey((a, b) => a + b)
      .map(([[name, id]]) => name.repeat(id)),
  );
  is<Dataset<string>>()(users.keyBy((user) => [user.name, user.id]).map(([[name, id]]) => name.repeat(id)));
  is<Dataset<string>>()(users.groupBy((user) => [user.name, user.id]).map(([[name, id]]) => name.repeat(id)));
  const totals = counts
    .mapValues((n) => ({ sum: n, count: 1 }) as const)
    .reduceByKey((a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }));
  is<Dataset<number>>()(totals.values().map(({ count }) => count));
  is<Dataset<[number, User]>>()(byId.reduceByKey((a, b) => (a.name < b.name ? a : b)));
  is<Promise<User>>()(users.reduce((a, b) => (a.id < b.id ? a : b)));
  void counts.aggregateByKey(
    [0, 0],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  );
  void counts.combineByKey(
    (n) => [n, 1],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  );
}

export function arraysAsValues() {
  is<Dataset<[string, number[]]>>()(counts.mapValues((n) => [n]).reduceByKey((a, b) => a.concat(b)));
  is<Dataset<[string, number[]]>>()(counts.map(([key, n]) => [key, [n]]).reduceByKey((a, b) => [...a, ...b]));
  is<Dataset<[string, number[]]>>()(
    counts.combineByKey(
      (n) => [n],
      (all, n) => [...all, n],
      (a, b) => a.concat(b),
    ),
  );
  is<Dataset<[string, number[]]>>()(
    counts.aggregateByKey(
      [] as number[],
      (all, n) => [...all, n],
      (a, b) => a.concat(b),
    ),
  );
  is<Dataset<[string, Set<number>]>>()(
    counts.aggregateByKey(
      new Set<number>(),
      (all, n) => all.add(n),
      (a, b) => new Set([...a, ...b]),
    ),
  );
  is<Dataset<string[]>>()(lines.map((line) => line.split(",")));
  void counts.mapValues((n) => [n, n * n]).reduceByKey((a, b) => a.map((x, at) => x + b[at]));
  void counts.map(([key, n]) => [key, [n, n * n, 1]]).reduceByKey((a, b) => a.map((x, at) => x + b[at]));
  void numbers.map((n) => [n, n * n]).reduce((a, b) => a.map((x, at) => x + b[at]));
  is<Dataset<[string, number[]]>>()(counts.mapValues((n) => [n]).foldByKey([], (a, b) => [...a, ...b]));
  void counts.mapValues((n) => [n]).reduceByKey((a, b) => (a.push(...b), a));
  void numbers.map((n) => [n, 1]).reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
  void fw
    .parallelize([
      [1, 2],
      [3, 4, 5],
    ])
    .map((row) => row.length);
}

export function sourcesOfPairs() {
  type Counts = Dataset<[string, number]>;
  is<Counts>()(
    fw.parallelize([
      ["a", 1],
      ["b", 2],
    ]),
  );
  is<Counts>()(fw.parallelize(new Map([["a", 1]])));
  is<Counts>()(fw.parallelize(Object.entries({ a: 1 })));
  is<Counts>()(lines.flatMap((line) => line.split(" ").map((word) => [word, 1])));
  is<Counts>()(lines.flatMap((line) => (line ? [[line, 1]] : [])));
  is<Counts>()(
    lines.flatMap((line) => [
      [line, 1],
      [line.trim(), 2],
    ]),
  );
  is<Counts>()(
    lines.flatMap(function* (line) {
      for (const word of line) yield [word, 1];
    }),
  );
  is<Counts>()(lines.mapPartitions((all) => [...all].map((line) => [line, 1])));
  is<Counts>()(lines.mapPartitions(async (all) => [...all].map((line) => [line, 1])));
  is<Counts>()(
    lines.mapPartitions(function* (all) {
      for (const line of all) yield [line, 1];
    }),
  );
  is<Counts>()(
    lines.mapPartitions(async function* (all) {
      for (const line of all) yield [line, 1];
    }),
  );
  is<Counts>()(lines.mapPartitions(() => new Map<string, number>(), true));
  is<Counts>()(lines.mapPartitionsWithIndex((index, all) => Array.from(all, (line) => [line, index])));
  is<Counts>()(lines.mapAsync(async (line) => [line, line.length], { concurrency: 4 }));
  is<Counts>()(lines.zipWithIndex());
  is<Counts>()(lines.map((line) => (line ? [line, 1] : undefined)).filter((pair) => pair !== undefined));
  is<Counts>()(fw.sequenceFile<string, number>("in"));
  void fw
    .parallelize([
      ["a", 1],
      ["b", 2],
    ] as const)
    .reduceByKey((a, b) => a + b)
    .join(counts);
  void lines
    .flatMap((line) => line.split(" ").map((word) => [word, 1] as const))
    .reduceByKey((a, b) => a + b);
}

export function plainRecords() {
  is<Dataset<number>>()(fw.parallelize([1, 2]));
  is<Dataset<number>>()(fw.parallelize<number>([]));
  is<Dataset<number>>()(lines.map(Number));
  is<Dataset<number>>()(lines.map(() => 1));
  is<Dataset<number>>()(lines.mapAsync(async (line, { signal }) => (signal.aborted ? 0 : line.length)));
  is<Dataset<number>>()(numbers.flatMap((n) => [n, n]));
  is<Dataset<number>>()(numbers.mapPartitions((all) => [[...all].length]));
  is<Dataset<string | number>>()(numbers.union(lines));
  is<Dataset<User>>()(fw.jsonLines<User>("in").sortBy((user) => [user.tier, user.id], false));
  is<Dataset<FileRecord>>()(fw.files("in"));
  is<Dataset<string>>()(fw.parallelize(["a", null]).filter((text) => text !== null));
  is<AsyncGenerator<User, void, undefined>>()(users.persist().toLocalIterator());
  is<Promise<Map<string, number>>>()(counts.collectAsMap());
  const wider: Dataset<{ id: number }> = users;
  return wider;
}

/* eslint-disable @typescript-eslint/no-explicit-any -- These are about `any`. */
export function untyped() {
  const parsed = lines.map((line) => JSON.parse(line));
  is<Dataset<any>>()(parsed);
  is<Dataset<any>>()(lines.flatMap((line) => JSON.parse(line)));
  is<Dataset<any>>()(lines.flatMap((line) => JSON.parse(line) as any[]));
  is<Dataset<any>>()(lines.mapAsync(async (line) => JSON.parse(line)));
  is<Dataset<any>>()(lines.mapPartitions((all) => [...all].map((line) => JSON.parse(line))));
  is<Dataset<any>>()(fw.parallelize(JSON.parse("[]")));
  is<Dataset<[string, any]>>()(labels.mapValues((text) => JSON.parse(text)));
  is<Dataset<[any, any]>>()(parsed.map((row) => [row.shop, row.cents]).reduceByKey((a, b) => a + b));
  void parsed.reduceByKey((a, b) => a + b).map(([key, sum]) => key.length + sum);
  void parsed
    .map((row) => [row.shop, 1])
    .join(counts)
    .map(([, [a, b]]) => a + b);
  void parsed.map((row) => row.cents).sum();
  void parsed.map((row) => row.cents).reduce((a, b) => a + b);
}
/* eslint-enable @typescript-eslint/no-explicit-any */

export function joins() {
  is<Dataset<[string, [number, string]]>>()(counts.join(labels, new HashPartitioner(3)));
  is<Dataset<[string, [number, string | undefined]]>>()(counts.leftOuterJoin(labels, { partitions: 3 }));
  is<Dataset<[string, [number | undefined, string]]>>()(counts.rightOuterJoin(labels));
  is<Dataset<[string, [Iterable<number>, Iterable<string>, Iterable<number>]]>>()(
    counts.cogroup(labels, frozen, 2),
  );
  is<Dataset<[string, number]>>()(counts.partitionBy(new RangePartitioner(4, labels)).subtractByKey(labels));
  is<Dataset<[string, Iterable<number>]>>()(
    counts.groupByKeySorted((n) => -n, { numPartitions: 2, getPartition: (key) => key.length % 2 }),
  );
}

export function countBy<T, K>(data: Dataset<T>, keyOf: (record: T) => K): Dataset<[K, number]> {
  return data.map((record) => [keyOf(record), 1]).reduceByKey((a, b) => a + b);
}

export function merged<K, V>(data: Dataset<Pair<K, V>>, zero: V, merge: (a: V, b: V) => V): Dataset<[K, V]> {
  return data
    .reduceByKey(merge)
    .reduceByKey((a, b) => merge(a, b))
    .foldByKey(zero, (a, b) => merge(a, b));
}

export function latest<K, V extends { at: number }>(data: Dataset<[K, V]>): Dataset<[K, V]> {
  return data.reduceByKey((a, b) => (a.at > b.at ? a : b));
}

export function best<T>(data: Dataset<T>, score: (record: T) => number): Promise<T> {
  return data.reduce((a, b) => (score(a) > score(b) ? a : b));
}

export function through<T, U>(data: Dataset<T>, f: (record: T) => U, g: (record: U) => U[]): Dataset<U> {
  return data
    .map(f)
    .flatMap(g)
    .map((record) => record)
    .mapPartitions((all) => all);
}

export function opaque(data: Dataset<unknown>): Dataset<[unknown, unknown]> {
  return data
    .map((record) => record)
    .keyBy((record) => record)
    .mapValues((value) => value);
}

export function swapped<K, V>(data: Dataset<[K, V]>): Dataset<[V, K]> {
  return data.mapValues((value) => value).map(([key, value]) => [value, key]);
}

export function mistakes() {
  // @ts-expect-error Not pairs.
  void users.reduceByKey((a) => a);
  // @ts-expect-error An array of any length is not a pair.
  void lines.map((line) => line.split(",")).groupByKey();
  // @ts-expect-error Three items are not a pair.
  void lines.map((line) => [line, 1, 2]).groupByKey();
  // @ts-expect-error Strings never equal numbers.
  void counts.join(byId);
  // @ts-expect-error Nor in an outer join.
  void byId.fullOuterJoin(counts);
  // @ts-expect-error Nor with a partitioner that takes any key.
  void counts.join(byId, new HashPartitioner(2));
  // @ts-expect-error Nor in a cogroup.
  void counts.cogroup(labels, byId);
  // @ts-expect-error Nor here.
  void counts.subtractByKey(byId);
  // @ts-expect-error Nor as whole records.
  void lines.subtract(numbers);
  // @ts-expect-error Nor as the key to look up.
  void counts.lookup(1);
  // @ts-expect-error Nor inside a key of two parts.
  void users.keyBy((user) => [user.id, user.name]).join(users.keyBy((user) => [user.name, user.id]));
  // @ts-expect-error The partitioner is for other keys.
  void counts.partitionBy({ numPartitions: 2, getPartition: (key: number) => key % 2 });
  // @ts-expect-error Strings have no sum.
  void lines.sum();
  // @ts-expect-error The right side may be missing.
  void counts.leftOuterJoin(labels).mapValues(([, label]) => label.length);
  // @ts-expect-error The left side may be missing.
  void counts.rightOuterJoin(labels).mapValues(([count]) => count + 1);
  // @ts-expect-error A group is not an array.
  void counts.groupByKey().mapValues((values) => values.length);
  // @ts-expect-error A reducer returns what it takes.
  void counts.reduceByKey((a, b) => `${a}${b}`);
  // @ts-expect-error And is not async.
  void counts.reduceByKey(async (a, b) => a + b);
  // @ts-expect-error The zero is of another type.
  void counts.foldByKey("", (a, b) => a + b);
  // @ts-expect-error flatMap needs an iterable.
  void numbers.flatMap((n) => n);
  // @ts-expect-error sortBy takes a key, not a comparator.
  void numbers.sortBy((a: number, b: number) => a - b);
  // @ts-expect-error No such option.
  void lines.mapAsync(async (line) => line, { parallel: 2 });
  // @ts-expect-error No such mode.
  void lines.saveAsTextFile("out", { mode: "replace" });
  // @ts-expect-error A SequenceFile holds pairs.
  void lines.saveAsSequenceFile("out");
  // @ts-expect-error Records of unknown type must be narrowed first.
  void fw.jsonLines("in").map((row) => row.id);
}

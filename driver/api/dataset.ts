import type { AsyncSettings } from "../../core/builtins/map-async.ts";
import type { Closure } from "../../core/code/closure.ts";
import { ASYNC_CONCURRENCY_DEFAULT } from "../../core/limits.ts";
import type { Aggregator } from "../../core/stage.ts";
import { crossing } from "../frames/crossing.ts";
import type { Row } from "../frames/actions.ts";
import type { DataFrame } from "../frames/data-frame.ts";
import type { RowSchema } from "../frames/from-records.ts";
import { builtin, literal, type Plan, type StageOptions } from "../plan/plan.ts";
import { Actions, begin } from "./actions.ts";
import { type Call, planned } from "./call.ts";
import * as compose from "./compose.ts";
import type {
  AsyncOptions,
  CountOptions,
  Emitted,
  Grown,
  ItemOf,
  Pair,
  Partitions,
  Reduced,
  Reducer,
  SortOptions,
  Tupled,
  Untyped,
  Widen,
} from "./types.ts";

type Preserving = boolean | { readonly preservesPartitioning?: boolean };
type Pairs<K, V> = Dataset<Pair<K, V>>;
/** A `HashPartitioner` takes any key, which must not make the keys `unknown`. */
type PartitionsOf<K> = Partitions<NoInfer<K>>;
type Signal = { readonly signal: AbortSignal };

/**
 * Records in partitions, as Spark's RDD. A transformation runs nothing and returns a new dataset. Its callback
 * sees captured values as they are at that moment.
 */
export class Dataset<out T> extends Actions<T> {
  // Narrow: each partition is made from one or a few others, with no shuffle.

  map<K extends Tupled, V extends Tupled>(f: (record: T) => Pair<K, V>): Dataset<[K, V]>;
  map<U extends Tupled>(f: (record: T) => U): Dataset<U>;
  map(f: unknown): Dataset<unknown> {
    return derive(this, "map", (call, plan) => call.narrow(plan, "map", call.callback(f)));
  }

  flatMap<K extends Tupled, V extends Tupled>(f: (record: T) => Iterable<Pair<K, V>>): Dataset<[K, V]>;
  flatMap<U extends Tupled>(f: (record: T) => Iterable<U>): Dataset<U>;
  flatMap<Items extends Iterable<unknown>>(f: (record: T) => Items): Dataset<ItemOf<Items>>;
  flatMap(f: unknown): Dataset<unknown> {
    return derive(this, "flatMap", (call, plan) => call.narrow(plan, "flatMap", call.callback(f)));
  }

  filter<U extends T>(f: (record: T) => record is U): Dataset<U>;
  filter(f: (record: T) => unknown): Dataset<T>;
  filter(f: unknown): Dataset<unknown> {
    return derive(this, "filter", (call, plan) => call.narrow(plan, "filter", call.callback(f), true));
  }

  /** Awaits several calls at once, and keeps the records' order. `signal` aborts when a call is given up. */
  mapAsync<K extends Tupled, V extends Tupled>(
    f: (record: T, call: Signal) => PromiseLike<Pair<K, V>>,
    options?: AsyncOptions,
  ): Dataset<[K, V]>;
  mapAsync<U>(f: (record: T, call: Signal) => U, options?: AsyncOptions): Dataset<Awaited<U>>;
  mapAsync(f: unknown, options?: AsyncOptions): Dataset<unknown> {
    return derive(this, "mapAsync", (call, plan) => {
      const settings = asyncSettings(call, options);
      const input = call.inParts(plan, builtin("mapAsync", call.asyncCallback(f), literal(settings)));
      // Tasks share the rate evenly. With more of them than calls in a second, each would be paid for mostly to wait.
      const { ratePerSecond } = settings;
      return ratePerSecond === undefined
        ? input
        : call.step({ kind: "tune", input, options: { maxTasks: Math.ceil(ratePerSecond) } });
    });
  }

  /** `f` may be async or a generator. With `preservesPartitioning` it promises to leave the keys as they are. */
  mapPartitions<K extends Tupled, V extends Tupled>(
    f: (records: Iterable<T>) => Emitted<Pair<K, V>>,
    preservesPartitioning?: Preserving,
  ): Dataset<[K, V]>;
  mapPartitions<U extends Tupled>(
    f: (records: Iterable<T>) => Emitted<U>,
    preservesPartitioning?: Preserving,
  ): Dataset<U>;
  mapPartitions(f: unknown, preserves?: Preserving): Dataset<unknown> {
    return derive(this, "mapPartitions", (call, plan) => mapPartitions(call, plan, f, false, preserves));
  }

  mapPartitionsWithIndex<K extends Tupled, V extends Tupled>(
    f: (index: number, records: Iterable<T>) => Emitted<Pair<K, V>>,
    preservesPartitioning?: Preserving,
  ): Dataset<[K, V]>;
  mapPartitionsWithIndex<U extends Tupled>(
    f: (index: number, records: Iterable<T>) => Emitted<U>,
    preservesPartitioning?: Preserving,
  ): Dataset<U>;
  mapPartitionsWithIndex(f: unknown, preserves?: Preserving): Dataset<unknown> {
    return derive(this, "mapPartitionsWithIndex", (call, plan) =>
      mapPartitions(call, plan, f, true, preserves),
    );
  }

  /** Each partition as one array, which must fit in a task's memory. */
  glom(): Dataset<T[]> {
    return derive(this, "glom", (call, plan) => call.narrow(plan, "partition", builtin("glom")));
  }

  keyBy<K extends Tupled>(f: (record: T) => K): Dataset<[K, T]> {
    return derive(this, "keyBy", (call, plan) => keyBy(call, plan, call.callback(f)));
  }

  keys<K = Untyped>(this: Pairs<K, unknown>): Dataset<K> {
    return derive(this, "keys", (call, plan) => call.narrow(plan, "map", builtin("key")));
  }

  values<V = Untyped>(this: Pairs<unknown, V>): Dataset<V> {
    return derive(this, "values", (call, plan) => call.narrow(plan, "map", builtin("value")));
  }

  /** Unlike `map`, keeps the partitioner. */
  mapValues<K = Untyped, V = Untyped, U extends Tupled = Untyped>(
    this: Pairs<K, V>,
    f: (value: V) => U,
  ): Dataset<[K, U]> {
    return derive(this, "mapValues", (call, plan) =>
      call.narrow(plan, "map", builtin("mapValues", call.callback(f)), true),
    );
  }

  flatMapValues<K = Untyped, V = Untyped, U extends Tupled = Untyped>(
    this: Pairs<K, V>,
    f: (value: V) => Iterable<U>,
  ): Dataset<[K, U]> {
    return derive(this, "flatMapValues", (call, plan) =>
      call.narrow(plan, "flatMap", builtin("flatMapValues", call.callback(f)), true),
    );
  }

  /** All records of both, repeats included. Datasets that are partitioned alike stay so. */
  union(...others: readonly Dataset<T>[]): Dataset<T>;
  union<U>(...others: readonly Dataset<U>[]): Dataset<T | U>;
  union(...others: readonly unknown[]): Dataset<unknown> {
    return derive(this, "union", (call, plan) =>
      call.step({ kind: "union", inputs: [plan, ...others.map((other) => call.planOf(other))] }),
    );
  }

  /** Merges neighbouring partitions, so the steps before it run in fewer tasks too. With `shuffle` it is `repartition`. */
  coalesce(
    partitions: number | CountOptions,
    shuffle: boolean | { readonly shuffle?: boolean } = false,
  ): Dataset<T> {
    return derive(this, "coalesce", (call, input) => {
      const shuffles =
        typeof shuffle === "object" ? (call.options(shuffle, ["shuffle"]).shuffle ?? false) : shuffle;
      return call.step({
        kind: call.flag(shuffles, "shuffle") ? "repartition" : "coalesce",
        input,
        count: call.requiredCount(partitions),
      });
    });
  }

  /** Each record is expected `fraction` times. One dataset gives the same sample to every action. */
  sample(withReplacement: boolean, fraction: number, seed?: number): Dataset<T> {
    return derive(this, "sample", (call: Call, plan) => {
      if (seed === undefined) seed = call.seed(plan);
      const most = call.flag(withReplacement, "withReplacement") ? Infinity : 1;
      call.expect(
        Number.isFinite(fraction) && fraction >= 0 && fraction <= most,
        `a fraction from 0 to ${most}`,
        fraction,
      );
      return call.narrow(
        plan,
        "partition",
        builtin("sample", withReplacement, fraction, call.whole(seed, "the seed")),
        true,
      );
    });
  }

  /** Pairs records by position. Both sides need the same partitions, each with the same number of records. */
  zip<U>(other: Dataset<U>): Dataset<[T, U]> {
    return derive(this, "zip", (call, plan) =>
      call.step({ kind: "zip", inputs: [plan, call.planOf(other)] }),
    );
  }

  /** Numbers the records from 0. It takes an extra pass, to count each partition. */
  zipWithIndex(): Dataset<[T, number]> {
    return derive(this, "zipWithIndex", (call, input) => call.step({ kind: "zipWithIndex", input }));
  }

  /** Numbers the records with gaps, and no extra pass. */
  zipWithUniqueId(): Dataset<[T, number]> {
    return derive(this, "zipWithUniqueId", (call, input) => call.step({ kind: "zipWithUniqueId", input }));
  }

  // Wide: these shuffle, unless their input is already partitioned as they need.

  /** Deals the records out evenly. */
  repartition(partitions: number | CountOptions): Dataset<T> {
    return derive(this, "repartition", (call, input) =>
      call.step({ kind: "repartition", input, count: call.requiredCount(partitions) }),
    );
  }

  partitionBy<K = Untyped, V = Untyped>(this: Pairs<K, V>, partitions: PartitionsOf<K>): Dataset<[K, V]> {
    return derive(this, "partitionBy", (call, input) =>
      call.step({ kind: "partitionBy", input, target: call.target(partitions) }),
    );
  }

  distinct(partitions?: Partitions<T>): Dataset<T> {
    return derive(this, "distinct", (call, input) =>
      call.step({ kind: "distinct", input, target: call.target(partitions) }),
    );
  }

  /** The records that are not in `other`, repeats included. */
  subtract(other: Dataset<T>, partitions?: Partitions<T>): Dataset<T> {
    return derive(this, "subtract", (call, plan) =>
      compose.subtract(call, [plan, call.planOf(other)], call.target(partitions, "first"), false),
    );
  }

  subtractByKey<K = Untyped, V = Untyped>(
    this: Pairs<K, V>,
    other: Pairs<K, unknown>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, V]> {
    return derive(this, "subtractByKey", (call, plan) =>
      compose.subtract(call, [plan, call.planOf(other)], call.target(partitions, "first"), true),
    );
  }

  /** The records that are in both, once each. */
  intersection(other: Dataset<T>, partitions?: Partitions<T>): Dataset<T> {
    return derive(this, "intersection", (call, plan) =>
      compose.intersection(call, [plan, call.planOf(other)], call.target(partitions)),
    );
  }

  /** Every record with every one of `other`. Each pair of partitions makes a task, which computes both. */
  cartesian<U>(other: Dataset<U>): Dataset<[T, U]> {
    return derive(this, "cartesian", (call, plan) =>
      call.step({ kind: "cartesian", inputs: [plan, call.planOf(other)] }),
    );
  }

  groupBy<K extends Tupled>(f: (record: T) => K, partitions?: PartitionsOf<K>): Dataset<[K, Iterable<T>]> {
    return derive(this, "groupBy", (call, plan) =>
      compose.groupByKey(call, keyBy(call, plan, call.callback(f)), call.target(partitions, plan)),
    );
  }

  /** Shuffles every record. Where the values are only added up, `reduceByKey` moves far fewer. */
  groupByKey<K = Untyped, V = Untyped>(
    this: Pairs<K, V>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, Iterable<V>]> {
    return derive(this, "groupByKey", (call, plan) =>
      compose.groupByKey(call, plan, call.target(partitions)),
    );
  }

  /** As `groupByKey`, with each key's values in the order of `valueKey`. */
  groupByKeySorted<K = Untyped, V = Untyped>(
    this: Pairs<K, V>,
    valueKey: (value: V) => unknown,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, Iterable<V>]> {
    return derive(this, "groupByKeySorted", (call, plan) =>
      compose.groupByKeySorted(call, plan, call.sortKey(valueKey), call.target(partitions)),
    );
  }

  /** `f` must be associative: it runs before the shuffle and after. */
  reduceByKey<K = Untyped, V extends Tupled = Untyped>(
    this: Pairs<K, V>,
    f: Reducer<V>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, V]>;
  reduceByKey<K, V, R extends Grown<V>>(
    this: Pairs<K, V>,
    f: (a: NoInfer<V>, b: NoInfer<V>) => R,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, Reduced<V, R>]>;
  reduceByKey(f: unknown, partitions?: unknown): Dataset<unknown> {
    return combine(this, "reduceByKey", partitions, (call) => compose.reducing(call.callback(f)));
  }

  /** Each key starts from a copy of `zero` in each partition, so `zero` must change nothing. */
  foldByKey<K = Untyped, V extends Tupled = Untyped>(
    this: Pairs<K, V>,
    zero: NoInfer<V>,
    f: Reducer<V>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, V]>;
  foldByKey<K, V, R extends Grown<V>>(
    this: Pairs<K, V>,
    zero: NoInfer<Grown<V>>,
    f: (a: NoInfer<V>, b: NoInfer<V>) => R,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, Reduced<V, R>]>;
  foldByKey(zero: unknown, f: unknown, partitions?: unknown): Dataset<unknown> {
    return combine(this, "foldByKey", partitions, (call) => {
      const fn = call.callback(f);
      return compose.folding(call, zero, fn, fn);
    });
  }

  /** Each key gets its own copy of `zero`, which `add` and `merge` may change in place. */
  aggregateByKey<K = Untyped, V = Untyped, U = Untyped>(
    this: Pairs<K, V>,
    zero: U,
    add: (total: U, value: V) => U,
    merge: Reducer<U>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, U]> {
    return combine(this, "aggregateByKey", partitions, (call) =>
      compose.folding(call, zero, call.callback(add), call.callback(merge)),
    );
  }

  combineByKey<K = Untyped, V = Untyped, C = Untyped>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (combiner: C, value: V) => C,
    merge: Reducer<C>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, C]>;
  combineByKey<K = Untyped, V = Untyped, C = Untyped>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (combiner: C, value: V) => NoInfer<Widen<C>>,
    merge: (a: C, b: C) => NoInfer<Widen<C>>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, Widen<C>]>;
  combineByKey(create: unknown, add: unknown, merge: unknown, partitions?: unknown): Dataset<unknown> {
    return combine(this, "combineByKey", partitions, (call) => ({
      create: call.callback(create),
      add: call.callback(add),
      merge: call.callback(merge),
    }));
  }

  /** Each key of any side, with its values from every side. */
  cogroup<K = Untyped, V = Untyped, W = Untyped>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [Iterable<V>, Iterable<W>]]>;
  cogroup<K = Untyped, V = Untyped, W = Untyped, X = Untyped>(
    this: Pairs<K, V>,
    second: Pairs<K, W>,
    third: Pairs<K, X>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [Iterable<V>, Iterable<W>, Iterable<X>]]>;
  cogroup<K = Untyped, V = Untyped, W = Untyped, X = Untyped, Y = Untyped>(
    this: Pairs<K, V>,
    second: Pairs<K, W>,
    third: Pairs<K, X>,
    fourth: Pairs<K, Y>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [Iterable<V>, Iterable<W>, Iterable<X>, Iterable<Y>]]>;
  cogroup(other: unknown, ...rest: unknown[]): Dataset<unknown> {
    return derive(this, "cogroup", (call, plan) => {
      const target = call.target(planned.has(rest.at(-1) as object) ? undefined : rest.pop());
      return call.step({
        kind: "cogroup",
        inputs: [plan, ...[other, ...rest].map((each) => call.planOf(each))],
        keyedBy: "pair",
        target,
      });
    });
  }

  join<K = Untyped, V = Untyped, W = Untyped>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [V, W]]> {
    return join(this, "join", other, partitions, false, false);
  }

  leftOuterJoin<K = Untyped, V = Untyped, W = Untyped>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [V, W | undefined]]> {
    return join(this, "leftOuterJoin", other, partitions, true, false);
  }

  rightOuterJoin<K = Untyped, V = Untyped, W = Untyped>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [V | undefined, W]]> {
    return join(this, "rightOuterJoin", other, partitions, false, true);
  }

  fullOuterJoin<K = Untyped, V = Untyped, W = Untyped>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: PartitionsOf<K>,
  ): Dataset<[K, [V | undefined, W | undefined]]> {
    return join(this, "fullOuterJoin", other, partitions, true, true);
  }

  /** A stable sort. It takes an extra pass, to sample the keys. */
  sortBy(
    f: (record: T) => unknown,
    ascending: boolean | SortOptions = true,
    partitions?: number | CountOptions,
  ): Dataset<T> {
    return derive(this, "sortBy", (call, plan) =>
      call.narrow(
        compose.sortByKey(call, keyBy(call, plan, call.sortKey(f)), ascending, partitions),
        "map",
        builtin("value"),
      ),
    );
  }

  sortByKey<K = Untyped, V = Untyped>(
    this: Pairs<K, V>,
    ascending: boolean | SortOptions = true,
    partitions?: number | CountOptions,
  ): Dataset<[K, V]> {
    return derive(this, "sortByKey", (call, plan) => compose.sortByKey(call, plan, ascending, partitions));
  }

  repartitionAndSortWithinPartitions<K = Untyped, V = Untyped>(
    this: Pairs<K, V>,
    partitions: PartitionsOf<K>,
  ): Dataset<[K, V]> {
    return derive(this, "repartitionAndSortWithinPartitions", (call, input) =>
      compose.sortWithin(call, call.step({ kind: "partitionBy", input, target: call.target(partitions) })),
    );
  }

  // How it runs.

  /** Keeps each partition in the store once an action has computed it, until the run ends. */
  persist(): this {
    const [{ session }, plan] = begin(this, "persist");
    if (!session.persisted.has(plan)) session.persisted.set(plan, new Set());
    return this;
  }

  cache(): this {
    return this.persist();
  }

  unpersist(): this {
    const [{ session }, plan] = begin(this, "unpersist");
    session.unpersist(plan);
    return this;
  }

  /** The records as rows. Without a schema, an extra pass finds the columns that hold them all. */
  toDF<R = Row>(schema?: RowSchema): DataFrame<R> {
    return crossing.toDF(...begin(this, "toDF"), schema);
  }

  /** Sets these for the stage that computes this dataset. */
  withOptions(options: StageOptions): Dataset<T> {
    return derive(this, "withOptions", (call, input) => {
      const given = Object.entries(call.options(options, ["maxTasks", "memory", "attempts"])).filter(
        ([, value]) => value !== undefined,
      );
      for (const [name, value] of given) call.whole(value, name, 1);
      return call.step({ kind: "tune", input, options: Object.fromEntries(given) });
    });
  }
}

function derive<U>(from: object, name: string, build: (call: Call, plan: Plan) => Plan): Dataset<U> {
  const [call, plan] = begin(from, name);
  return new Dataset(call.session, build(call, plan));
}

function keyBy(call: Call, plan: Plan, keyOf: Closure): Plan {
  return call.narrow(plan, "map", builtin("keyBy", keyOf));
}

function combine<U>(
  from: object,
  name: string,
  partitions: unknown,
  aggregator: (call: Call) => Aggregator,
): Dataset<U> {
  return derive(from, name, (call, input) =>
    call.step({ kind: "combine", input, aggregator: aggregator(call), target: call.target(partitions) }),
  );
}

function join<U>(
  from: object,
  name: string,
  other: unknown,
  partitions: unknown,
  ...keeps: [left: boolean, right: boolean]
): Dataset<U> {
  return derive(from, name, (call, plan) =>
    compose.join(call, [plan, call.planOf(other)], call.target(partitions), ...keeps),
  );
}

function mapPartitions(
  call: Call,
  plan: Plan,
  f: unknown,
  withIndex: boolean,
  preserves: Preserving = false,
): Plan {
  const keepsKeys =
    typeof preserves === "object"
      ? call.options(preserves, ["preservesPartitioning"]).preservesPartitioning
      : preserves;
  const fn: Closure = builtin("mapPartitions", call.asyncCallback(f), withIndex);
  return call.narrow(plan, "partition", fn, call.flag(keepsKeys ?? false, "preservesPartitioning"));
}

function asyncSettings(call: Call, options: AsyncOptions | undefined): AsyncSettings {
  const { concurrency, retries, ratePerSecond, timeoutMs } = call.options(options, [
    "concurrency",
    "ratePerSecond",
    "retries",
    "timeoutMs",
  ]);
  return {
    concurrency: call.whole(concurrency ?? ASYNC_CONCURRENCY_DEFAULT, "concurrency", 1),
    retries: call.whole(retries ?? 0, "retries", 0),
    ratePerSecond: ratePerSecond === undefined ? undefined : call.positive(ratePerSecond, "ratePerSecond"),
    timeoutMs: timeoutMs === undefined ? undefined : call.positive(timeoutMs, "timeoutMs"),
  };
}

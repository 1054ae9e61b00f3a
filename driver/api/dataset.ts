/** The transformations of any records. Those of pairs are in pairs.ts, and the actions in actions.ts. */
import { crossing } from "../frames/crossing.ts";
import type { Row } from "../frames/actions.ts";
import type { DataFrame } from "../frames/data-frame.ts";
import type { RowSchema } from "../frames/from-records.ts";
import { builtin, type StageOptions } from "../plan/plan.ts";
import { begin } from "./call.ts";
import * as compose from "./compose.ts";
import { derive } from "./derive.ts";
import * as narrow from "./narrow.ts";
import { PairOperators, type PartitionsOf } from "./pairs.ts";
import type {
  AsyncOptions,
  CountOptions,
  Emitted,
  ItemOf,
  Pair,
  Partitions,
  SortOptions,
  Tupled,
} from "./types.ts";

type Signal = { readonly signal: AbortSignal };

/**
 * Records in partitions, as Spark's RDD. A transformation runs nothing and returns a new dataset. Its callback
 * sees captured values as they are at that moment.
 */
export class Dataset<out T> extends PairOperators<T> {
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
    return derive(this, "mapAsync", (call, plan) => narrow.mapAsync(call, plan, f, options));
  }

  /** `f` may be async or a generator. With `preservesPartitioning` it promises to leave the keys as they are. */
  mapPartitions<K extends Tupled, V extends Tupled>(
    f: (records: Iterable<T>) => Emitted<Pair<K, V>>,
    preservesPartitioning?: narrow.Preserving,
  ): Dataset<[K, V]>;
  mapPartitions<U extends Tupled>(
    f: (records: Iterable<T>) => Emitted<U>,
    preservesPartitioning?: narrow.Preserving,
  ): Dataset<U>;
  mapPartitions(f: unknown, preserves?: narrow.Preserving): Dataset<unknown> {
    return derive(this, "mapPartitions", (call, plan) =>
      narrow.mapPartitions(call, plan, f, false, preserves),
    );
  }

  mapPartitionsWithIndex<K extends Tupled, V extends Tupled>(
    f: (index: number, records: Iterable<T>) => Emitted<Pair<K, V>>,
    preservesPartitioning?: narrow.Preserving,
  ): Dataset<[K, V]>;
  mapPartitionsWithIndex<U extends Tupled>(
    f: (index: number, records: Iterable<T>) => Emitted<U>,
    preservesPartitioning?: narrow.Preserving,
  ): Dataset<U>;
  mapPartitionsWithIndex(f: unknown, preserves?: narrow.Preserving): Dataset<unknown> {
    return derive(this, "mapPartitionsWithIndex", (call, plan) =>
      narrow.mapPartitions(call, plan, f, true, preserves),
    );
  }

  /** Each partition as one array, which must fit in a task's memory. */
  glom(): Dataset<T[]> {
    return derive(this, "glom", (call, plan) => call.narrow(plan, "partition", builtin("glom")));
  }

  keyBy<K extends Tupled>(f: (record: T) => K): Dataset<[K, T]> {
    return derive(this, "keyBy", (call, plan) => narrow.keyBy(call, plan, call.callback(f)));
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
    return derive(this, "sample", (call, plan) => narrow.sample(call, plan, withReplacement, fraction, seed));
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
      compose.groupByKey(call, narrow.keyBy(call, plan, call.callback(f)), call.target(partitions, plan)),
    );
  }

  /** A stable sort. It takes an extra pass, to sample the keys. */
  sortBy(
    f: (record: T) => unknown,
    ascending: boolean | SortOptions = true,
    partitions?: number | CountOptions,
  ): Dataset<T> {
    return derive(this, "sortBy", (call, plan) =>
      compose.sortByKey(call, narrow.keyBy(call, plan, call.sortKey(f)), ascending, partitions, true),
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

/** The transformations of `Dataset` that need pairs, as in Spark's `PairRDDFunctions`. */
import type { Aggregator } from "../../core/stage.ts";
import { builtin } from "../plan/plan.ts";
import { Actions } from "./actions.ts";
import { type Call, planned } from "./call.ts";
import * as compose from "./compose.ts";
import type { Dataset } from "./dataset.ts";
import { derive } from "./derive.ts";
import type {
  CountOptions,
  Grown,
  Pair,
  Partitions,
  Reduced,
  Reducer,
  SortOptions,
  Tupled,
  Untyped,
  Widen,
} from "./types.ts";

type Pairs<K, V> = Dataset<Pair<K, V>>;
/** A `HashPartitioner` takes any key, which must not make the keys `unknown`. */
export type PartitionsOf<K> = Partitions<NoInfer<K>>;

export abstract class PairOperators<out T> extends Actions<T> {
  // Narrow.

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

  // Wide: these shuffle, unless their input is already partitioned as they need.

  partitionBy<K = Untyped, V = Untyped>(this: Pairs<K, V>, partitions: PartitionsOf<K>): Dataset<[K, V]> {
    return derive(this, "partitionBy", (call, input) =>
      call.step({ kind: "partitionBy", input, target: call.target(partitions) }),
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

/** The methods of `Dataset` that run it. */
import { inspect } from "node:util";
import { DRIVER_ONLY } from "../../core/api/handles.ts";
import type { Partitioner } from "../../core/api/partitioners.ts";
import { FanwiseError } from "../../core/errors.ts";
import { checkSequenceOptions, type SequenceOptions } from "../../core/formats/sequence.ts";
import { builtin, type Plan } from "../plan/plan.ts";
import type { Session } from "../session.ts";
import { begin, planned } from "./call.ts";
import { reducing } from "./compose.ts";
import { collect, collectMap, iterate, lookup, take } from "./gather.ts";
import {
  aggregate,
  aggregateInTree,
  least,
  nonEmpty,
  reduceInTree,
  statsOf,
  summarise,
  tally,
} from "./reduce.ts";
import { save, saveOptions } from "./save.ts";
import type { Comparator, Grown, Pair, Reduced, Reducer, SaveOptions, Stats, Untyped } from "./types.ts";

export abstract class Actions<out T> {
  /** @internal */
  constructor(session: Session, plan: Plan) {
    planned.set(this, { session, plan });
    session.journal?.marks.idOf(plan.label);
  }

  /** Every record, in the order of the partitions. */
  async collect(): Promise<T[]> {
    return collect(...begin(this, "collect"));
  }

  /** The pairs as a `Map` whose keys compare by value. Of several values for one key, the last is kept. */
  async collectAsMap<K = Untyped, V = Untyped>(this: Actions<Pair<K, V>>): Promise<Map<K, V>> {
    const [call, plan] = begin(this, "collectAsMap");
    // The step only checks that each record is a pair.
    return collectMap(call, call.narrow(plan, "map", builtin("mapValues", builtin("identity"))));
  }

  async count(): Promise<number> {
    const counts = await summarise<number>(begin(this, "count"), builtin("count"));
    return counts.reduce((a, b) => a + b, 0);
  }

  async countByKey<K = Untyped>(this: Actions<Pair<K, unknown>>): Promise<Map<K, number>> {
    const [call, plan] = begin(this, "countByKey");
    return tally(call, call.narrow(plan, "map", builtin("mapValues", builtin("constant", 1)), true));
  }

  async countByValue(): Promise<Map<T, number>> {
    const [call, plan] = begin(this, "countByValue");
    return tally(call, call.narrow(plan, "map", builtin("withValue", 1)));
  }

  /** Rejects if there are no records. */
  async first(): Promise<T> {
    const [call, plan] = begin(this, "first");
    return nonEmpty(call, await take<T>(call, plan, 1))[0];
  }

  async isEmpty(): Promise<boolean> {
    const [call, plan] = begin(this, "isEmpty");
    return (await take(call, call.narrow(plan, "map", builtin("constant", 0)), 1)).length === 0;
  }

  /** The first records. Only as many partitions are computed as it takes to find them. */
  async take(count: number): Promise<T[]> {
    const [call, plan] = begin(this, "take");
    return take(call, plan, call.whole(count, "the count"));
  }

  /** The greatest records, greatest first. */
  async top(count: number, compare?: Comparator<T>): Promise<T[]> {
    return least(...begin(this, "top"), count, true, compare);
  }

  /** The least records, least first. */
  async takeOrdered(count: number, compare?: Comparator<T>): Promise<T[]> {
    return least(...begin(this, "takeOrdered"), count, false, compare);
  }

  async min(compare?: Comparator<T>): Promise<T> {
    const [call, plan] = begin(this, "min");
    return nonEmpty(call, await least(call, plan, 1, false, compare))[0];
  }

  async max(compare?: Comparator<T>): Promise<T> {
    const [call, plan] = begin(this, "max");
    return nonEmpty(call, await least(call, plan, 1, true, compare))[0];
  }

  /** The values of one key. With a partitioner, only that key's partition is computed. */
  async lookup<K = Untyped, V = Untyped>(this: Actions<Pair<K, V>>, key: NoInfer<K>): Promise<V[]> {
    return lookup(...begin(this, "lookup"), key);
  }

  /** Rejects if there are no records. `f` must be associative. */
  reduce(f: Reducer<T>): Promise<T>;
  reduce<V, R extends Grown<V>>(this: Actions<V>, f: (a: V, b: V) => R): Promise<Reduced<V, R>>;
  async reduce<R>(f: Reducer<R>): Promise<R> {
    const [call, plan] = begin(this, "reduce");
    return nonEmpty(call, await summarise<R>([call, plan], builtin("reduce", call.callback(f)))).reduce(
      (a, b) => f(a, b),
    );
  }

  /** `zero` starts each partition and the merge, so it must change nothing. */
  fold(zero: T, f: Reducer<T>): Promise<T>;
  fold<V, R extends Grown<V>>(
    this: Actions<V>,
    zero: NoInfer<Grown<V>>,
    f: (a: V, b: V) => R,
  ): Promise<Reduced<V, R>>;
  async fold<R>(zero: R, f: Reducer<R>): Promise<R> {
    return aggregate(...begin(this, "fold"), zero, f, f);
  }

  /** Each partition adds its records to a copy of `zero`, and the driver merges the results into another. */
  async aggregate<U>(zero: U, add: (total: U, record: T) => U, merge: Reducer<U>): Promise<U> {
    return aggregate(...begin(this, "aggregate"), zero, add, merge);
  }

  /** As `reduce`, but tasks do most of the merging, in up to `depth` levels. */
  treeReduce(f: Reducer<T>, depth?: number): Promise<T>;
  treeReduce<V, R extends Grown<V>>(
    this: Actions<V>,
    f: (a: V, b: V) => R,
    depth?: number,
  ): Promise<Reduced<V, R>>;
  async treeReduce<R>(f: Reducer<R>, depth = 2): Promise<R> {
    const [call, plan] = begin(this, "treeReduce");
    const fn = call.callback(f);
    return nonEmpty(
      call,
      await reduceInTree<R>(call, plan, depth, builtin("reduce", fn), reducing(fn)),
    ).reduce((a, b) => f(a, b));
  }

  /** As `aggregate`, but tasks do most of the merging, in up to `depth` levels. */
  async treeAggregate<U>(zero: U, add: (total: U, record: T) => U, merge: Reducer<U>, depth = 2): Promise<U> {
    return aggregateInTree(...begin(this, "treeAggregate"), zero, add, merge, depth);
  }

  async sum(this: Actions<number>): Promise<number> {
    return (await statsOf(...begin(this, "sum"))).sum;
  }

  /** As in Spark, 0 if there are no records. */
  async mean(this: Actions<number>): Promise<number> {
    return (await statsOf(...begin(this, "mean"))).mean;
  }

  async stdev(this: Actions<number>): Promise<number> {
    return (await statsOf(...begin(this, "stdev"))).stdev;
  }

  async sampleStdev(this: Actions<number>): Promise<number> {
    return (await statsOf(...begin(this, "sampleStdev"))).sampleStdev;
  }

  async stats(this: Actions<number>): Promise<Stats> {
    return statsOf(...begin(this, "stats"));
  }

  /** Calls `f` at least once for each record, and awaits it. */
  async foreach(f: (record: T) => unknown): Promise<void> {
    const [call, plan] = begin(this, "foreach");
    await summarise([call, plan], builtin("foreach", call.asyncCallback(f)));
  }

  async foreachPartition(f: (records: Iterable<T>) => unknown): Promise<void> {
    const [call, plan] = begin(this, "foreachPartition");
    await summarise([call, plan], builtin("foreachPartition", call.asyncCallback(f)), false);
  }

  /** The records of `collect`, with only one partition on the driver at a time. */
  toLocalIterator(): AsyncGenerator<T, void, undefined> {
    return iterate(...begin(this, "toLocalIterator"));
  }

  /** One line for each record: a string as it is, an object or array as JSON. */
  async saveAsTextFile(path: string, options?: SaveOptions): Promise<void> {
    const [call, plan] = begin(this, "saveAsTextFile");
    return save(call, plan, "text", path, saveOptions(call, options));
  }

  async saveAsJsonLines(path: string, options?: SaveOptions): Promise<void> {
    const [call, plan] = begin(this, "saveAsJsonLines");
    return save(call, plan, "jsonLines", path, saveOptions(call, options));
  }

  /** Keeps any record exactly, and the partitioner too, for `objectFile`. */
  async saveAsObjectFile(path: string, options?: SaveOptions): Promise<void> {
    const [call, plan] = begin(this, "saveAsObjectFile");
    return save(call, plan, "objects", path, saveOptions(call, options));
  }

  /** Hadoop's format for pairs. */
  async saveAsSequenceFile(
    this: Actions<Pair<unknown, unknown>>,
    path: string,
    options?: Pick<SaveOptions, "mode"> & SequenceOptions,
  ): Promise<void> {
    const [call, plan] = begin(this, "saveAsSequenceFile");
    const { mode, ...rest } = call.options(options, [
      "mode",
      "compression",
      "compressionType",
      "keyType",
      "valueType",
    ]);
    checkSequenceOptions(rest);
    return save(call, plan, "sequence", path, { mode, ...rest });
  }

  /** For a sorted dataset this takes its sample. */
  async getNumPartitions(): Promise<number> {
    const [{ session, label }, plan] = begin(this, "getNumPartitions");
    return session.act(label, async (action) => (await action.planner.asWritten(plan)).partitions);
  }

  /** What placed the keys, if that is known. Another dataset partitioned by it joins this one with no shuffle. */
  async getPartitioner(): Promise<Partitioner | undefined> {
    const [{ session, label }, plan] = begin(this, "getPartitioner");
    return session.act(
      label,
      async (action) => (await action.planner.asWritten(plan)).partitioning?.partitioner,
    );
  }

  /** The stages that an action would run, one on each line. No task runs. */
  async explain(): Promise<string> {
    const [{ session, label }, plan] = begin(this, "explain");
    return session.act(label, (action) => action.explain((planner) => planner.fragmentOf(plan)));
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "a dataset";
  }

  /** @internal */
  toJSON(): never {
    throw new FanwiseError(
      "BAD_JOB",
      "A dataset is only a plan, and has no JSON. Await an action on it, such as collect().",
    );
  }

  /** @internal */
  [inspect.custom](): string {
    return `Dataset { ${planned.get(this)?.plan.label.name} }`;
  }
}

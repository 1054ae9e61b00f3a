/** The ways in which actions bring records to the driver. */
import type { Closure } from "../../core/code/closure.ts";
import { newKeyMap } from "../../core/keys/key-map.ts";
import { MAP_SIZE_MAX } from "../../core/limits.ts";
import { checkPartition } from "../../core/operators/scatter.ts";
import { resultTooLarge } from "../../core/result-size.ts";
import type { Aggregator } from "../../core/stage.ts";
import { mergeMoments, type Moments, noMoments } from "../../core/stats.ts";
import { Action } from "../action.ts";
import { checkHeap } from "../heap.ts";
import { type Partitioning, partitioningOf } from "../plan/partitioning.ts";
import { builtin, type Plan } from "../plan/plan.ts";
import type { Call } from "./call.ts";
import { mergeInTree } from "./compose.ts";
import type { Pair, Stats } from "./types.ts";

/** A `Map` that grows holds its old table and one twice as large, and keys that are not strings have a second. */
const MAP_BYTES_PER_KEY = 120;
const KEYS_PER_LOOK = 2 ** 14;
/** Past this many candidates from all partitions, a task chooses among them in place of the driver. */
const CANDIDATES_MAX = 100_000;

export function collect<T>({ session, label }: Call, plan: Plan): Promise<T[]> {
  return session.act(label, (action) => action.collect(plan));
}

/** With `areDistinct`, too many keys are refused before any is added. */
export function collectMap<K, V>(
  { session, label }: Call,
  plan: Plan,
  areDistinct = false,
): Promise<Map<K, V>> {
  return session.act(label, async (action) => {
    const pairs = await action.collect<Pair<K, V>>(plan);
    const tooMany = (): Error =>
      resultTooLarge(`has over ${MAP_SIZE_MAX.toLocaleString("en-US")} keys, the most that a Map can hold`);
    if (areDistinct && pairs.length > MAP_SIZE_MAX) throw tooMany();
    const map = newKeyMap<K, V>();
    for (const [key, value] of pairs) {
      const { size } = map;
      if (size === MAP_SIZE_MAX && !map.has(key)) throw tooMany();
      if (map.set(key, value).size > size && map.size % KEYS_PER_LOOK === 0)
        checkHeap(size * MAP_BYTES_PER_KEY);
    }
    return map;
  });
}

/** `choose` keeps at most `count` of a partition's records. What it keeps of all comes in the order of the partitions. */
export function candidates<T>(call: Call, plan: Plan, choose: Closure, count: number): Promise<T[]> {
  return call.session.act(call.label, async (action) => {
    const chosen = call.inParts(plan, choose);
    const { partitions } = await action.fragmentOf(chosen);
    if (partitions <= 2 || partitions * count <= CANDIDATES_MAX) return action.collect(chosen);
    return action.collect(call.inParts(call.step({ kind: "repartition", input: chosen, count: 1 }), choose));
  });
}

export function take<T>(call: Call, plan: Plan, count: number): Promise<T[]> {
  return call.session.act(call.label, async (action) => {
    const stage = await action.stageOf(call.narrow(plan, "partition", builtin("limit", count)));
    return action.fetchFirst(stage, count);
  });
}

export async function* iterate<T>({ session, label }: Call, plan: Plan): AsyncGenerator<T, void, undefined> {
  session.executor.checkOpen();
  const action = new Action(session, label);
  try {
    const stage = await action.step(() => action.stageOf(plan));
    for (let partition = 0; partition < stage.partitions; partition++)
      yield* await action.step(() => action.fetch<T>(stage, [partition]));
  } finally {
    action.release();
  }
}

export function lookup<V>(call: Call, plan: Plan, key: unknown): Promise<V[]> {
  const values = call.narrow(
    call.narrow(plan, "filter", builtin("hasKey", call.value(key))),
    "map",
    builtin("value"),
  );
  return call.session.act(call.label, async (action) => {
    const { partitioning } = await action.planner.asWritten(plan);
    return action.fetch(
      await action.stageOf(values),
      partitioning && partitionsHolding(key, partitioning, call),
    );
  });
}

function partitionsHolding(
  key: unknown,
  { id, count, partitioner }: Partitioning,
  { session, label }: Call,
): number[] | undefined {
  // The user's partitioner may have changed since it placed the keys.
  if (partitioner === undefined || partitioningOf(partitioner, session.shipper, label).id !== id)
    return undefined;
  return [checkPartition(partitioner.getPartition(key), key, count)];
}

/** `first` boils each partition down, `aggregator` merges the results in rounds, and `last` finishes each partition. */
export function reduceInTree<R>(
  call: Call,
  plan: Plan,
  depth: number,
  first: Closure,
  aggregator: Aggregator,
  last?: Closure,
): Promise<R[]> {
  call.whole(depth, "the depth", 1);
  return call.session.act(call.label, async (action) => {
    const partials = call.inParts(plan, first, !aggregator.isZeroFelt);
    const { partitions } = await action.fragmentOf(partials);
    const merged = mergeInTree(call, partials, partitions, depth, aggregator);
    return action.collect(last ? call.inParts(merged, last, !aggregator.isZeroFelt) : merged);
  });
}

export async function statsOf(call: Call, plan: Plan): Promise<Stats> {
  const all = await collect<Moments>(call, call.inParts(plan, builtin("moments")));
  const { count, sum, mean, min, max, squares } = all.reduce(mergeMoments, noMoments());
  const [variance, sampleVariance] = [squares / count, count > 1 ? squares / (count - 1) : NaN];
  return {
    count,
    sum,
    // The running mean guards against overflow, but is a few digits less exact.
    mean: count > 0 && (Number.isFinite(sum) || !Number.isFinite(mean)) ? sum / count : mean,
    min,
    max,
    variance,
    stdev: Math.sqrt(variance),
    sampleVariance,
    sampleStdev: Math.sqrt(sampleVariance),
  };
}

/** The actions that boil each partition down in its task, and merge what is left on the driver. */
import { orderOf } from "../../core/builtins/order.ts";
import type { Closure } from "../../core/code/closure.ts";
import { copier } from "../../core/codec/batch.ts";
import { sorted } from "../../core/keys/compare.ts";
import type { Callback } from "../../core/operators/operator.ts";
import type { Aggregator } from "../../core/stage.ts";
import { mergeMoments, type Moments, noMoments } from "../../core/stats.ts";
import { builtin, type Plan } from "../plan/plan.ts";
import type { Call } from "./call.ts";
import { folding, isBlank, mergeInTree, reducing } from "./compose.ts";
import { collect, collectMap } from "./gather.ts";
import type { Comparator, Reducer, Stats } from "./types.ts";

/** Past this many candidates from all partitions, a task chooses among them in place of the driver. */
const CANDIDATES_MAX = 100_000;

export function summarise<R>([call, plan]: [Call, Plan], fn: Closure, inParts = true): Promise<R[]> {
  return collect(call, call.inParts(plan, fn, inParts));
}

export async function tally<K>(call: Call, input: Plan): Promise<Map<K, number>> {
  const counts = call.step({
    kind: "combine",
    input,
    aggregator: reducing(builtin("plus")),
    target: call.target(undefined),
  });
  return collectMap(call, counts, true);
}

export async function aggregate<U>(
  call: Call,
  plan: Plan,
  zero: U,
  add: unknown,
  merge: Reducer<U>,
): Promise<U> {
  call.checkCallback(merge);
  const fn = builtin("aggregate", call.value(zero), call.callback(add));
  const copy = copier(zero, call.session.shipper.classes);
  return (await summarise<U>([call, plan], fn, isBlank(zero))).reduce((a, b) => merge(a, b), copy());
}

export async function aggregateInTree<U>(
  call: Call,
  plan: Plan,
  zero: U,
  add: unknown,
  merge: Reducer<U>,
  depth: number,
): Promise<U> {
  const [start, merger] = [call.value(zero), call.callback(merge)];
  const copy = copier(zero, call.session.shipper.classes);
  const first = builtin("aggregate", start, call.callback(add));
  const totals = await reduceInTree<U>(
    call,
    plan,
    depth,
    first,
    folding(call, zero, merger, merger),
    builtin("aggregate", start, merger),
  );
  return totals.reduce((a, b) => merge(a, b), copy());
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

export async function least<T>(
  call: Call,
  plan: Plan,
  count: number,
  reversed: boolean,
  compare?: Comparator<T>,
): Promise<T[]> {
  const fn = builtin(
    "least",
    call.whole(count, "the count", 0),
    reversed,
    compare === undefined ? null : call.comparator(compare),
  );
  const best = count === 0 ? [] : await candidates<T>(call, plan, fn, count);
  return sorted(best, orderOf(compare as Callback | undefined, reversed)).slice(0, count);
}

/** `choose` keeps at most `count` of a partition's records. What it keeps of all comes in the order of the partitions. */
function candidates<T>(call: Call, plan: Plan, choose: Closure, count: number): Promise<T[]> {
  return call.session.act(call.label, async (action) => {
    const chosen = call.inParts(plan, choose);
    const { partitions } = await action.fragmentOf(chosen);
    if (partitions <= 2 || partitions * count <= CANDIDATES_MAX) return action.collect(chosen);
    return action.collect(call.inParts(call.step({ kind: "repartition", input: chosen, count: 1 }), choose));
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

export function nonEmpty<T>(call: Call, records: T[]): T[] {
  if (records.length > 0) return records;
  throw call.error(
    "has no result for an empty dataset. Check isEmpty() first, or use fold or take.",
    "EMPTY_DATASET",
  );
}

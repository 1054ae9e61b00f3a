/** The ways in which actions bring records to the driver. */
import { newKeyMap } from "../../core/keys/key-map.ts";
import { MAP_SIZE_MAX } from "../../core/limits.ts";
import { checkPartition } from "../../core/operators/scatter.ts";
import { resultTooLarge } from "../../core/result-size.ts";
import { Action } from "../action.ts";
import { checkHeap } from "../heap.ts";
import { type Partitioning, partitioningOf } from "../plan/partitioning.ts";
import { builtin, type Plan } from "../plan/plan.ts";
import type { Call } from "./call.ts";
import type { Pair } from "./types.ts";

/** A `Map` that grows holds its old table and one twice as large, and keys that are not strings have a second. */
const MAP_BYTES_PER_KEY = 120;
const KEYS_PER_LOOK = 2 ** 14;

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

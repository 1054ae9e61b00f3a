/** Built-ins that boil a partition down to a few records, for an action to merge on the driver. */
import { copier } from "../codec/batch.ts";
import { FanwiseError } from "../errors.ts";
import { sorted } from "../keys/compare.ts";
import { settled } from "../operators/narrow.ts";
import { batchesOf, type Blame, type Callback, preview } from "../operators/operator.ts";
import { addValue, noShape } from "../sql/shape.ts";
import type { Batches, PartitionFunction } from "../stage.ts";
import { addMoment, noMoments } from "../stats.ts";
import type { BuiltinEnv } from "./builtin.ts";
import { orderOf } from "./order.ts";

export function count(): PartitionFunction {
  return async function* (input) {
    let records = 0;
    for await (const batch of input) records += batch.length;
    yield [records];
  };
}

/** As `count`, after the partition's number. */
export function countOwn(): PartitionFunction {
  return async function* (input, partition) {
    for await (const [records] of count()(input, partition)) yield [[partition, records]];
  };
}

export function aggregate({ workspace, blame }: BuiltinEnv, zero: unknown, add: Callback): PartitionFunction {
  const copy = copier(zero, workspace.classes);
  return async function* (input) {
    yield [await fold(input, copy(), add, blame)];
  };
}

/** One record, or none for an empty partition. */
export function reduce({ blame }: BuiltinEnv, fn: Callback): PartitionFunction {
  const none = Symbol();
  return async function* (input) {
    const result = await fold(input, none, (sum, record) => (sum === none ? record : fn(sum, record)), blame);
    if (result !== none) yield [result];
  };
}

export function moments({ blame }: BuiltinEnv): PartitionFunction {
  return async function* (input) {
    const total = noMoments();
    await fold(input, undefined, (_, record) => addMoment(total, asNumber(record)), blame);
    yield [total];
  };
}

/** What the records are made of, for `toDF`. */
export function shape({ blame }: BuiltinEnv): PartitionFunction {
  return async function* (input) {
    const seen = noShape();
    await fold(input, undefined, (_, record) => addValue(seen, record), blame);
    yield [seen];
  };
}

/** The `count` first records in the order given, or in its reverse. */
export function least(
  _: BuiltinEnv,
  count: number,
  reversed: boolean,
  compare: Callback | null,
): PartitionFunction {
  const order = orderOf(compare, reversed);
  return async function* (input) {
    let best: unknown[] = [];
    let bar: { record: unknown } | undefined;
    for await (const batch of input) {
      for (const record of batch) if (bar === undefined || order(record, bar.record) < 0) best.push(record);
      if (best.length < 2 * count) continue;
      best = sorted(best, order).slice(0, count);
      bar = { record: best[count - 1] };
    }
    yield* batchesOf(sorted(best, order).slice(0, count));
  };
}

async function fold(input: Batches, start: unknown, add: Callback, blame: Blame): Promise<unknown> {
  let total = start;
  for await (const batch of input) {
    let at = 0;
    try {
      for (; at < batch.length; at++) total = settled(add(total, batch[at]));
    } catch (error) {
      throw blame(error, batch[at]);
    }
  }
  return total;
}

function asNumber(record: unknown): number {
  if (typeof record === "number") return record;
  throw new FanwiseError(
    "BAD_RECORD",
    `Expected a number, but got ${preview(record)}. Convert it with map, or use reduce for other types.`,
  );
}

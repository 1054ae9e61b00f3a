/** Built-ins that turn one partition's whole stream into another. */
import { FanwiseError } from "../errors.ts";
import { compareKeys } from "../keys/compare.ts";
import { RESULT_RECORDS_MAX } from "../limits.ts";
import { GroupBuilder } from "../operators/group.ts";
import { iterableOf } from "../operators/narrow.ts";
import { Batcher, batchesOf, type Callback } from "../operators/operator.ts";
import { Spool } from "../spill/spool.ts";
import type { PartitionFunction } from "../stage.ts";
import type { BuiltinEnv } from "./builtin.ts";

/** The callback reads with a plain `for`, which cannot wait for the store. So the input is gathered first. */
export function mapPartitions(
  { workspace }: BuiltinEnv,
  fn: Callback,
  withIndex: boolean,
): PartitionFunction {
  return async function* (input, partition) {
    const records = await Spool.of(input, workspace);
    const result = await (withIndex ? fn(partition, records) : fn(records));
    if (typeof result === "object" && result !== null && Symbol.asyncIterator in result) {
      const out = new Batcher();
      for await (const record of result as AsyncIterable<unknown>) if (out.push(record)) yield out.take();
      yield* out.rest();
    } else yield* batchesOf(iterableOf(result));
    // The records may have been emitted whole, so a file stays until the task ends.
    records.release();
  };
}

export function foreachPartition({ workspace }: BuiltinEnv, fn: Callback): PartitionFunction {
  return async function* (input) {
    await fn(await Spool.of(input, workspace));
    yield* [];
  };
}

export function foreach({ blame }: BuiltinEnv, fn: Callback): PartitionFunction {
  return async function* (input) {
    for await (const batch of input) {
      for (const record of batch) {
        try {
          const result = fn(record) as Partial<PromiseLike<unknown>> | undefined;
          if (typeof result?.then === "function") await (result as PromiseLike<unknown>);
        } catch (error) {
          throw blame(error, record);
        }
      }
    }
    yield* [];
  };
}

export function glom(): PartitionFunction {
  return async function* (input) {
    const all: unknown[] = [];
    for await (const batch of input) {
      if (all.length + batch.length > RESULT_RECORDS_MAX) {
        throw new FanwiseError(
          "BAD_RECORD",
          `glom cannot put over ${RESULT_RECORDS_MAX.toLocaleString("en-US")} records in one array. ` +
            "Use more partitions, or mapPartitions, which reads them one by one.",
        );
      }
      for (const record of batch) all.push(record);
    }
    yield [all];
  };
}

/** Passes batches on, but asks for each from an empty call stack. */
export function freshStack(): PartitionFunction {
  return async function* (input) {
    await Promise.resolve();
    for await (const batch of input) {
      yield batch;
      await Promise.resolve();
    }
  };
}

/** Stops reading once it has enough. */
export function limit(_: BuiltinEnv, count: number): PartitionFunction {
  return async function* (input) {
    let left = count;
    for await (const batch of input) {
      yield batch.slice(0, left);
      if ((left -= batch.length) <= 0) return;
    }
  };
}

/** `counts` has the size of every partition, from an earlier pass. */
export function zipWithIndex(_: BuiltinEnv, counts: readonly number[]): PartitionFunction {
  return async function* (input, partition) {
    const first = counts.slice(0, partition).reduce((a, b) => a + b, 0);
    let next = first;
    for await (const batch of input) yield batch.map((record) => [record, next++]);
    if (next - first === (counts[partition] ?? next - first)) return;
    throw new FanwiseError(
      "NOT_REPEATABLE",
      `Partition ${partition} had ${counts[partition]} records when zipWithIndex counted them, and now has ` +
        `${next - first}. persist() the dataset first, so that both passes see the same records.`,
    );
  };
}

export function zipWithUniqueId(_: BuiltinEnv, partitions: number): PartitionFunction {
  return async function* (input, partition) {
    let count = 0;
    for await (const batch of input) yield batch.map((record) => [record, count++ * partitions + partition]);
  };
}

/** Keys each record by the partition, of `to`, that its own joins. Neighbours stay together, and so in order. */
export function keyByNeighbours(_: BuiltinEnv, from: number, to: number): PartitionFunction {
  return async function* (input, partition) {
    for await (const batch of input)
      yield batch.map((record) => [Math.floor((partition * to) / from), record]);
  };
}

/** Takes `[[key, sortKey], value]` in order, and gives `[key, values]`. */
export function groupSorted({ workspace }: BuiltinEnv): PartitionFunction {
  return async function* (input) {
    const group = new GroupBuilder(workspace);
    const out = new Batcher();
    let current: unknown[] | undefined;
    for await (const batch of input) {
      for (const [keys, value] of batch as [unknown[], unknown][]) {
        if (current !== undefined && compareKeys(current[0], keys[0]) !== 0) {
          const { isLarge } = group;
          if (out.push([current[0], group.finish()]) || isLarge) yield out.take();
        }
        current = keys;
        group.push(value);
      }
    }
    if (current !== undefined) out.push([current[0], group.finish()]);
    yield* out.rest();
  };
}

import type { BlockWriter } from "../blocks/write.ts";
import { sizeOf } from "../codec/size.ts";
import { FanwiseError } from "../errors.ts";
import { hashPartition, mix } from "../keys/hash.ts";
import { BATCH_BYTES_TARGET, BATCH_RECORDS_MAX } from "../limits.ts";
import type { Batches, KeyedBy } from "../stage.ts";
import { asPair, type Blame, preview } from "./operator.ts";

/** Gives a record's reducer. */
export type Router = (record: unknown) => number;

/** A line that passed a rare filter keeps its whole chunk of the file alive, so none may wait for long. */
const WAITING_BATCHES_MAX = 256;

/** Deals records to their reducers, and hands them to the writer a frame at a time. `router` is asked for each batch. */
export async function scatter(
  input: Batches,
  router: () => Router,
  writer: Pick<BlockWriter, "add">,
  waitingBytesMax: number,
  blame: Blame,
): Promise<void> {
  let waiting: (unknown[] | undefined)[] = [];
  let waitingBytes = 0;
  let waitingBatches = 0;
  const flush = (): void => {
    waiting.forEach((records, reducer) => records && writer.add(reducer, records));
    [waiting, waitingBytes, waitingBatches] = [[], 0, 0];
  };
  const deal = (batch: readonly unknown[], frameLength: number): void => {
    const route = router();
    for (let at = 0; at < batch.length; at++) {
      let reducer: number;
      try {
        reducer = route(batch[at]);
      } catch (error) {
        throw blame(error, batch[at]);
      }
      const records = (waiting[reducer] ??= []);
      if (records.push(batch[at]) < frameLength) continue;
      writer.add(reducer, records);
      waiting[reducer] = undefined;
    }
  };
  for await (const batch of input) {
    const bytes = sizeOf(batch);
    deal(batch, Math.min(BATCH_RECORDS_MAX, (BATCH_BYTES_TARGET * batch.length) / bytes));
    waitingBytes += bytes;
    if (waitingBytes > waitingBytesMax || ++waitingBatches === WAITING_BATCHES_MAX) flush();
  }
  flush();
}

/** Each partition starts at a reducer of its own, so that small partitions do not all fill the first. */
export function roundRobin(reducers: number, partition: number, dealt = 0): Router {
  let next = ((mix(partition) >>> 0) + dealt) % reducers;
  return () => (next = next + 1 === reducers ? 0 : next + 1);
}

export function byHash(reducers: number, keyedBy: KeyedBy): Router {
  if (keyedBy === "record") return (record) => hashPartition(record, reducers);
  return (record) => hashPartition(asPair(record)[0], reducers);
}

export function byPartitioner(
  reducers: number,
  keyedBy: KeyedBy,
  partitioner: { getPartition(key: unknown): unknown },
): Router {
  return (record) => {
    const key = keyedBy === "record" ? record : asPair(record)[0];
    return checkPartition(partitioner.getPartition(key), key, reducers);
  };
}

export function checkPartition(partition: unknown, key: unknown, count: number): number {
  if (Number.isInteger(partition) && (partition as number) >= 0 && (partition as number) < count) {
    return (partition as number) | 0;
  }
  throw new FanwiseError(
    "BAD_RECORD",
    `getPartition(${preview(key)}) returned ${preview(partition)}. ` +
      `It must return a whole number from 0 to ${count - 1}.`,
  );
}

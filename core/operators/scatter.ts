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
  const waiting = new Waiting(writer);
  let [waitingBytes, waitingBatches] = [0, 0];
  for await (const batch of input) {
    const bytes = sizeOf(batch);
    const frameLength = Math.min(BATCH_RECORDS_MAX, Math.ceil((BATCH_BYTES_TARGET * batch.length) / bytes));
    waiting.deal(batch, reducersOf(batch, router(), blame), frameLength);
    waitingBytes += bytes;
    if (waitingBytes <= waitingBytesMax && ++waitingBatches < WAITING_BATCHES_MAX) continue;
    waiting.flush();
    [waitingBytes, waitingBatches] = [0, 0];
  }
  waiting.flush();
}

export function reducersOf(batch: readonly unknown[], route: Router, blame: Blame): number[] {
  const reducers = new Array<number>(batch.length);
  let at = 0;
  try {
    for (; at < batch.length; at++) reducers[at] = route(batch[at]);
  } catch (error) {
    throw blame(error, batch[at]);
  }
  return reducers;
}

/** For each reducer, the records that are too few for a frame yet. */
class Waiting {
  private readonly writer: Pick<BlockWriter, "add">;
  private frames: (Frame | undefined)[] = [];

  constructor(writer: Pick<BlockWriter, "add">) {
    this.writer = writer;
  }

  deal(batch: readonly unknown[], reducers: readonly number[], frameLength: number): void {
    const { frames } = this;
    for (let at = 0; at < batch.length; at++) {
      const frame = (frames[reducers[at]] ??= { records: [], count: 0 });
      frame.records[frame.count] = batch[at];
      if (++frame.count < frameLength) continue;
      this.write(reducers[at], frame);
      // A reducer that has filled one frame gets room for the next at once.
      [frame.records, frame.count] = [new Array<unknown>(frame.count), 0];
    }
  }

  flush(): void {
    this.frames.forEach((frame, reducer) => frame?.count && this.write(reducer, frame));
    this.frames = [];
  }

  private write(reducer: number, { records, count }: Frame): void {
    records.length = count;
    this.writer.add(reducer, records);
  }
}

interface Frame {
  records: unknown[];
  count: number;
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

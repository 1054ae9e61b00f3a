import { inspect } from "node:util";
import { isLarge, nextBatchLength, RECORDS_PER_LOOK } from "../codec/size.ts";
import { FanwiseError } from "../errors.ts";

export type Callback<R = unknown> = (...args: unknown[]) => R;

/** Tells the task which record was in hand when an error was thrown. Returns the error. */
export type Blame = (error: unknown, record: unknown) => unknown;

export function asPair(record: unknown): [key: unknown, value: unknown] {
  if (Array.isArray(record) && record.length === 2) return record as [unknown, unknown];
  throw new FanwiseError(
    "BAD_RECORD",
    `Expected a [key, value] pair, but got ${preview(record)}. Make pairs first, with map or keyBy.`,
  );
}

export function keysOf(pairs: readonly unknown[]): unknown[] {
  const keys = new Array<unknown>(pairs.length);
  for (let i = 0; i < pairs.length; i++) keys[i] = asPair(pairs[i])[0];
  return keys;
}

export function valuesOf(pairs: readonly unknown[]): unknown[] {
  const values = new Array<unknown>(pairs.length);
  for (let i = 0; i < pairs.length; i++) values[i] = asPair(pairs[i])[1];
  return values;
}

/** A value in a message, on one short line. */
export function preview(value: unknown): string {
  const text = inspect(value, { depth: 2, maxArrayLength: 8, maxStringLength: 160, breakLength: Infinity });
  const line = text.replace(/\s*\n\s*/g, " ");
  return line.length > 240 ? `${line.slice(0, 240)}…` : line;
}

/** Several times faster than `flat`. */
export function flatten<T>(batches: readonly (readonly T[])[]): T[] {
  const records = new Array<T>(batches.reduce((count, batch) => count + batch.length, 0));
  let at = 0;
  for (const batch of batches) for (let i = 0; i < batch.length; i++) records[at++] = batch[i];
  return records;
}

/** The records `make(0)` to `make(count - 1)`, in batches. */
export function* generate<T>(count: number, make: (index: number) => T): Generator<T[]> {
  for (let at = 0, length = 1; at < count;) {
    const batch = new Array<T>(Math.min(length, count - at));
    for (let i = 0; i < batch.length; i++) batch[i] = make(at++);
    length = nextBatchLength(batch);
    yield batch;
  }
}

/** Gathers records into batches of a fitting length. */
export class Batcher<T = unknown> {
  /** It has room for all of its records from the start, and `count` are there. */
  private batch: T[] = [];
  private count = 0;
  private length = 1;
  private pushes = 0;

  /** Returns whether the batch is now full, and should be taken. */
  push(record: T): boolean {
    if (this.count === 0) this.batch = new Array<T>(this.length);
    this.batch[this.count] = record;
    if (++this.count % RECORDS_PER_LOOK === 0) this.endIfLarge(record);
    return this.isFull;
  }

  get isFull(): boolean {
    return this.count >= this.length;
  }

  /** Adds the records from `start` on, until the batch is full. Returns where it stopped. */
  pushFrom(records: readonly T[], start: number): number {
    const { count, length } = this;
    const end = Math.min(records.length, start + length - count);
    // A slice of a subclass would be of that class.
    if (end - start === length && Object.is(records.constructor, Array))
      this.batch = records.slice(start, end);
    else {
      const batch = count === 0 ? (this.batch = new Array<T>(length)) : this.batch;
      for (let from = start, to = count; from < end; from++, to++) batch[to] = records[from];
    }
    this.count += end - start;
    if (++this.pushes % RECORDS_PER_LOOK === 0) this.endIfLarge(records[end - 1]);
    return end;
  }

  take(): T[] {
    const { batch } = this;
    batch.length = this.count;
    if (this.isFull) this.length = nextBatchLength(batch);
    [this.batch, this.count] = [[], 0];
    return batch;
  }

  *rest(): Generator<T[]> {
    if (this.count > 0) yield this.take();
  }

  private endIfLarge(record: unknown): void {
    if (isLarge(record)) this.length = this.count;
  }
}

export function* batchesOf<T>(records: Iterable<T>): Generator<T[]> {
  const batcher = new Batcher<T>();
  for (const record of records) if (batcher.push(record)) yield batcher.take();
  yield* batcher.rest();
}

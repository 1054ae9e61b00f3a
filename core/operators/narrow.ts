/** The operators that take one record at a time. None yields an empty batch. */
import { isLarge, nextBatchLength, RECORDS_PER_LOOK } from "../codec/size.ts";
import { FanwiseError } from "../errors.ts";
import type { Batches } from "../stage.ts";
import { Batcher, type Blame, type Callback, preview } from "./operator.ts";

export async function* map(input: Batches, fn: Callback, blame: Blame): Batches {
  // A small record may become a large one, so the output is cut to its own size.
  let length = 1;
  for await (const batch of input) {
    for (let start = 0; start < batch.length;) {
      const mapped = mapRange(batch, start, Math.min(batch.length, start + length), fn, blame);
      start += mapped.length;
      const fitting = nextBatchLength(mapped);
      if (mapped.length === length || fitting < mapped.length) length = fitting;
      yield mapped;
    }
  }
}

function mapRange(batch: unknown[], start: number, end: number, fn: Callback, blame: Blame): unknown[] {
  const mapped = new Array<unknown>(end - start);
  let at = start;
  try {
    for (; at < end; at++) {
      const record = (mapped[at - start] = settled(fn(batch[at])));
      if ((at - start + 1) % RECORDS_PER_LOOK === 0 && isLarge(record))
        return mapped.slice(0, at - start + 1);
    }
  } catch (error) {
    throw blame(error, batch[at]);
  }
  return mapped;
}

export async function* filter(input: Batches, fn: Callback, blame: Blame): Batches {
  for await (const batch of input) {
    const kept = filterBatch(batch, fn, blame);
    if (kept.length > 0) yield kept;
  }
}

function filterBatch(batch: unknown[], fn: Callback, blame: Blame): unknown[] {
  const kept: unknown[] = [];
  let at = 0;
  try {
    for (; at < batch.length; at++) {
      const verdict = fn(batch[at]);
      if (verdict === true || (verdict && settled(verdict))) kept.push(batch[at]);
    }
  } catch (error) {
    throw blame(error, batch[at]);
  }
  return kept;
}

export async function* flatMap(input: Batches, fn: Callback, blame: Blame): Batches {
  const expansion = new Expansion(fn);
  for await (const batch of input) {
    expansion.start(batch);
    try {
      while (expansion.fill()) yield expansion.out.take();
    } catch (error) {
      throw blame(error, expansion.record);
    } finally {
      expansion.close();
    }
    yield* expansion.out.rest();
  }
}

const NO_ITEMS: unknown[] = [];

/** Expands one batch, pausing whenever the output is full: one record may yield more than fits in memory. */
class Expansion {
  readonly out = new Batcher();
  private readonly fn: Callback;
  private batch: unknown[] = [];
  private at = 0;
  /** What is left of the current record's items: part of an array, or an iterator. */
  private items: unknown[] = [];
  private itemAt = 0;
  private iterator: Iterator<unknown> | undefined;

  constructor(fn: Callback) {
    this.fn = fn;
  }

  get record(): unknown {
    return this.batch[this.at - 1];
  }

  start(batch: unknown[]): void {
    this.batch = batch;
    this.at = 0;
  }

  /** Returns true when the output is full, and false at the end of the batch. */
  fill(): boolean {
    const { out, fn, batch } = this;
    for (;;) {
      const { items, iterator } = this;
      if (iterator !== undefined) {
        for (let step = iterator.next(); !step.done; step = iterator.next())
          if (out.push(step.value)) return true;
        this.iterator = undefined;
      }
      if (this.itemAt < items.length) {
        this.itemAt = out.pushFrom(items, this.itemAt);
        if (out.isFull) return true;
      }
      if (this.at === batch.length) return false;
      const result = fn(batch[this.at++]);
      this.itemAt = 0;
      this.items = Array.isArray(result) ? result : NO_ITEMS;
      if (this.items === NO_ITEMS) this.iterator = iterableOf(result)[Symbol.iterator]();
    }
  }

  close(): void {
    this.iterator?.return?.();
  }
}

export function iterableOf(result: unknown): Iterable<unknown> {
  if (typeof (result as Iterable<unknown> | undefined)?.[Symbol.iterator] === "function") {
    return result as Iterable<unknown>;
  }
  throw new FanwiseError(
    "BAD_RECORD",
    `The callback must return an iterable, but returned ${preview(settled(result))}. Return [] to emit nothing.`,
  );
}

/** A promise is truthy and countable, so one that nobody awaits would give a wrong answer without a word. */
export function settled<T>(result: T): T {
  if (typeof result !== "object" || !(result instanceof Promise)) return result;
  result.catch(() => undefined);
  throw new FanwiseError("BAD_RECORD", "The callback returned a promise. Use mapAsync, which awaits it.");
}

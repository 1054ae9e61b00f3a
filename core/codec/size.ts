import { BATCH_BYTES_TARGET, BATCH_RECORDS_MAX } from "../limits.ts";

/** Items of a collection that are measured; the others are taken to be like them. */
const SAMPLES = 6;
/** An array up to this long may be a row, whose fields are nothing like each other. All of it is measured. */
const FIELDS_MAX = 128;
/** The same for the value that is asked about, which is often a batch. */
const OUTER_FIELDS_MAX = 16;
/** Values visited for one estimate. It also ends a walk round a cycle. */
const VISITS_MAX = 400;
/** An operator that fills a batch looks at every so many records, in case they have become large. */
export const RECORDS_PER_LOOK = 32;
const SLOT_BYTES = 8;

let visitsLeft = 0;

/** An estimate of the memory that a value keeps alive, at a cost that does not grow with the value. */
export function sizeOf(value: unknown): number {
  visitsLeft = VISITS_MAX;
  return Array.isArray(value) ? 48 + measureItems(value, OUTER_FIELDS_MAX) : measure(value);
}

/** As `sizeOf`, from a look at each record. What holds many batches cannot afford to miss the rare large one. */
export function sizeOfEach(records: readonly unknown[]): number {
  let total = records.length * SLOT_BYTES;
  for (let i = 0; i < records.length; i++) {
    visitsLeft = VISITS_MAX;
    total += measure(records[i]);
  }
  return total;
}

/** Whether a batch that has reached such records should end here. */
export function isLarge(record: unknown): boolean {
  return sizeOf(record) * RECORDS_PER_LOOK > 4 * BATCH_BYTES_TARGET;
}

/** How many records like these make a batch. It grows by steps, in case the first were the small ones. */
export function nextBatchLength(batch: readonly unknown[]): number {
  const fitting = Math.floor((BATCH_BYTES_TARGET * batch.length) / sizeOf(batch));
  return Math.max(1, Math.min(fitting, batch.length * 4, BATCH_RECORDS_MAX));
}

function measure(value: unknown): number {
  if (typeof value === "string") return 24 + value.length;
  if (typeof value === "number") return (value | 0) === value ? 0 : 16;
  if (typeof value === "bigint") return 32;
  if (typeof value !== "object" || value === null) return 0;
  if (--visitsLeft < 0) return 64;
  if (Array.isArray(value)) return 48 + measureItems(value, FIELDS_MAX);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 200 + value.byteLength;
  if (value instanceof Map || value instanceof Set) {
    let total = 0;
    let measured = 0;
    for (const item of value) {
      total += measure(item);
      if (++measured === SAMPLES) break;
    }
    return 200 + value.size * (32 + total / (measured || 1));
  }
  // An error's stack repeats its message.
  let total = value instanceof Error ? 1000 + 2 * measure(value.message) + measure(value.cause) : 32;
  for (const field of Object.values(value)) total += SLOT_BYTES + measure(field);
  return total;
}

function measureItems(items: readonly unknown[], wholeUpTo: number): number {
  let total = 0;
  if (items.length <= wholeUpTo) {
    for (let i = 0; i < items.length; i++) total += SLOT_BYTES + measure(items[i]);
    return total;
  }
  for (let i = 0; i < SAMPLES; i++) {
    // The offset keeps the samples from falling in step with a pattern in the data.
    const start = Math.floor((i * items.length) / SAMPLES);
    total += measure(items[start + (i % Math.floor(items.length / SAMPLES))]);
  }
  return items.length * (SLOT_BYTES + total / SAMPLES);
}

import { BATCH_BYTES_TARGET, BATCH_RECORDS_MAX } from "../limits.ts";

/** Items of a collection that are measured; the others are taken to be like them. */
const SAMPLES = 6;
/** Values visited for one estimate. It also ends a walk round a cycle. */
const VISITS_MAX = 200;
const SLOT_BYTES = 8;

let visitsLeft = 0;

/** An estimate of the memory that a value keeps alive, at a cost that does not grow with the value. */
export function sizeOf(value: unknown): number {
  visitsLeft = VISITS_MAX;
  return measure(value);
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
  if (Array.isArray(value)) return 48 + measureItems(value);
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
  let total = 32;
  for (const field of Object.values(value)) total += SLOT_BYTES + measure(field);
  return total;
}

function measureItems(items: readonly unknown[]): number {
  const measured = Math.min(items.length, SAMPLES);
  let total = 0;
  for (let i = 0; i < measured; i++) {
    // The offset keeps the samples from falling in step with a pattern in the data.
    const start = Math.floor((i * items.length) / measured);
    total += measure(items[start + (i % Math.floor(items.length / measured))]);
  }
  return items.length * (SLOT_BYTES + total / (measured || 1));
}

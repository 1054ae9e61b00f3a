import type { DuckBindings } from "./engine.ts";

/** A string's slot holds its length, then either its bytes or their first four and a pointer. */
export const STRING_SLOT_BYTES = 16;
const INLINE_BYTES_MAX = 12;
/** The smallest that any system has. */
const PAGE_BYTES = 4096;

/**
 * Hands `make` the bytes of a row's string, which it must not keep. Following a pointer costs far more than decoding
 * what it points to, so the page around a string is fetched whole, and serves the strings after it.
 */
export function stringReader<T>(
  bindings: DuckBindings,
  slots: DataView,
  make: (bytes: Buffer, start: number, end: number) => T,
): (row: number) => T {
  const inline = Buffer.from(slots.buffer, slots.byteOffset, slots.byteLength);
  const pointer = new Uint32Array(2);
  const pages = new Map<number, Buffer>();
  const follow = (low: number, high: number, length: number): Buffer => {
    pointer[0] = low;
    pointer[1] = high;
    const { buffer, byteOffset } = bindings.get_data_from_pointer(pointer.buffer, 0, length);
    return Buffer.from(buffer, byteOffset, length);
  };
  return (row) => {
    const slot = row * STRING_SLOT_BYTES;
    const length = slots.getUint32(slot, true);
    if (length <= INLINE_BYTES_MAX) return make(inline, slot + 4, slot + 4 + length);
    const low = slots.getUint32(slot + 8, true);
    const high = slots.getUint32(slot + 12, true);
    const start = low & (PAGE_BYTES - 1);
    if (start + length > PAGE_BYTES) return make(follow(low, high, length), 0, length);
    const number = high * (2 ** 32 / PAGE_BYTES) + (low - start) / PAGE_BYTES;
    let page = pages.get(number);
    if (page === undefined) pages.set(number, (page = follow(low - start, high, PAGE_BYTES)));
    return make(page, start, start + length);
  };
}

import type { DuckBindings } from "./engine.ts";

/** A string's slot holds its length, then either its bytes or their first four and a pointer. */
export const STRING_SLOT_BYTES = 16;
const INLINE_BYTES_MAX = 12;
/** The smallest that any system has. */
const PAGE_BYTES = 4096;

/**
 * Hands `use` the bytes of a row's string, which it must not keep. To follow a pointer costs many times as much as to
 * decode or hash a short string. Strings lie close together, so this asks for the whole page that one lies in, which is
 * always readable, and finds its neighbours there.
 */
export function stringReader<View, T, Extra = void>(
  bindings: DuckBindings,
  slots: DataView,
  viewOf: (bytes: ArrayBufferView) => View,
  use: (bytes: View, start: number, length: number, extra: Extra) => T,
): (row: number, extra: Extra) => T {
  const inline = viewOf(slots);
  const pointer = new Uint32Array(2);
  const pages = new Map<number, View>();
  const follow = (low: number, high: number, length: number): View => {
    pointer[0] = low;
    pointer[1] = high;
    return viewOf(bindings.get_data_from_pointer(pointer.buffer, 0, length));
  };
  return (row, extra) => {
    const slot = row * STRING_SLOT_BYTES;
    const length = slots.getUint32(slot, true);
    if (length <= INLINE_BYTES_MAX) return use(inline, slot + 4, length, extra);
    const low = slots.getUint32(slot + 8, true);
    const high = slots.getUint32(slot + 12, true);
    const start = low & (PAGE_BYTES - 1);
    if (start + length > PAGE_BYTES) return use(follow(low, high, length), 0, length, extra);
    const number = high * (2 ** 32 / PAGE_BYTES) + (low - start) / PAGE_BYTES;
    let page = pages.get(number);
    if (page === undefined) pages.set(number, (page = follow(low - start, high, PAGE_BYTES)));
    return use(page, start, length, extra);
  };
}

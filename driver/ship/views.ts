/** Typed arrays are copied one by one. Those that look at the same bytes must go on doing so in a task. */
import { types } from "node:util";

export type Bytes = ArrayBufferView | ArrayBuffer;

export function isBytes(value: object): value is Bytes {
  return ArrayBuffer.isView(value) || types.isArrayBuffer(value);
}

export function memoryOf(bytes: Bytes): ArrayBufferLike {
  return ArrayBuffer.isView(bytes) ? bytes.buffer : bytes;
}

/** The memories of which some part is seen twice. */
export function overlappedMemories(all: Iterable<Bytes>): ArrayBufferLike[] {
  const startOf = (bytes: Bytes): number => (ArrayBuffer.isView(bytes) ? bytes.byteOffset : 0);
  const ends = new Map<ArrayBufferLike, number>();
  const overlapped = new Set<ArrayBufferLike>();
  for (const bytes of [...all].sort((a, b) => startOf(a) - startOf(b))) {
    const memory = memoryOf(bytes);
    // Small buffers share a pool, whose other contents are not the callback's to take along.
    if (bytes.byteLength === 0 || (Buffer.isBuffer(bytes) && memory.byteLength === Buffer.poolSize)) continue;
    if (startOf(bytes) < (ends.get(memory) ?? 0)) overlapped.add(memory);
    ends.set(memory, startOf(bytes) + bytes.byteLength);
  }
  return [...overlapped];
}

/** A built-in function, and the arguments from which it makes these bytes again over their one memory. */
export function callFor(bytes: Bytes): unknown[] {
  if (!ArrayBuffer.isView(bytes)) return [Reflect.get, new Uint8Array(bytes).slice(), "buffer"];
  const args = [bytes.buffer, bytes.byteOffset, "length" in bytes ? bytes.length : bytes.byteLength];
  return Buffer.isBuffer(bytes)
    ? [Reflect.apply, Buffer.from, Buffer, args]
    : [Reflect.construct, bytes.constructor, args];
}

import { KIB, UPLOAD_PART_BYTES } from "../limits.ts";
import type { Body } from "./store.ts";

export interface Part {
  readonly bytes: Uint8Array;
  /** This part is the whole body. */
  readonly only: boolean;
}

/** Most streams are far smaller than a part, so the first buffer starts at this size and doubles. */
const FIRST_BUFFER_BYTES = 64 * KIB;

/**
 * Cuts a body into parts of `UPLOAD_PART_BYTES`, and a last one that may be shorter. An empty body gives one
 * empty part. Parts are buffers because a request that is sent from a stream cannot be sent again.
 */
export async function* cutIntoParts(body: Body): AsyncIterable<Part> {
  let buffer = Buffer.allocUnsafe(FIRST_BUFFER_BYTES);
  let filled = 0;
  let only = true;
  for await (const chunk of body instanceof Uint8Array ? [body] : body) {
    for (let taken = 0; taken < chunk.length;) {
      // A full part waits for the byte after it, since until then it may be the only one.
      if (filled === UPLOAD_PART_BYTES) {
        only = false;
        yield { bytes: buffer, only };
        buffer = Buffer.allocUnsafe(UPLOAD_PART_BYTES);
        filled = 0;
      }
      const piece = chunk.subarray(taken, taken + UPLOAD_PART_BYTES - filled);
      if (filled + piece.length > buffer.length) buffer = grown(buffer, filled, filled + piece.length);
      buffer.set(piece, filled);
      filled += piece.length;
      taken += piece.length;
    }
  }
  yield { bytes: buffer.subarray(0, filled), only };
}

function grown(buffer: Buffer, filled: number, needed: number): Buffer<ArrayBuffer> {
  const larger = Buffer.allocUnsafe(Math.min(Math.max(buffer.length * 2, needed), UPLOAD_PART_BYTES));
  buffer.copy(larger, 0, 0, filled);
  return larger;
}

/** A frame is one encoded batch: its length and CRC-32, four bytes each and little-endian, then the batch. */
import { crc32 } from "node:zlib";
import { decodeBatch, encodeBatch } from "../codec/batch.ts";
import { ByteReader, ByteWriter, malformed } from "../codec/bytes.ts";
import type { Classes } from "../codec/tags.ts";
import { MIB } from "../limits.ts";
import { asBuffer } from "../store/store.ts";

const FRAME_HEADER_BYTES = 8;
const BLANK_HEADER = new Uint8Array(FRAME_HEADER_BYTES);

let spare: ByteWriter | undefined;

export function encodeFrame(records: readonly unknown[], classes: Classes): Buffer {
  return Buffer.from(borrowFrame(records, classes));
}

/** As `encodeFrame` with no copy: the bytes are valid only until the next frame is encoded. */
export function borrowFrame(records: readonly unknown[], classes: Classes): Buffer {
  const out = spare ?? new ByteWriter(MIB / 2);
  spare = undefined;
  out.length = 0;
  out.raw(BLANK_HEADER);
  encodeBatch(records, out, classes);
  const frame = out.view();
  frame.writeUInt32LE(frame.length - FRAME_HEADER_BYTES, 0);
  frame.writeUInt32LE(crc32(frame.subarray(FRAME_HEADER_BYTES)), 4);
  if (frame.buffer.byteLength <= 4 * MIB) spare = out;
  return frame;
}

export function decodeFrame(frame: Buffer, classes: Classes): unknown[] {
  return decodeBatch(checked(frame), classes);
}

/** Its number of records. */
export function countFrame(frame: Buffer): number {
  return new ByteReader(checked(frame)).varint();
}

function checked(frame: Buffer): Buffer {
  const batch = frame.subarray(FRAME_HEADER_BYTES);
  if (frame.length < FRAME_HEADER_BYTES || frame.readUInt32LE(0) !== batch.length)
    throw malformed("a frame is not as long as it says");
  if (crc32(batch) !== frame.readUInt32LE(4)) throw malformed("a checksum does not match");
  return batch;
}

/** A block's checksum covers its frames' headers. So it notices a missing frame without a second pass. */
export function extendChecksum(checksum: number, frame: Buffer): number {
  return crc32(frame.subarray(0, FRAME_HEADER_BYTES), checksum);
}

/** Cuts a stream into frames, wherever its chunks end. With `bytesMax`, a false length cannot have it hold all the rest. */
export async function* splitFrames(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  bytesMax = Infinity,
): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let wanted = FRAME_HEADER_BYTES;
  for await (const chunk of chunks) {
    let rest = asBuffer(chunk);
    while (heldBytes + rest.length >= wanted) {
      const missing = wanted - heldBytes;
      const start = held.length === 0 ? rest.subarray(0, missing) : Buffer.concat([...held, rest], wanted);
      const length = FRAME_HEADER_BYTES + start.readUInt32LE(0);
      if (length > bytesMax) throw malformed("it ends early");
      if (wanted < length) {
        wanted = length;
        continue;
      }
      yield start;
      rest = rest.subarray(missing);
      [held, heldBytes, wanted] = [[], 0, FRAME_HEADER_BYTES];
    }
    if (rest.length > 0) held.push(rest);
    heldBytes += rest.length;
  }
  if (heldBytes > 0) throw malformed("it ends early");
}

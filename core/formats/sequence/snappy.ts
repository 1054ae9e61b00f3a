/**
 * Snappy in Hadoop's framing: a series of blocks, each an unpacked length and then pieces that add up to it.
 * A piece is a packed length and raw Snappy.
 */
import snappy from "snappyjs";
import { KIB } from "../../limits.ts";
import { checkLength, Damage, DataInput, DataOutput } from "./data.ts";

/** Hadoop unpacks a piece in a buffer of 256 KiB, which must also hold it packed. */
const PIECE_BYTES = 128 * KIB;
/** The densest element gives 64 bytes for 3. */
const RATIO_MAX = 22;

export function packSnappy(bytes: Buffer): Buffer {
  const out = new DataOutput();
  if (bytes.length === 0) out.int(0);
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
    const piece = bytes.subarray(at, at + PIECE_BYTES);
    const packed = snappy.compress(piece);
    out.int(piece.length);
    out.int(packed.length);
    out.bytes(packed);
  }
  return out.drain();
}

export function unpackSnappy(packed: Buffer): Buffer {
  const input = new DataInput(packed);
  const blocks: Buffer[] = [];
  for (let total = 0; input.remaining > 0;) {
    const length = checkLength(input.int());
    total = checkLength(total + length);
    if (length > input.remaining * RATIO_MAX) throw notSnappy();
    const block = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length;) {
      filled += unpackPiece(new DataInput(input.bytes(checkLength(input.int()))), block.subarray(filled));
    }
    if (length > 0) blocks.push(block);
  }
  return blocks.length === 1 ? blocks[0] : Buffer.concat(blocks);
}

/**
 * Returns the number of bytes written. snappyjs is not used for this: it pads a piece that comes out short with
 * zeros, and a negative length makes it loop for ever.
 */
function unpackPiece(input: DataInput, out: Buffer): number {
  const { buffer } = input;
  const littleEndian = (bytes: number): number => buffer.readUIntLE(input.skip(bytes), bytes);
  let size = 0;
  for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 0x80) {
    byte = buffer[input.skip(1)];
    size += (byte & 0x7f) * scale;
    if (size > out.length || scale > 2 ** 28) throw notSnappy();
  }
  let at = 0;
  while (input.remaining > 0) {
    const tag = buffer[input.at++];
    const kind = tag & 3;
    const rest = tag >>> 2;
    if (kind === 0) {
      const length = (rest < 60 ? rest : littleEndian(rest - 59)) + 1;
      if (at + length > size) throw notSnappy();
      for (let from = input.skip(length); from < input.at;) out[at++] = buffer[from++];
    } else {
      const end = at + (kind === 1 ? (rest & 7) + 4 : rest + 1);
      const distance = kind === 1 ? (tag >>> 5) * 256 + littleEndian(1) : littleEndian(kind === 2 ? 2 : 4);
      if (distance === 0 || distance > at || end > size) throw notSnappy();
      // Byte by byte, because a copy may overlap what it writes.
      for (; at < end; at++) out[at] = out[at - distance];
    }
  }
  if (at < size) throw notSnappy();
  return size;
}

function notSnappy(): Damage {
  return new Damage("its Snappy data is not valid");
}

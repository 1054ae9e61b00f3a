/** Hadoop's `DataInput` and `DataOutput`: big-endian numbers, and integers of variable length. */
import { isUtf8 } from "node:buffer";
import { LINE_BYTES_MAX, MIB } from "../../limits.ts";

/** One record, or one of a block's four parts, packed or unpacked. No length in a file is believed past this. */
export const PART_BYTES_MAX = LINE_BYTES_MAX;

/** What is wrong with some bytes, as a clause. The reader adds the file, the place and the remedy. */
export class Damage extends Error {}

export function checkLength(length: number): number {
  if (length >= 0 && length <= PART_BYTES_MAX) return length;
  throw new Damage(`it gives a length of ${length} bytes, where the limit is ${PART_BYTES_MAX / MIB} MiB`);
}

/** A `number` where that is exact. */
function narrowed(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

/** The most bytes that a variable-length integer takes. */
export const VLONG_BYTES_MAX = 9;

export class DataInput {
  buffer: Buffer;
  at = 0;

  constructor(buffer: Buffer) {
    this.buffer = buffer;
  }

  get remaining(): number {
    return this.buffer.length - this.at;
  }

  /** Passes over some bytes, and returns where they start. */
  skip(bytes: number): number {
    if (bytes > this.remaining) throw new Damage("it ends early");
    this.at += bytes;
    return this.at - bytes;
  }

  byte(): number {
    return this.buffer.readInt8(this.skip(1));
  }

  int(): number {
    return this.buffer.readInt32BE(this.skip(4));
  }

  /** A view, not a copy. */
  bytes(length: number): Buffer {
    return this.buffer.subarray(this.skip(length), this.at);
  }

  /** From -112 to 127 the first byte is the value. Otherwise it gives the sign, and how many bytes follow. */
  vlong(): number | bigint {
    const first = this.byte();
    if (first >= -112) return first;
    const negative = first < -120;
    const size = (negative ? -120 : -112) - first;
    const start = this.skip(size);
    if (size <= 6) {
      const value = this.buffer.readUIntBE(start, size);
      return negative ? -value - 1 : value;
    }
    const value = BigInt(`0x${this.buffer.toString("hex", start, this.at)}`);
    return narrowed(BigInt.asIntN(64, negative ? ~value : value));
  }

  vlength(): number {
    return checkLength(Number(this.vlong()));
  }

  text(): string {
    const start = this.skip(this.vlength());
    const text = this.buffer.toString("utf8", start, this.at);
    if (text.includes("\ufffd") && !isUtf8(this.buffer.subarray(start, this.at))) {
      throw new Damage("a Text is not valid UTF-8 (other bytes belong in a BytesWritable)");
    }
    return text;
  }
}

export class DataOutput {
  buffer = Buffer.allocUnsafe(256);
  length = 0;

  /** Adds room for some bytes, and returns where it starts. It may replace `buffer`, so call it first. */
  extend(bytes: number): number {
    if (this.length + bytes > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.length + bytes));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    this.length += bytes;
    return this.length - bytes;
  }

  byte(value: number): void {
    const at = this.extend(1);
    this.buffer[at] = value;
  }

  int(value: number): void {
    const at = this.extend(4);
    this.buffer.writeInt32BE(value, at);
  }

  bytes(bytes: Uint8Array): void {
    const at = this.extend(bytes.length);
    this.buffer.set(bytes, at);
  }

  vlong(value: number | bigint): void {
    if (value >= -112 && value <= 127) return this.byte(Number(value));
    const digits: number[] = [];
    for (let rest = value < 0 ? ~BigInt(value) : BigInt(value); rest > 0n; rest >>= 8n) {
      digits.unshift(Number(rest & 0xffn));
    }
    this.byte((value < 0 ? -120 : -112) - digits.length);
    for (const digit of digits) this.byte(digit);
  }

  text(value: string): void {
    const bytes = Buffer.byteLength(value);
    this.vlong(bytes);
    const at = this.extend(bytes);
    this.buffer.write(value, at);
  }

  /** Empties the output, and returns what it held. That is valid until the next write. */
  drain(): Buffer {
    const bytes = this.buffer.subarray(0, this.length);
    this.length = 0;
    return bytes;
  }
}

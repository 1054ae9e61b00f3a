import { constants } from "node:buffer";
import { FanwiseError } from "../errors.ts";

const enum Text {
  Ascii,
  Utf8,
  /** The only one that keeps a lone surrogate. */
  Utf16,
}

/** Below this, a loop of our own is faster than a call into Node. */
const SHORT_TEXT = 24;

/** A write would have taken a `ByteWriter` past its limit. */
export class Overflow extends Error {}

/** A buffer that grows as it is written. Numbers are little-endian. */
export class ByteWriter {
  private buffer: Buffer;
  length = 0;
  /** It does not grow to hold more than this. */
  limit = Infinity;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  /** A whole number from 0 to 2^53, seven bits to a byte. */
  varint(value: number): void {
    this.reserve(8);
    while (value > 0x7f) {
      this.buffer[this.length++] = (value & 0x7f) | 0x80;
      value = Math.floor(value / 0x80);
    }
    this.buffer[this.length++] = value;
  }

  float(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  raw(view: ArrayBufferView): void {
    this.reserve(view.byteLength);
    this.buffer.set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), this.length);
    this.length += view.byteLength;
  }

  text(value: string): void {
    if (value.length < SHORT_TEXT && this.shortAscii(value)) return;
    const utf8Bytes = Buffer.byteLength(value);
    if (utf8Bytes === value.length) this.encoded(value, utf8Bytes, Text.Ascii, "latin1");
    else if (value.isWellFormed()) this.encoded(value, utf8Bytes, Text.Utf8, "utf8");
    else this.encoded(value, value.length * 2, Text.Utf16, "utf16le");
  }

  /** As `text` of the strings joined. */
  texts(values: readonly string[]): void {
    // Faster than `join`, which takes a slow path for slices of other strings.
    let all = "";
    for (let i = 0; i < values.length; i++) {
      if (all.length + values[i].length > constants.MAX_STRING_LENGTH) throw new Overflow();
      all += values[i];
    }
    this.text(all);
  }

  /** What has been written. It is valid until the next write. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private shortAscii(value: string): boolean {
    this.reserve(value.length + 1);
    const { buffer } = this;
    let at = this.length;
    buffer[at++] = value.length * 4 + Text.Ascii;
    for (let i = 0; i < value.length; i++) {
      const code = value.charCodeAt(i);
      if (code > 0x7f) return false;
      buffer[at++] = code;
    }
    this.length = at;
    return true;
  }

  private encoded(value: string, bytes: number, kind: Text, encoding: BufferEncoding): void {
    this.varint(bytes * 4 + kind);
    this.reserve(bytes);
    this.length += this.buffer.write(value, this.length, bytes, encoding);
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    if (this.length + bytes > this.limit) throw new Overflow();
    const larger = Buffer.allocUnsafe(
      Math.max(Math.min(this.buffer.length * 2, this.limit), this.length + bytes),
    );
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}

/** Reads what a `ByteWriter` wrote, and fails rather than read past the end. */
export class ByteReader {
  private readonly buffer: Buffer;
  private at = 0;

  constructor(buffer: Buffer) {
    this.buffer = buffer;
  }

  get remaining(): number {
    return this.buffer.length - this.at;
  }

  byte(): number {
    return this.buffer[this.skip(1)];
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 49; scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed("a number is too long");
  }

  /** A number of items, each of which takes at least a byte. */
  count(): number {
    const count = this.varint();
    if (count > this.remaining) throw malformed("a count is larger than the data");
    return count;
  }

  float(): number {
    return this.buffer.readDoubleLE(this.skip(8));
  }

  /** A copy, so it is aligned for any typed array and keeps nothing else alive. */
  raw(bytes: number): ArrayBuffer {
    const start = this.skip(bytes);
    const copy = new Uint8Array(bytes);
    this.buffer.copy(copy, 0, start, start + bytes);
    return copy.buffer;
  }

  view(bytes: number): DataView {
    return new DataView(this.buffer.buffer, this.buffer.byteOffset + this.skip(bytes), bytes);
  }

  text(): string {
    const header = this.varint();
    const kind: Text = header % 4;
    const start = this.skip(Math.floor(header / 4));
    const encoding = kind === Text.Ascii ? "latin1" : kind === Text.Utf8 ? "utf8" : "utf16le";
    return this.buffer.toString(encoding, start, this.at);
  }

  private skip(bytes: number): number {
    if (bytes > this.remaining) throw malformed("it ends early");
    this.at += bytes;
    return this.at - bytes;
  }
}

export function malformed(reason: string): FanwiseError {
  return new FanwiseError("CORRUPT_DATA", `Encoded records are damaged: ${reason}.`);
}

/**
 * Reads lines that end in LF, CRLF or CR. As in Hadoop, a split owns the lines that start after its first byte
 * and no later than one past its last: it skips what it starts in the middle of, and finishes its last line.
 */
import { isAscii, isUtf8 } from "node:buffer";
import { FanwiseError } from "../errors.ts";
import { KIB, LINE_BYTES_MAX, MIB } from "../limits.ts";
import type { FormatOptions } from "../stage.ts";
import { asUtf8, encodingOf, wrongEncoding } from "./encoding.ts";
import type { OpenFile } from "./format.ts";
import { isGzip, unpacked } from "./gzip.ts";

const LF = 0x0a;
const CR = 0x0d;
/** Decoded at once. Every line of a piece keeps the whole piece alive. */
const PIECE_BYTES = 32 * KIB;

export function canSplitLines(head: Buffer, options: FormatOptions): boolean {
  return !isGzip(head) && encodingOf(head, options) === "utf-8";
}

export async function* readLines(file: OpenFile, options: FormatOptions): AsyncGenerator<string[]> {
  let count = 0;
  const place = (offset: number): Promise<string> => placeOfLine(file, count + offset);
  for await (const piece of wholeLines(contentOf(file, options), file.name)) {
    const ascii = isAscii(piece);
    if (!ascii && !isUtf8(piece)) {
      const lines = splitLines(piece.toString("latin1"));
      throw wrongEncoding(
        await place(lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1")))),
        "utf-8",
      );
    }
    const lines = splitLines(piece.toString(ascii ? "latin1" : "utf8"));
    count += lines.length;
    yield lines;
  }
}

/** Names the split's line with this index by its number in the whole file. That takes a read: use it for errors. */
export async function placeOfLine(file: OpenFile, index: number): Promise<string> {
  let before = 0;
  if (file.split.start > 0) {
    const earlier = ownedBytes({ ...file, split: { ...file.split, start: 0, end: file.split.start } });
    for await (const piece of wholeLines(earlier, file.name))
      before += splitLines(piece.toString("latin1")).length;
  }
  return `${file.name}, line ${before + index + 1},`;
}

function contentOf(file: OpenFile, options: FormatOptions): AsyncIterable<Buffer> {
  const { start, end, size } = file.split;
  if (start > 0) return ownedBytes(file);
  return asUtf8(end < size ? ownedBytes(file) : unpacked(file), file.name, options);
}

function splitLines(text: string): string[] {
  const lines = text.includes("\r") ? text.split(/\r\n?|\n/) : text.split("\n");
  if (lines[lines.length - 1] === "") lines.pop();
  return lines;
}

async function* ownedBytes(file: OpenFile): AsyncGenerator<Buffer> {
  const { start, end } = file.split;
  const first = start > 0 ? new NextLine(start) : undefined;
  const last = new NextLine(end);
  let position = start;
  for await (const chunk of file.bytes(start)) {
    const from = first?.find(chunk, position) ?? (first ? Infinity : 0);
    const to = last.find(chunk, position) ?? Infinity;
    if (from < Math.min(to, position + chunk.length)) {
      yield chunk.subarray(Math.max(0, from - position), to - position);
    }
    position += chunk.length;
    // A split in the middle of one long line owns nothing, and need not look for its end.
    if (to <= position || (from === Infinity && position > end)) return;
  }
}

/** Finds where the next line starts after a position, however the bytes are cut into chunks. */
export class NextLine {
  private readonly after: number;
  private found: number | undefined;
  private sawCr = false;

  constructor(after: number) {
    this.after = after;
  }

  find(chunk: Buffer, position: number): number | undefined {
    if (this.found !== undefined) return this.found;
    for (let at = Math.max(0, this.after - position); at < chunk.length; at++) {
      if (chunk[at] === LF) return (this.found = position + at + 1);
      if (this.sawCr) return (this.found = position + at);
      this.sawCr = chunk[at] === CR;
    }
    return undefined;
  }
}

/** Cuts a stream anew so that each piece ends with a line, and no CRLF is parted. */
export async function* wholeLines(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      const window = chunk.subarray(at, at + PIECE_BYTES);
      const cut = window.lastIndexOf(LF) + 1 || window.subarray(0, -1).lastIndexOf(CR) + 1;
      if (cut > 0) {
        yield held.length === 0 ? window.subarray(0, cut) : Buffer.concat([...held, window.subarray(0, cut)]);
        [held, heldBytes] = [[], 0];
      } else if (held.push(window) && (heldBytes += window.length) > LINE_BYTES_MAX) {
        throw new FanwiseError(
          "BAD_INPUT",
          `${name} has a line longer than ${LINE_BYTES_MAX / MIB} MiB. Check that it is a text file.`,
        );
      }
      at += cut || window.length;
    }
  }
  if (heldBytes > 0) yield Buffer.concat(held);
}

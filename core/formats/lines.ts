/**
 * Reads lines that end in LF, CRLF or CR. As in Hadoop, a split owns the lines that start after its first byte
 * and no later than one past its last: it skips what it starts in the middle of, and finishes its last line.
 */
import { isAscii } from "node:buffer";
import { FanwiseError } from "../errors.ts";
import { KIB, LINE_BYTES_MAX, MIB } from "../limits.ts";
import type { FormatOptions } from "../stage.ts";
import { asUtf8, ENCODING_REMEDY, encodingOf } from "./encoding.ts";
import type { FormatContext, OpenFile } from "./format.ts";
import { isGzip, unpacked } from "./gzip.ts";
import { countLineEnds } from "./line-ends.ts";
import { splitLines, utf8Lines } from "./split-lines.ts";
import { LineDecoder } from "./western.ts";

const LF = 0x0a;
const CR = 0x0d;
/** Decoded at once. Every line of a piece keeps the whole piece alive. */
const PIECE_BYTES = 32 * KIB;

export function canSplitLines(head: Buffer, options: FormatOptions): boolean {
  return !isGzip(head) && encodingOf(head, options) === "utf-8";
}

/** With `undecodable`, a line in no known encoding is no error: that gives what stands for it. */
export async function* readLines<Other = never>(
  file: OpenFile,
  context: FormatContext,
  undecodable?: (line: Buffer, why: string) => Other,
): AsyncGenerator<(string | Other)[]> {
  const decoder = new LineDecoder(file, context);
  let count = 0;
  async function oneByOne(piece: Buffer): Promise<(string | Other)[]> {
    const lines: (string | Other)[] = [];
    for (const raw of splitLines(piece.toString("latin1"))) {
      const bytes = Buffer.from(raw, "latin1");
      const line = decoder.decode(bytes) ?? undecodable?.(bytes, decoder.fault);
      if (line === undefined) {
        const place = await placeOfLine(file, count + lines.length);
        throw new FanwiseError("BAD_INPUT", `${place} ${decoder.fault}. ${ENCODING_REMEDY}`);
      }
      lines.push(line);
    }
    return lines;
  }
  for await (const piece of wholeLines(contentOf(file, context.options), file.name)) {
    const lines = isAscii(piece)
      ? splitLines(piece.toString("latin1"))
      : (await decoder.isUtf8(piece))
        ? utf8Lines(piece)
        : await oneByOne(piece);
    count += lines.length;
    yield lines;
  }
}

/** Names the split's line with this index by its number in the whole file. That takes a read: use it for errors. */
export async function placeOfLine(file: OpenFile, index: number): Promise<string> {
  return `${file.name}, line ${(await linesBefore(file)) + index + 1},`;
}

/** Those that earlier splits own. */
export async function linesBefore(file: OpenFile): Promise<number> {
  if (file.split.start === 0) return 0;
  return countLineEnds(ownedBytes({ ...file, split: { ...file.split, start: 0, end: file.split.start } }));
}

function contentOf(file: OpenFile, options: FormatOptions): AsyncIterable<Buffer> {
  const { start, end, size } = file.split;
  if (start > 0) return ownedBytes(file);
  return asUtf8(end < size ? ownedBytes(file) : unpacked(file), file.name, options);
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
    const from = Math.max(0, this.after - position);
    // Far quicker than the loop, inside a very long line.
    if (!this.sawCr && !chunk.includes(LF, from) && !chunk.includes(CR, from)) return undefined;
    for (let at = from; at < chunk.length; at++) {
      if (chunk[at] === LF) return (this.found = position + at + 1);
      if (this.sawCr) return (this.found = position + at);
      this.sawCr = chunk[at] === CR;
    }
    return undefined;
  }
}

/**
 * Cuts a stream anew so that each piece ends with a line, and no CRLF is parted. The pieces do not depend on the chunks,
 * which the network decides: a task that runs again must write the same frames.
 */
export async function* wholeLines(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  /** What earlier chunks have left, too little for a window. */
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    let at = 0;
    while (rest.length + chunk.length - at >= PIECE_BYTES) {
      const fresh = chunk.subarray(at, at + PIECE_BYTES - rest.length);
      const window = rest.length === 0 ? fresh : Buffer.concat([rest, fresh]);
      const cut = window.lastIndexOf(LF) + 1 || window.subarray(0, -1).lastIndexOf(CR) + 1;
      if (cut > 0) {
        yield held.length === 0 ? window.subarray(0, cut) : Buffer.concat([...held, window.subarray(0, cut)]);
        [held, heldBytes] = [[], 0];
      } else if (held.push(window) && (heldBytes += window.length) > LINE_BYTES_MAX) {
        throw lineTooLong(name);
      }
      const used = cut || window.length;
      at += Math.max(0, used - rest.length);
      rest = rest.subarray(used);
    }
    rest = rest.length === 0 ? chunk.subarray(at) : Buffer.concat([rest, chunk.subarray(at)]);
  }
  if (heldBytes + rest.length > 0) yield Buffer.concat([...held, rest]);
}

export function lineTooLong(name: string): FanwiseError {
  return new FanwiseError(
    "BAD_INPUT",
    `${name} has a line longer than ${LINE_BYTES_MAX / MIB} MiB. Check that it is a text file.`,
  );
}

/** A CSV or JSON file as UTF-8, whatever it was packed or encoded in. */
import { isUtf8 } from "node:buffer";
import { inOrder } from "../../../concurrently.ts";
import { FanwiseError } from "../../../errors.ts";
import { asUtf8, hasUtf8Mark } from "../../../formats/encoding.ts";
import { HEAD_BYTES, type OpenFile } from "../../../formats/format.ts";
import { isGzip, unpacked } from "../../../formats/gzip.ts";
import { countLineEnds } from "../../../formats/line-ends.ts";
import { canSplitLines, lineTooLong, NextLine } from "../../../formats/lines.ts";
import { concat, openFile, preload } from "../../../formats/open-file.ts";
import { looksWestern } from "../../../formats/western.ts";
import { LINE_BYTES_MAX, MIB, STORE_REQUESTS_AT_ONCE } from "../../../limits.ts";
import type { FileSplit } from "../../../stage.ts";
import type { Store } from "../../../store/store.ts";

export const LF = 0x0a;
export const CR = 0x0d;

/** In place of an encoding, for what fanwise wrote: UTF-8, in which even the first bytes are part of a value. */
export const AS_SAVED = "as saved";

/** What the driver knows of a split. */
export interface TextDetail {
  /** The file is not UTF-8, and no option says what it is. It is then taken for Windows-1252. */
  readonly isLegacy?: boolean;
  /** For each end of the split, a place that is known to start a row, with no row start from the end up to it. */
  readonly anchors?: readonly [start: number, end: number];
  /** For a sample: only the rows that start within this many bytes of content. */
  readonly limit?: number;
  /** For listing bad rows: the line ends before the split. */
  readonly linesBefore?: number;
}

/** Bytes of a file's content, from a row's start up to another's. */
export interface Range {
  readonly start: number;
  /** `Infinity` for the end of the file. */
  readonly end: number;
}

export class NotUtf8Error extends Error {
  readonly text: Text;
  /** Where the line starts. */
  readonly at: number;

  constructor(text: Text, at: number) {
    super(`${text.name} is not valid UTF-8.`);
    this.text = text;
    this.at = at;
  }
}

export class Text {
  readonly name: string;
  readonly split: FileSplit;
  readonly detail: TextDetail;
  /** Whether places in the content are places in the file. Only then can it be cut. */
  readonly isPlain: boolean;
  /** Where the content starts, past a byte order mark. */
  readonly begin: number;
  /** Whether only the lack of any other sign says that it is UTF-8. */
  readonly isUnmarked: boolean;
  private readonly fileTo: (end: number) => OpenFile;
  private readonly encoding: string | undefined;

  private constructor(split: FileSplit, fileTo: (end: number) => OpenFile, head: Buffer, encoding?: string) {
    this.name = split.name ?? split.url;
    this.split = split;
    this.detail = split.detail ?? {};
    this.fileTo = fileTo;
    this.encoding = encoding ?? (this.detail.isLegacy ? "windows-1252" : undefined);
    const isSaved = encoding === AS_SAVED;
    this.isPlain = isSaved ? !isGzip(head) : canSplitLines(head, { encoding: this.encoding });
    this.begin = this.isPlain && !isSaved && hasUtf8Mark(head) ? 3 : 0;
    this.isUnmarked = this.encoding === undefined && this.begin === 0;
  }

  static async open(split: FileSplit, store: Store, encoding?: string): Promise<Text> {
    const small =
      split.size <= MIB ? await preload(openFile({ ...split, end: split.size }, store)) : undefined;
    const fileTo = (end: number): OpenFile => small ?? openFile({ ...split, end }, store);
    const head = await concat(fileTo(0).bytes(0, Math.min(HEAD_BYTES, split.size)));
    return new Text(split, fileTo, head, encoding);
  }

  /** With no `end`, the bytes are fetched a little at a time, for a reader that will soon stop. */
  async *raw(start: number, end?: number): AsyncGenerator<Buffer> {
    const { size } = this.split;
    if (this.isPlain) return yield* this.fileTo(end ?? 0).bytes(start, Math.min(end ?? size, size));
    const file = this.fileTo(end === Infinity ? size : 0);
    const content = this.detail.isLegacy ? western(unpacked(file), this.name) : unpacked(file);
    let at = 0;
    const { encoding } = this;
    for await (const chunk of encoding === AS_SAVED ? content : asUtf8(content, this.name, { encoding })) {
      const part = chunk.subarray(Math.max(0, start - at), (end ?? Infinity) - at);
      if (part.length > 0) yield part;
      if ((at += chunk.length) >= (end ?? Infinity)) return;
    }
  }

  /**
   * As `raw`, from the start of a line. Throws a `NotUtf8Error` if the file may have another encoding. In one that is
   * known to be UTF-8, invalid bytes are a fault of their row, which the caller must find.
   */
  bytes(start: number, end?: number): AsyncIterable<Buffer> {
    return this.isUnmarked ? this.validBytes(start, end) : this.raw(start, end);
  }

  /** As `raw`, from the start of a line. Throws a `NotUtf8Error`. */
  async *validBytes(start: number, end?: number): AsyncGenerator<Buffer> {
    let held: Buffer = Buffer.alloc(0);
    for await (const next of this.raw(start, end)) {
      const chunk = held.length > 0 ? Buffer.concat([held, next]) : next;
      let cut = chunk.length;
      while (cut > 0 && chunk.length - cut < 3 && (chunk[cut - 1] & 0xc0) === 0x80) cut--;
      cut = chunk[cut - 1] >= 0xc0 ? cut - 1 : chunk.length;
      held = chunk.subarray(cut);
      if (cut > 0) yield this.checked(chunk.subarray(0, cut), start);
      start += cut;
    }
    if (held.length > 0) yield this.checked(held, start);
  }

  /** The first start of a line that is not before `offset`. */
  async lineStart(offset: number): Promise<number> {
    if (offset <= this.begin) return this.begin;
    const next = new NextLine(offset - 1);
    let position = offset - 1;
    for await (const chunk of this.raw(position)) {
      const found = next.find(chunk, position);
      if (found !== undefined) return found;
      // Or else every split of a huge line would read on to its end.
      if ((position += chunk.length) - offset > LINE_BYTES_MAX) throw lineTooLong(this.name);
    }
    return Infinity;
  }

  /** The first bytes of the content. */
  async top(count: number): Promise<{ bytes: Buffer; isAll: boolean }> {
    const bytes = await concat(this.raw(this.begin, this.begin + count));
    return { bytes, isAll: bytes.length < count };
  }

  async lineEnds(start: number, end: number): Promise<number> {
    const [last] = start > 0 ? await concat(this.raw(start - 1, start)) : [];
    return start < end ? countLineEnds(this.raw(start, end), last) : 0;
  }

  /** The file's name and the line. It takes a read of all that comes before, so it is for messages only. */
  async place(offset: number): Promise<string> {
    return `${this.name}, line ${1 + (await this.lineEnds(0, offset))},`;
  }

  private checked(chunk: Buffer, start: number): Buffer {
    if (isUtf8(chunk)) return chunk;
    const lines = chunk.toString("latin1").matchAll(/[^\r\n]+/g);
    for (const line of lines)
      if (!isUtf8(Buffer.from(line[0], "latin1"))) throw new NotUtf8Error(this, start + line.index);
    return chunk;
  }
}

/** Opens the splits that are not empty, some of them ahead. */
export function openTexts(
  splits: readonly FileSplit[],
  store: Store,
  encoding?: string,
): AsyncIterable<Text> {
  const filled = splits.filter(({ size }) => size > 0);
  return inOrder(filled, STORE_REQUESTS_AT_ONCE, (split) => Text.open(split, store, encoding));
}

async function* western(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    if (!looksWestern(chunk)) {
      throw new FanwiseError(
        "BAD_INPUT",
        `${name} is not valid UTF-8, and does not look like Windows-1252 either. If it is all in one encoding, ` +
          'name it, as in { encoding: "shift_jis" } or { encoding: "windows-1251" }. If it is UTF-8 with some ' +
          'damaged rows, { encoding: "utf-8" } finds them, and badRows can then leave them out.',
      );
    }
    yield chunk;
  }
}

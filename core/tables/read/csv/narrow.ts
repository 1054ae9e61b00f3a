/**
 * Copies a few fields out of wide rows. DuckDB spends about as long on a field that it drops as on one that it keeps,
 * while here a field that is passed over costs only the counting of its delimiter.
 */
import { CR, LF } from "../text/content.ts";

/** The bytes end within the row. */
const CUT = -1;
/** The row is not of the plain form, so a parser that knows every form must judge it. */
const ODD = -2;

export interface RowForm {
  readonly delimiter: number;
  readonly quote: number;
  readonly hasCr: boolean;
  readonly width: number;
  readonly skipsBareRows?: boolean;
  /** Rising. */
  readonly wanted: readonly number[];
}

/** Each row becomes an empty field, then the wanted ones as they were written, then a line feed. */
export class Narrower {
  private readonly form: RowForm;
  private readonly delimiters: number;
  private bytes: Buffer = Buffer.alloc(0);
  private words: DataView = new DataView(new ArrayBuffer(0));
  private out: Buffer = Buffer.alloc(0);
  private filled = 0;
  /** The start of a row that the last chunk cut. */
  rest: Buffer = Buffer.alloc(0);

  constructor(form: RowForm) {
    this.form = form;
    this.delimiters = Math.imul(form.delimiter, 0x01010101);
  }

  /** Gives nothing if a row is odd. */
  push(chunk: Buffer): Buffer | undefined {
    // The row that was cut most likely ends at the first line feed, and then the others need no copy.
    const cut = chunk.indexOf(LF) + 1;
    const first = this.rowsOf(chunk.subarray(0, cut));
    const others = first && this.rowsOf(chunk.subarray(cut));
    return first && others && Buffer.concat([first, others]);
  }

  private rowsOf(chunk: Buffer): Buffer | undefined {
    const bytes = (this.bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk);
    const { quote, hasCr } = this.form;
    this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    // A row drops at least one delimiter and gains only one, so it never grows.
    if (this.out.length < bytes.length) this.out = Buffer.allocUnsafe(2 * bytes.length);
    this.filled = 0;
    // What is not found lies far past the end.
    const find = (byte: number, from: number): number => bytes.indexOf(byte, from) & 0x7fffffff;
    let [at, nextQuote, nextCr] = [0, -1, -1];
    for (let feed; (feed = find(LF, at)) < bytes.length;) {
      if (nextQuote < at) nextQuote = find(quote, at);
      if (nextCr < at) nextCr = find(CR, at);
      const [end, before] = [hasCr ? feed - 1 : feed, this.filled];
      const isPlain = nextQuote > feed && (hasCr ? nextCr === end : nextCr > feed);
      const next = !isPlain
        ? this.anyRow(at)
        : end === at || this.isSkipped(at, end) || this.plainRow(at, end)
          ? feed + 1
          : ODD;
      if (next === ODD) return undefined;
      if (next === CUT) {
        this.filled = before;
        break;
      }
      at = next;
    }
    this.rest = Buffer.from(bytes.subarray(at));
    return Buffer.from(this.out.subarray(0, this.filled));
  }

  private isSkipped(start: number, end: number): boolean {
    const { width, delimiter, skipsBareRows = false } = this.form;
    return (
      end - start < width &&
      skipsBareRows &&
      this.bytes.subarray(start, end).every((byte) => byte === delimiter)
    );
  }

  /** A row with no quote, up to its line end. */
  private plainRow(start: number, end: number): boolean {
    const { wanted, width } = this.form;
    let [at, field] = [start, 0];
    for (const position of wanted) {
      const from = this.past(position - field, at, end);
      at = this.past(1, from, end);
      field = position + 1;
      if (at > end + 1) return false;
      this.copy(from, at - 1);
    }
    this.out[this.filled++] = LF;
    return this.past(width - field, at, end) === end + 1;
  }

  /** The place after `count` more fields. The line end closes the last one, and any more lie further out. */
  private past(count: number, from: number, end: number): number {
    const { bytes, words, delimiters } = this;
    const { delimiter } = this.form;
    let [at, left] = [from, count];
    for (; left > 16 && at + 16 <= end; at += 16) {
      const first = marks(words, at, delimiters) + marks(words, at + 4, delimiters);
      left -= total(first + marks(words, at + 8, delimiters) + marks(words, at + 12, delimiters));
    }
    for (; left > 4 && at + 4 <= end; at += 4) left -= total(marks(words, at, delimiters));
    for (; left > 0 && at < end; at++) if (bytes[at] === delimiter) left--;
    return at + left;
  }

  /** Gives the start of the next row. */
  private anyRow(start: number): number {
    const { bytes } = this;
    const { delimiter, quote, hasCr, wanted, width } = this.form;
    const { length } = bytes;
    for (let at = start, field = 0, kept = 0; ; at++) {
      const from = at;
      if (bytes[at] === quote) {
        // A doubled quote closes the text and opens it again.
        while (bytes[at] === quote) {
          do at++;
          while (at < length && bytes[at] !== quote);
          at++;
        }
      } else {
        for (let byte; at < length; at++)
          if ((byte = bytes[at]) === delimiter || byte === LF || byte === CR || byte === quote) break;
      }
      const feed = hasCr && bytes[at] === CR ? at + 1 : at;
      if (feed >= length) return CUT;
      if (wanted[kept] === field++) {
        this.copy(from, at);
        kept++;
      }
      if (bytes[at] === delimiter && field < width) continue;
      if (bytes[feed] !== LF || hasCr !== feed > at || field !== width) return ODD;
      this.out[this.filled++] = LF;
      return feed + 1;
    }
  }

  private copy(from: number, to: number): void {
    const { bytes, out } = this;
    let { filled } = this;
    out[filled++] = this.form.delimiter;
    for (let at = from; at < to; at++) out[filled++] = bytes[at];
    this.filled = filled;
  }
}

/** Four bytes at once: each byte of the result is 1 where the text has the byte that `fourOf` repeats, and else 0. */
function marks(words: DataView, at: number, fourOf: number): number {
  const word = words.getInt32(at, true) ^ fourOf;
  return ~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | 0 | word | 0x7f7f7f7f) >>> 7;
}

/** The sum of a number's four bytes. */
function total(bytes: number): number {
  return Math.imul(bytes, 0x01010101) >>> 24;
}

/** Finds the rows of a JSON file: one on each line, or the objects of a document, which may be one array. */
import { isUtf8 } from "node:buffer";
import { wholeLines } from "../../../formats/lines.ts";
import { JSON_COLUMNS_MAX } from "../../../limits.ts";
import { CR, LF, type Text } from "../text/content.ts";
import { type BadRows, NOT_UTF8, type OnBadRows } from "../text/findings.ts";
import { dateReaders } from "./dates.ts";
import { documentPieces, isDocument, notJson } from "./document.ts";
import { attempt, type Edit, Malformed, Scanner } from "./scanner.ts";
import { Node } from "./shape.ts";

const OPEN_OBJECT = 0x7b;
const NOT_AN_OBJECT = {
  why: "is not an object, as a row must be",
  remedy: "Read other values with fw.jsonLines.",
};

/** Good rows, in some bytes that start at `offset`. */
export interface Rows {
  readonly bytes: Buffer;
  readonly offset: number;
  readonly rows: { readonly start: number; readonly end: number; readonly edits?: readonly Edit[] }[];
  readonly spansLines: boolean;
}

export class RowReader {
  /** Whether it stopped at the limit of a sample. */
  isPartial = false;
  readonly scanner = new Scanner();
  /** Of the value that was taken last. */
  private misfit: Scanner["misfit"];
  private readonly row: Node;
  /** Takes each row first, so that one with a key twice is known before it widens a type. */
  private readonly dry: Node | undefined;
  private readonly skipsBadRows: boolean;
  private readonly onBad: OnBadRows;

  /** Each good row is added to `row`. */
  constructor(
    row: Node,
    { skipsBadRows, dateFormat }: { skipsBadRows: boolean; dateFormat?: string },
    onBad: OnBadRows,
  ) {
    if (dateFormat !== undefined) this.scanner.dates = dateReaders(dateFormat);
    this.row = row;
    this.dry = skipsBadRows && !row.declared ? new Node(true) : undefined;
    this.skipsBadRows = skipsBadRows;
    this.onBad = onBad;
  }

  async *read(text: Text): AsyncGenerator<Rows> {
    const { start, end, size } = text.split;
    const spansLines = end - start === size && (await isDocument((count) => text.top(count)));
    this.scanner.spansLines = spansLines;
    const limit = text.isPlain && size <= (text.detail.limit ?? 0) ? undefined : text.detail.limit;
    // With no end, a sample is fetched a little at a time.
    const last = limit !== undefined ? undefined : end < size ? await text.lineStart(end) : Infinity;
    const first = await text.lineStart(start);
    if (first >= (last ?? Infinity)) return;
    const chunks = text.bytes(first, last);
    for await (const [rows, bad] of spansLines
      ? this.document(chunks, first, text)
      : this.lines(chunks, first, text)) {
      if (this.row.fields.size > JSON_COLUMNS_MAX) bad.push(tooManyKeys(rows.offset));
      for (const fault of bad) if (!(await this.onBad(text, fault))) return;
      yield rows;
      if (rows.offset > (limit ?? Infinity) && rows.rows.length > 0) return void (this.isPartial = true);
    }
  }

  private async *lines(
    chunks: AsyncIterable<Buffer>,
    offset: number,
    text: Text,
  ): AsyncGenerator<[Rows, BadRows[]]> {
    const { scanner } = this;
    for await (const bytes of wholeLines(chunks, text.name)) {
      const found: Rows = { bytes, offset, rows: [], spansLines: false };
      const bad: BadRows[] = [];
      scanner.bytes = bytes;
      const isValid = text.isUnmarked || isUtf8(bytes);
      const isLineEnd = (at: number): boolean => at >= bytes.length || bytes[at] === LF || bytes[at] === CR;
      for (let at = 0; at < bytes.length; at++) {
        const line = at;
        // Files that were joined each bring their byte order mark.
        if (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) at += 3;
        if (isLineEnd((at = scanner.pastSpace(at)))) continue;
        const end = this.take(at, found, isValid, (end) => isLineEnd(scanner.pastSpace(end)));
        if (!(end instanceof Malformed)) at = end;
        while (!isLineEnd(at)) at++;
        const fault = end instanceof Malformed ? { why: notJson(end) } : this.misfit;
        if (fault) bad.push({ ...fault, at: offset + line, end: offset + at, count: 1 });
      }
      yield [found, bad];
      offset += bytes.length;
    }
  }

  private async *document(
    chunks: AsyncIterable<Buffer>,
    offset: number,
    text: Text,
  ): AsyncGenerator<[Rows, BadRows[]]> {
    const [rows, bad]: [Rows["rows"], BadRows[]] = [[], []];
    const take = (start: number, offset: number): number | Malformed => {
      const end = this.take(start, { rows }, text.isUnmarked, () => true);
      if (!(end instanceof Malformed) && this.misfit)
        bad.push({ ...this.misfit, at: offset + start, end: offset + end, count: 1 });
      return end;
    };
    for await (const { fault, ...piece } of documentPieces(chunks, offset, this.scanner, take)) {
      if (fault) bad.push({ ...fault, count: 1, isFatal: true });
      yield [{ ...piece, rows: rows.splice(0), spansLines: true }, bad.splice(0)];
    }
  }

  /** Scans the value at `start`. If it is JSON, adds it to the rows or sets `misfit`. */
  private take(
    start: number,
    { rows }: Pick<Rows, "rows">,
    isValid: boolean,
    mayEndAt: (end: number) => boolean,
  ): number | Malformed {
    const { scanner } = this;
    const isObject = scanner.bytes[start] === OPEN_OBJECT;
    const scan = (node?: Node): number | Malformed => {
      const end = attempt(scanner, start, node);
      return end instanceof Malformed || mayEndAt(end) ? end : new Malformed(end, "the end of the line");
    };
    // The start of a row that is then left out must not widen the types.
    const dry = this.skipsBadRows || !isObject || !isValid ? scan(isObject ? this.dry : undefined) : start;
    if (dry instanceof Malformed) return dry;
    this.misfit = isValid || isUtf8(scanner.bytes.subarray(start, dry)) ? undefined : NOT_UTF8;
    this.misfit ??= isObject ? this.dry && scanner.misfit : NOT_AN_OBJECT;
    if (this.misfit) return dry;
    const end = scan(this.row);
    if (end instanceof Malformed) return end;
    this.misfit = scanner.misfit;
    if (!this.misfit) rows.push({ start, end, edits: scanner.edits.length > 0 ? scanner.edits : undefined });
    return end;
  }
}

function tooManyKeys(at: number): BadRows {
  const why = `or one soon after it, takes the rows past ${JSON_COLUMNS_MAX} different keys`;
  return { at, count: 1, isFatal: true, why, remedy: "Name those that you need in the option schema." };
}

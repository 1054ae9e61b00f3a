/** Finds the rows of a JSON file: one on each line, or the objects of a document, which may be one array. */
import { wholeLines } from "../../../formats/lines.ts";
import { JSON_COLUMNS_MAX, LINE_BYTES_MAX, MIB } from "../../../limits.ts";
import { CR, LF, type Text } from "../text/content.ts";
import type { BadRows, OnBadRows } from "../text/findings.ts";
import { type Edit, Malformed, Scanner } from "./scanner.ts";
import type { Node } from "./shape.ts";

const [COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT] = Buffer.from(",[]{");

/** Good rows, in some bytes that start at `offset`. */
export interface Rows {
  readonly bytes: Buffer;
  readonly offset: number;
  readonly rows: { readonly start: number; readonly end: number; readonly edits?: readonly Edit[] }[];
  readonly spansLines: boolean;
}

/** Whether a row may take several lines, so that the file cannot be cut. */
export async function isDocument(text: Text): Promise<boolean> {
  const scanner = new Scanner();
  const faultAt = (start: number): number | undefined => {
    const end = attempt(() => scanner.scan(start, undefined));
    return end instanceof Malformed ? end.at : undefined;
  };
  for await (const chunk of text.raw(text.begin)) {
    const bytes = (scanner.bytes = Buffer.concat([scanner.bytes, chunk]));
    scanner.spansLines = true;
    const start = scanner.pastSpace(0);
    if (bytes[start] === OPEN_ARRAY) return true;
    scanner.spansLines = false;
    const inLine = faultAt(start);
    if (inLine === bytes.length && bytes.length < MIB) continue;
    if (inLine === undefined || (bytes[inLine] !== LF && bytes[inLine] !== CR)) return false;
    scanner.spansLines = true;
    return (
      inLine === scanner.pastSpace(start + 1) ||
      inLine === start + 1 ||
      (faultAt(start) ?? bytes.length) === bytes.length
    );
  }
  return false;
}

export class RowReader {
  /** Whether it stopped at the limit of a sample. */
  isPartial = false;
  private readonly scanner = new Scanner();
  private readonly row: Node;
  private readonly skipsBadRows: boolean;
  private readonly onBad: OnBadRows;

  /** Each good row is added to `row`. */
  constructor(row: Node, skipsBadRows: boolean, onBad: OnBadRows) {
    this.row = row;
    this.skipsBadRows = skipsBadRows;
    this.onBad = onBad;
  }

  async *read(text: Text): AsyncGenerator<Rows> {
    const { start, end, size } = text.split;
    const spansLines = end - start === size && (await isDocument(text));
    this.scanner.spansLines = spansLines;
    const limit = text.isPlain && size <= (text.detail.limit ?? 0) ? undefined : text.detail.limit;
    // With no end, a sample is fetched a little at a time.
    const last = limit !== undefined ? undefined : end < size ? await text.lineStart(end) : Infinity;
    const first = await text.lineStart(start);
    if (first >= (last ?? Infinity)) return;
    const chunks = text.bytes(first, last);
    for await (const [rows, bad] of spansLines
      ? this.document(chunks, first)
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
      const isLineEnd = (at: number): boolean => at >= bytes.length || bytes[at] === LF || bytes[at] === CR;
      for (let at = 0; at < bytes.length; at++) {
        if (isLineEnd((at = scanner.pastSpace(at)))) continue;
        const end = this.take(at, found, bad, (end) => isLineEnd(scanner.pastSpace(end)));
        if (end instanceof Malformed) bad.push(malformed(offset + at, end, false));
        else at = end;
        while (!isLineEnd(at)) at++;
      }
      yield [found, bad];
      offset += bytes.length;
    }
  }

  private async *document(chunks: AsyncIterable<Buffer>, offset: number): AsyncGenerator<[Rows, BadRows[]]> {
    const { scanner } = this;
    let place: "outside" | "beforeItem" | "afterItem" = "outside";
    let held: Buffer[] = [];
    let [size, wanted] = [0, 0];
    const drain = (isLast: boolean): [Rows, BadRows[]] => {
      const bytes = (scanner.bytes = Buffer.concat(held));
      const found: Rows = { bytes, offset, rows: [], spansLines: true };
      const bad: BadRows[] = [];
      let at = 0;
      for (let end: number | Malformed; (at = scanner.pastSpace(at)) < bytes.length; at = end) {
        end = at + 1;
        if (place === "outside" && bytes[at] === OPEN_ARRAY) place = "beforeItem";
        else if (place !== "outside" && bytes[at] === CLOSE_ARRAY) place = "outside";
        else if (place === "afterItem" && bytes[at] === COMMA) place = "beforeItem";
        else {
          end =
            place === "afterItem" ? new Malformed(at, "a comma or ]") : this.take(at, found, bad, () => true);
          if (end instanceof Malformed) {
            if (isLast || end.at < bytes.length) bad.push(malformed(offset + end.at, end, true));
            break;
          }
          if (place === "beforeItem") place = "afterItem";
        }
      }
      if (isLast && place !== "outside" && at === bytes.length)
        bad.push(malformed(offset + at, new Malformed(at, "the ] that closes the array"), true));
      [held, size, offset] = [[bytes.subarray(at)], bytes.length - at, offset + at];
      if (size > LINE_BYTES_MAX)
        bad.push({
          at: offset,
          count: 1,
          isFatal: true,
          why: `starts a row longer than ${LINE_BYTES_MAX / MIB} MiB.`,
        });
      // A long row is scanned again only when there is twice as much of it.
      wanted = Math.min(2 * size, LINE_BYTES_MAX + 1);
      return [found, bad];
    };
    for await (const chunk of chunks) {
      held.push(chunk);
      if ((size += chunk.length) >= wanted) yield drain(false);
    }
    yield drain(true);
  }

  /** Scans the value at `start`, and adds it to the rows or to the bad ones, unless it is not JSON. */
  private take(
    start: number,
    found: Rows,
    bad: BadRows[],
    mayEndAt: (end: number) => boolean,
  ): number | Malformed {
    const { scanner } = this;
    const isObject = scanner.bytes[start] === OPEN_OBJECT;
    const scan = (node?: Node): number | Malformed => {
      const end = attempt(() => scanner.scan(start, node));
      return end instanceof Malformed || mayEndAt(end) ? end : new Malformed(end, "the end of the line");
    };
    // The start of a row that is then left out must not widen the types.
    const dry = this.skipsBadRows || !isObject ? scan() : start;
    const end = dry instanceof Malformed || !isObject ? dry : scan(this.row);
    if (end instanceof Malformed) return end;
    const why = isObject
      ? scanner.misfit
      : "is not an object, as a row must be. Read other values with fw.jsonLines.";
    if (why === undefined)
      found.rows.push({ start, end, edits: scanner.edits.length > 0 ? scanner.edits : undefined });
    else bad.push({ at: found.offset + start, count: 1, why });
    return end;
  }
}

function attempt(scan: () => number): number | Malformed {
  try {
    return scan();
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}

function malformed(at: number, { expected }: Malformed, isFatal: boolean): BadRows {
  return { at, count: 1, isFatal, why: `is not valid JSON: expected ${expected}.` };
}

function tooManyKeys(at: number): BadRows {
  const why = `or one soon after it, takes the rows past ${JSON_COLUMNS_MAX} different keys. Name those that you need in the option schema.`;
  return { at, count: 1, isFatal: true, why };
}

/**
 * The grammar of CSV, as DuckDB has it. DuckDB parses nearly all rows; this is for headers, for finding where rows
 * start, and for splits that DuckDB refuses. Text is held a byte to a character, so that positions are offsets.
 */
import { isUtf8 } from "node:buffer";
import { KIB, LINE_BYTES_MAX } from "../../../limits.ts";
import { unescaped } from "./quotes.ts";

export interface Syntax {
  readonly delimiter: string;
  /** Empty if fields are never quoted. */
  readonly quote: string;
  readonly escape: string;
  /** Spaces after a delimiter are no part of the field. */
  readonly isPadded: boolean;
}

export interface Row {
  readonly start: number;
  /** Past its line end. */
  readonly end: number;
  readonly lineEnd: string;
  readonly fields: string[];
  /** Absent if none is. */
  readonly quoted?: boolean[];
  /** Text follows a closing quote, or there is none, or the row is past the limit. */
  readonly fault?: "stray" | "open" | "long";
}

const PIECE_BYTES = 16 * KIB;

export function asBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

export function fromBytes(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString();
}

export function isValid(bytes: string): boolean {
  return !/[\x80-\xff]/.test(bytes) || isUtf8(Buffer.from(bytes, "latin1"));
}

/** DOS ends a file with Ctrl-Z. */
export function isBlank({ fields, quoted }: Row): boolean {
  // eslint-disable-next-line no-control-regex
  return fields.length === 1 && !quoted && /^[ \t\x1a]*$/.test(fields[0]);
}

/** Nothing but delimiters, as a spreadsheet saves a row with no cell filled. */
export function isBare({ fields, quoted }: Row): boolean {
  return fields[0] === "" && !quoted && fields.every((field) => field === "");
}

export function isEmpty(row: Row): boolean {
  return isBlank(row) || isBare(row);
}

/** Rows of a stream that starts with one, at the offset `start`. No batch is empty. */
export async function* readRows(
  chunks: AsyncIterable<Buffer>,
  start: number,
  syntax: Syntax,
): AsyncGenerator<Row[]> {
  const parser = new RowParser(syntax);
  let held = "";
  let wanted = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      held += chunk.toString("latin1", at, at + PIECE_BYTES);
      if (held.length < wanted) continue;
      const rows = parser.rows(held, start, false);
      const end = rows.at(-1)?.end ?? start;
      [held, start] = [held.slice(end - start), end];
      if (held.length > LINE_BYTES_MAX)
        return yield [...rows, { start, end: Infinity, lineEnd: "", fields: [], fault: "long" }];
      // A long row is parsed again only when there is twice as much of it.
      wanted = Math.min(2 * held.length, LINE_BYTES_MAX + 1);
      if (rows.length > 0) yield rows;
    }
  }
  if (held !== "") yield parser.rows(held, start, true);
}

function literal(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString("hex").replace(/../g, "\\x$&");
}

export class RowParser {
  private readonly syntax: Syntax;
  private readonly delimiter: string;
  private readonly lineOrQuote: RegExp;
  private readonly fieldEnd: RegExp;
  private readonly quoteOrEscape: RegExp;

  constructor(syntax: Syntax) {
    this.syntax = syntax;
    this.delimiter = asBytes(syntax.delimiter);
    this.lineOrQuote = new RegExp(`[\\r\\n${literal(syntax.quote)}]`, "g");
    this.fieldEnd = new RegExp(`[\\r\\n]|${literal(this.delimiter)}`, "g");
    this.quoteOrEscape = new RegExp(`[${literal(syntax.quote + syntax.escape)}]`, "g");
  }

  /** Unless `isLast`, a row that more text could change is left out. `base` is the offset of the text. */
  rows(text: string, base: number, isLast: boolean): Row[] {
    const rows: Row[] = [];
    for (let at = 0; at < text.length;) {
      const row = this.row(text, at, base);
      at = row.end - base;
      if (!isLast && at === text.length && !row.lineEnd.endsWith("\n")) break;
      rows.push(row);
    }
    return rows;
  }

  /** As `rows`, for the first few that are not empty. Under a wrong delimiter, one long field is millions of rows. */
  firstRows(text: string, isLast: boolean, count: number): Row[] {
    const rows: Row[] = [];
    for (let at = 0; at < text.length && rows.length < count;) {
      const row = this.row(text, at, 0);
      at = row.end;
      if (!isLast && at === text.length && !row.lineEnd.endsWith("\n")) break;
      if (!isEmpty(row)) rows.push(row);
    }
    return rows;
  }

  private row(text: string, from: number, base: number): Row {
    const { delimiter } = this;
    const { quote, isPadded } = this.syntax;
    const ended = (at: number, fields: string[], quoted?: boolean[], fault?: Row["fault"]): Row => {
      const lineEnd = text.startsWith("\r\n", at) ? "\r\n" : text.charAt(at);
      return { start: base + from, end: base + at + lineEnd.length, lineEnd, fields, quoted, fault };
    };
    const stop = find(this.lineOrQuote, text, from);
    if (text[stop] !== quote && !isPadded) return ended(stop, text.slice(from, stop).split(delimiter));

    const fields: string[] = [];
    let quoted: boolean[] | undefined;
    let fault: Row["fault"];
    for (let at = from; ; at += delimiter.length) {
      if (isPadded) at = this.pastSpaces(text, at);
      else if (text[at] === " " && text[at + 1] === quote && delimiter !== " ") at++;
      let value = "";
      const isQuoted = text[at] === quote;
      while (text[at] === quote) {
        const [inner, close] = this.inQuotes(text, at + 1);
        if (close === text.length) return ended(close, [...fields, inner], [], "open");
        at = this.pastSpaces(text, close + 1);
        value += text[at] === quote ? inner + text.slice(close + 1, at) : inner;
      }
      const end = find(this.fieldEnd, text, at);
      if (isQuoted) (quoted ??= [])[fields.length] = true;
      if (isQuoted && end > at) fault = "stray";
      fields.push(value + text.slice(at, end));
      if (!text.startsWith(delimiter, (at = end))) return ended(at, fields, quoted, fault);
    }
  }

  /** The value, and the place of the closing quote. */
  private inQuotes(text: string, at: number): [value: string, close: number] {
    const { quote, escape } = this.syntax;
    let hasEscapes = false;
    for (let from = at; ;) {
      const mark = quote === escape ? indexIn(text, quote, from) : find(this.quoteOrEscape, text, from);
      const next = text[mark + 1];
      const isEscape = next === quote || (next === escape && text[mark] === escape);
      if (mark === text.length || (text[mark] === quote && !isEscape)) {
        const value = text.slice(at, mark);
        return [hasEscapes ? unescaped(value, quote, escape) : value, mark];
      }
      hasEscapes ||= isEscape;
      from = mark + (isEscape ? 2 : 1);
    }
  }

  private pastSpaces(text: string, at: number): number {
    while (text[at] === " " && !text.startsWith(this.delimiter, at)) at++;
    return at;
  }
}

/** The end of the text, if there is no match. */
function find(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}

function indexIn(text: string, mark: string, from: number): number {
  const at = text.indexOf(mark, from);
  return at < 0 ? text.length : at;
}

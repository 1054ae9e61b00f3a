/**
 * Checks one JSON value and adds it to a shape, in one pass over its bytes and without building it. `JSON.parse`
 * would lose the digits of a number, and DuckDB's reader rounds to the type that it is given and ignores new keys.
 */
import { JSON_TYPED_DEPTH_MAX, RECORD_DEPTH_MAX } from "../../../limits.ts";
import { preview } from "../../../operators/operator.ts";
import { dateReaders } from "./dates.ts";
import {
  NO_TIME,
  ONLY_DOUBLE,
  plainNumberBits,
  readingsOf,
  scientificBits,
  spelledBits,
  stringBits,
} from "./scalars.ts";
import {
  ARRAY,
  BOOLEAN,
  type Declared,
  type Field,
  Node,
  NULL,
  NUMBER,
  OBJECT,
  SPELLED,
  STRING,
  TOO_DEEP,
} from "./shape.ts";

/** Not an `Error`, since a file may have millions and a stack is costly. */
export class Malformed {
  /** Past the bytes, if the value may only be unfinished. */
  readonly at: number;
  readonly expected: string;

  constructor(at: number, expected: string) {
    this.at = at;
    this.expected = expected;
  }
}

/** Text to put in place of some bytes. */
export type Edit = readonly [start: number, end: number, text: string];

const [QUOTE, COMMA, MINUS, POINT, ZERO, NINE, COLON, BACKSLASH] = Buffer.from('",-.09:\\');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");
const ESCAPE = /^\\(?:["\\/bfnrt]|u(?!d[89a-f])[\da-f]{4}|ud[89ab][\da-f]{2}\\ud[c-f][\da-f]{2})/i;
const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/gs;
const WORDS = (
  [
    ["null", NULL],
    ["true", BOOLEAN],
    ["false", BOOLEAN],
    ["NaN", NUMBER],
    ["Infinity", NUMBER],
    ["-Infinity", NUMBER],
  ] as const
).map(([word, kind]) => ({ word: Buffer.from(word), kind }));

const COMMON_DATES = dateReaders();

export class Scanner {
  bytes: Buffer = Buffer.alloc(0);
  /** Whether a line end counts as space. */
  spansLines = false;
  edits: Edit[] = [];
  /** Why the value, though it is JSON, cannot be a row. */
  misfit?: { readonly why: string; readonly remedy?: string };
  dates = COMMON_DATES;
  /** Hears of the first string in a column that is no date, before the node does. */
  onText?: (node: Node, start: number, end: number) => void;
  private objects = 0;
  private hasEscape = false;

  /** Gives the place after the value, or throws `Malformed`. With no node, it only checks. */
  scan(at: number, node: Node | undefined): number {
    if (this.edits.length > 0) this.edits = [];
    this.misfit = undefined;
    return this.value(at, node, 0);
  }

  pastSpace(at: number): number {
    const { bytes } = this;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte > 32 || !(byte === 32 || byte === 9 || (this.spansLines && (byte === 10 || byte === 13))))
        break;
    }
    return at;
  }

  private value(start: number, node: Node | undefined, depth: number): number {
    if (node?.keepsText === undefined) return this.parsed(start, node, depth);
    const { bytes } = this;
    const edits = this.edits.length;
    const end = this.parsed(start, node, depth);
    const isNested = bytes[start] === OPEN_OBJECT || bytes[start] === OPEN_ARRAY;
    if (isNested || (node.keepsText === "always" && !this.has(start, WORDS[0].word))) {
      const text = bytes.toString("utf8", start, end).replace(STRING_OR_SPACE, "$1");
      this.edits.splice(edits, Infinity, [start, end, JSON.stringify(text)]);
    }
    return end;
  }

  private parsed(start: number, node: Node | undefined, depth: number): number {
    const { bytes } = this;
    const byte = bytes[start];
    if (byte === QUOTE) {
      const end = this.string(start);
      if (node === undefined) return end;
      if (node.declared) this.check(node, STRING, start, end);
      else if ((node.bits & NO_TIME) === NO_TIME) node.bits |= STRING;
      else this.dated(node, start, end, depth === 1);
      return end;
    }
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (depth === RECORD_DEPTH_MAX)
        throw new Malformed(start, `at most ${RECORD_DEPTH_MAX} levels of nesting`);
      const kind = byte === OPEN_OBJECT ? OBJECT : ARRAY;
      if (node) node.bits |= depth > JSON_TYPED_DEPTH_MAX ? TOO_DEEP : kind;
      const inner = depth > JSON_TYPED_DEPTH_MAX && !node?.declared ? undefined : node;
      const end =
        kind === OBJECT ? this.object(start, inner, depth + 1) : this.array(start, inner, depth + 1);
      if (node?.declared) this.check(node, kind, start, end);
      return end;
    }
    const digit = byte === MINUS ? bytes[start + 1] : byte;
    if (digit >= ZERO && digit <= NINE) return this.number(start, node);
    for (const { word, kind } of WORDS) {
      if (!this.has(start, word)) continue;
      if (node) node.bits |= kind === NUMBER ? NUMBER | ONLY_DOUBLE : kind;
      if (node?.declared && kind !== NULL) this.check(node, kind, start, start + word.length);
      return start + word.length;
    }
    const isCutShort = WORDS.some(
      ({ word }) => bytes.length - start < word.length && word.indexOf(bytes.subarray(start)) === 0,
    );
    throw new Malformed(isCutShort ? bytes.length : start, "a value");
  }

  /** For a string where all so far were dates. Only a column's own values may be in other spellings. */
  private dated(node: Node, start: number, end: number, isColumn: boolean): void {
    let text = end - start < 64 ? this.bytes.toString("latin1", start + 1, end - 1) : "";
    let bits = stringBits(text);
    // PHP writes a slash as an escape.
    if (bits === NO_TIME && isColumn && text !== "")
      bits = spelledBits((text = this.textOf(start, end)), this.dates);
    const iso = bits & SPELLED && node.respells ? this.dates[node.respells](text) : undefined;
    if (iso !== undefined) this.edits.push([start, end, `"${iso}"`]);
    if (bits === NO_TIME && isColumn) this.onText?.(node, start, end);
    node.bits |= STRING | bits;
  }

  private object(start: number, node: Node | undefined, depth: number): number {
    const { bytes } = this;
    const number = this.objects++;
    let at = this.pastSpace(start + 1);
    if (bytes[at] === CLOSE_OBJECT) return at + 1;
    for (let previous: Field | undefined; ; at = this.pastSpace(at + 1)) {
      if (bytes[at] !== QUOTE) throw new Malformed(at, "a key in double quotes");
      let field = node?.values ? undefined : previous ? previous.next : node?.first;
      let end: number;
      if (field !== undefined && this.has(at, field.spelling)) end = at + field.spelling.length;
      else {
        end = this.string(at);
        field = node?.field(this.textOf(at, end));
        if (previous) previous.next = field;
        else if (node && field) node.first = field;
      }
      if (field !== undefined) {
        if (field.seenIn === number)
          this.misfit ??= { why: `has the key ${preview(field.key)} twice in one object` };
        if (field.rename) this.edits.push([at, end, field.rename]);
        field.seenIn = number;
        previous = field;
      }
      at = this.pastSpace(end);
      if (bytes[at] !== COLON) throw new Malformed(at, "a colon");
      at = this.pastSpace(this.value(this.pastSpace(at + 1), field ? field.node : node?.values, depth));
      if (bytes[at] === CLOSE_OBJECT) return at + 1;
      if (bytes[at] !== COMMA) throw new Malformed(at, "a comma or }");
    }
  }

  private array(start: number, node: Node | undefined, depth: number): number {
    const { bytes } = this;
    let at = this.pastSpace(start + 1);
    if (bytes[at] === CLOSE_ARRAY) return at + 1;
    const item = node && (node.declared ? node.item : (node.item ??= new Node()));
    for (; ; at = this.pastSpace(at + 1)) {
      at = this.pastSpace(this.value(at, item, depth));
      if (bytes[at] === CLOSE_ARRAY) return at + 1;
      if (bytes[at] !== COMMA) throw new Malformed(at, "a comma or ]");
    }
  }

  private string(start: number): number {
    const { bytes } = this;
    this.hasEscape = false;
    for (let at = start + 1; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) return at + 1;
      if (byte < 32) throw new Malformed(at, "a closing quote, or an escape in place of a control character");
      if (byte !== BACKSLASH) continue;
      this.hasEscape = true;
      const next = bytes[at + 1];
      const isCommon = next === QUOTE || next === BACKSLASH || next === 0x6e || next === 0x2f;
      const escape = isCommon ? "\\n" : ESCAPE.exec(bytes.toString("latin1", at, at + 12))?.[0];
      if (escape === undefined || /\\[A-Z]/.test(escape))
        throw new Malformed(
          this.spansLines && at + 12 > bytes.length ? bytes.length : at,
          "an escape of a whole character",
        );
      at += escape.length - 1;
    }
    throw new Malformed(bytes.length, "a closing quote");
  }

  private number(start: number, node: Node | undefined): number {
    const { bytes } = this;
    const first = bytes[start] === MINUS ? start + 1 : start;
    const point = bytes[first] === ZERO ? first + 1 : this.pastDigits(first);
    const mark = bytes[point] === POINT ? this.pastDigits(point + 1) : point;
    const hasSign = bytes[mark + 1] === MINUS || bytes[mark + 1] === 0x2b;
    const end = (bytes[mark] | 0x20) === 0x65 ? this.pastDigits(mark + (hasSign ? 2 : 1)) : mark;
    if (end === bytes.length) throw new Malformed(end, "more after a number");
    if (node === undefined) return end;
    if (node.quotesNumbers) this.edits.push([start, end, `"${bytes.toString("latin1", start, end)}"`]);
    if (node.declared) this.check(node, NUMBER, start, end);
    else if (end > mark) node.bits |= NUMBER | scientificBits(bytes.toString("latin1", start, end));
    else
      node.bits |= NUMBER | plainNumberBits(point - first, Math.max(0, mark - point - 1), bytes, start, end);
    return end;
  }

  private pastDigits(start: number): number {
    const { bytes } = this;
    let at = start;
    while (bytes[at] >= ZERO && bytes[at] <= NINE) at++;
    if (at === start) throw new Malformed(at, "a digit");
    return at;
  }

  private has(at: number, word: Buffer): boolean {
    const { bytes } = this;
    for (let i = 0; i < word.length; i++) if (bytes[at + i] !== word[i]) return false;
    return true;
  }

  /** Of the string that was passed last. */
  private textOf(start: number, end: number): string {
    const { bytes } = this;
    return this.hasEscape
      ? (JSON.parse(bytes.toString("utf8", start, end)) as string)
      : bytes.toString("utf8", start + 1, end - 1);
  }

  private check(node: Node, kind: number, start: number, end: number): void {
    const { column, type, kinds, fits, rewritten, isDated } = node.declared as Declared;
    node.bits |= kind;
    if (kinds & kind) {
      if (fits === undefined) return;
      const text = kind === STRING ? this.textOf(start, end) : this.bytes.toString("latin1", start, end);
      if (fits(text)) {
        if (rewritten && rewritten(text) !== text) this.edits.push([start, end, rewritten(text)]);
        return;
      }
      const [iso, other] = new Set(
        isDated ? readingsOf(text, this.dates).filter((iso) => iso !== undefined) : [],
      );
      if (iso !== undefined && other === undefined && fits(iso))
        return void this.edits.push([start, end, `"${iso}"`]);
    }
    const shown = this.bytes.toString("utf8", start, Math.min(end, start + 80));
    this.misfit ??= {
      why: `has ${shown} in the column ${column}, which ${type} cannot hold as it is`,
      remedy: `Give it another type in schema${isDated ? ", or name the option dateFormat" : ""}.`,
    };
  }
}

/** As `scan`, but gives what that would throw. */
export function attempt(scanner: Scanner, start: number, node: Node | undefined): number | Malformed {
  try {
    return scanner.scan(start, node);
  } catch (error) {
    if (error instanceof Malformed) return error;
    throw error;
  }
}

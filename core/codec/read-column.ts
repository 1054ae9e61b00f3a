import { type ByteReader, malformed } from "./bytes.ts";
import { Column, COLUMN_DEPTH_MAX, type Fields, OBJECT_WIDTH_MAX, TUPLE_WIDTH_MAX } from "./column-kinds.ts";
import { ValueDecoder } from "./decode.ts";
import type { Classes } from "./tags.ts";

export function readColumn(input: ByteReader, count: number, classes: Classes, depth: number): unknown[] {
  if (count > input.remaining || depth > COLUMN_DEPTH_MAX) throw malformed("a column is out of bounds");
  const inner = (length: number): unknown[] => readColumn(input, length, classes, depth + 1);
  const kind: Column = input.byte();
  switch (kind) {
    case Column.Values:
    case Column.Graphs: {
      const seen = kind === Column.Graphs ? [] : undefined;
      const decoder = new ValueDecoder(input, { classes, seen });
      return Array.from({ length: count }, () => {
        if (seen) seen.length = 0;
        return decoder.read();
      });
    }
    case Column.Integers:
      return readIntegers(input.view(count * 4), count);
    case Column.Floats:
      return readFloats(input.view(count * 8), count);
    case Column.Strings:
      return readStrings(readEnds(input, count), input.text());
    case Column.Tuples:
      return zipColumns(
        Array.from({ length: readWidth(input, TUPLE_WIDTH_MAX) }, () => inner(count)),
        count,
      );
    case Column.Lists: {
      const ends = readEnds(input, count);
      const items = inner(ends.at(-1) ?? 0);
      return ends.map((end, i) => items.slice(i === 0 ? 0 : ends[i - 1], end));
    }
    case Column.Objects: {
      const keys = Array.from({ length: readWidth(input, OBJECT_WIDTH_MAX) }, () => input.text());
      return objectMaker(keys)(
        keys.map(() => inner(count)),
        count,
      );
    }
    default:
      throw malformed(`no column has the kind ${String(kind)}`);
  }
}

/** Records with no columns would take no bytes, so a small batch could ask for any number of them. */
function readWidth(input: ByteReader, most: number): number {
  const width = input.count();
  if (width === 0 || width > most) throw malformed("a column is out of bounds");
  return width;
}

function readIntegers(view: DataView, count: number): number[] {
  const values = new Array<number>(count);
  for (let i = 0; i < count; i++) values[i] = view.getInt32(i * 4, true);
  return values;
}

function readFloats(view: DataView, count: number): number[] {
  const values = new Array<number>(count);
  for (let i = 0; i < count; i++) values[i] = view.getFloat64(i * 8, true);
  return values;
}

function readEnds(input: ByteReader, count: number): number[] {
  const ends = new Array<number>(count);
  for (let i = 0, end = 0; i < count; i++) ends[i] = end += input.varint();
  return ends;
}

function readStrings(ends: readonly number[], text: string): string[] {
  if ((ends.at(-1) ?? 0) !== text.length) throw malformed("text and its lengths disagree");
  const values = new Array<string>(ends.length);
  for (let i = 0, start = 0; i < ends.length; start = ends[i++]) values[i] = text.substring(start, ends[i]);
  return values;
}

function zipColumns(columns: readonly unknown[][], count: number): unknown[] {
  const tuples = new Array<unknown>(count);
  const [first, second] = columns;
  if (columns.length === 2) for (let i = 0; i < count; i++) tuples[i] = [first[i], second[i]];
  else for (let i = 0; i < count; i++) tuples[i] = columns.map((column) => column[i]);
  return tuples;
}

type ObjectMaker = (columns: readonly unknown[][], count: number) => Fields[];
const makers = new Map<string, ObjectMaker>();
const MAKERS_MAX = 256;

/** V8 builds an object literal several times faster than it adds the same fields one by one. */
function objectMaker(keys: readonly string[]): ObjectMaker {
  // As a plain key in a literal, "__proto__" would set the prototype.
  const quoted = keys.map((key) => (key === "__proto__" ? '["__proto__"]' : JSON.stringify(key)));
  const literal = quoted.map((key, at) => `${key}: columns[${at}][i]`).join();
  let maker = makers.get(literal);
  if (maker === undefined) {
    const body = `const all = new Array(count); for (let i = 0; i < count; i++) all[i] = {${literal}}; return all;`;
    maker = new Function("columns", "count", body) as ObjectMaker;
    if (makers.size >= MAKERS_MAX) makers.clear();
    makers.set(literal, maker);
  }
  return maker;
}

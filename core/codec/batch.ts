/**
 * Encodes a batch of records column by column, because records in a batch nearly always have one shape.
 * `[["a", 1], ["b", 2]]` becomes a tuple of two columns: the text "ab" with the lengths 1 and 1, and the
 * integers 1 and 2. A column of mixed shapes falls back on one tagged value after another.
 */
import { FanwiseError } from "../errors.ts";
import { BATCH_BYTES_MAX, MAP_SIZE_MAX, MIB, RECORD_BYTES_MAX } from "../limits.ts";
import { ByteReader, ByteWriter, malformed, Overflow } from "./bytes.ts";
import { ValueDecoder } from "./decode.ts";
import { MaybeCyclic, ValueEncoder } from "./encode.ts";
import { type Classes, isMatch, Untravellable } from "./tags.ts";

/** Object files store these, so a number never changes its meaning. */
const enum Column {
  Values,
  /** As `Values`, keeping the cycles and shared parts of each record. */
  Graphs,
  Integers,
  Floats,
  Strings,
  Tuples,
  Lists,
  Objects,
}

const COLUMN_DEPTH_MAX = 4;
const TUPLE_WIDTH_MAX = 8;
const OBJECT_WIDTH_MAX = 128;
/** Far more than a batch should hold. Lists in a cycle would multiply at each level, so they stop here. */
const LIST_ITEMS_MAX = 2 ** 18;
/** Columns cost more than they save for fewer records than this. */
const COLUMN_RECORDS_MIN = 4;

type Fields = Record<string, unknown>;

export function encodeBatch(records: readonly unknown[], out: ByteWriter, classes: Classes): void {
  out.varint(records.length);
  const start = out.length;
  out.limit = start + RECORD_BYTES_MAX;
  try {
    writeColumn(records, out, classes, 0);
  } catch (error) {
    if (!(error instanceof MaybeCyclic || error instanceof Untravellable || error instanceof Overflow))
      throw error;
    // Record by record, a fault also gets its whole path, and each has the limit on size to itself.
    out.length = start;
    writeGraphs(records, out, classes);
  }
}

export function decodeBatch(bytes: Buffer, classes: Classes): unknown[] {
  const input = new ByteReader(bytes);
  const records = readColumn(input, input.count(), classes, 0);
  if (input.remaining > 0) throw malformed("bytes are left over");
  return records;
}

/** Makes copies of one value that share nothing with it or with each other. */
export function copier<T>(value: T, classes: Classes): () => T {
  if (typeof value !== "object" || value === null) return () => value;
  const out = new ByteWriter();
  out.varint(1);
  writeGraphs([value], out, classes);
  const bytes = out.view();
  return () => decodeBatch(bytes, classes)[0] as T;
}

function writeGraphs(records: readonly unknown[], out: ByteWriter, classes: Classes): void {
  out.byte(Column.Graphs);
  const seen = new Map<object, number>();
  const encoder = new ValueEncoder(out, { classes, seen });
  try {
    for (const record of records) {
      seen.clear();
      out.limit = Math.min(out.length + RECORD_BYTES_MAX, BATCH_BYTES_MAX);
      encoder.write(record);
      if (out.length > out.limit) throw new Overflow();
    }
  } catch (error) {
    if (error instanceof Overflow) throw new RecordTooLargeError(out.limit === BATCH_BYTES_MAX);
    throw error instanceof Untravellable ? badRecord(error) : error;
  }
}

export class RecordTooLargeError extends FanwiseError {
  constructor(isBatch: boolean) {
    const fault = isBatch
      ? `A run of very large records takes over ${BATCH_BYTES_MAX / MIB} MiB, the most that can travel together`
      : `A record takes over ${RECORD_BYTES_MAX / MIB} MiB, or holds over ${MAP_SIZE_MAX.toLocaleString("en-US")} objects, which is too much to travel between tasks`;
    super("BAD_RECORD", `${fault}. Split it with flatMap, or store it with writeFile() and pass on its URL.`);
  }
}

function badRecord({ message, path }: Untravellable): FanwiseError {
  const remedy =
    message === "a promise"
      ? "Use mapAsync for a callback that is async."
      : "A record may hold primitives, arrays, plain objects, Map, Set, Date, typed arrays and instances " +
        "of the job's own classes, declared outside the callback.";
  const fault = path === "" ? `A record is ${message}` : `A record holds ${message} at record${path}`;
  return new FanwiseError("BAD_RECORD", `${fault}, which cannot travel between tasks. ${remedy}`);
}

function writeColumn(values: readonly unknown[], out: ByteWriter, classes: Classes, depth: number): void {
  if (values.length >= COLUMN_RECORDS_MIN) {
    const first = values[0];
    if (typeof first === "number" && writeNumbers(values, out)) return;
    if (typeof first === "string" && writeStrings(values, out)) return;
    if (typeof first === "object" && first !== null && depth < COLUMN_DEPTH_MAX) {
      const columns = Array.isArray(first) ? splitArrays(values, out) : splitObjects(values, out);
      if (columns) return columns.forEach((column) => writeColumn(column, out, classes, depth + 1));
    }
  }
  out.byte(Column.Values);
  const encoder = new ValueEncoder(out, { classes });
  for (let i = 0; i < values.length; i++) encoder.write(values[i]);
}

function writeNumbers(values: readonly unknown[], out: ByteWriter): boolean {
  let integers = true;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== "number") return false;
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) integers = false;
  }
  out.byte(integers ? Column.Integers : Column.Floats);
  out.raw(integers ? new Int32Array(values as number[]) : new Float64Array(values as number[]));
  return true;
}

function writeStrings(values: readonly unknown[], out: ByteWriter): boolean {
  for (let i = 0; i < values.length; i++) if (typeof values[i] !== "string") return false;
  out.byte(Column.Strings);
  for (let i = 0; i < values.length; i++) out.varint((values[i] as string).length);
  out.texts(values as string[]);
  return true;
}

/** Writes a column's header and returns its inner columns, unless some value has another shape. */
function splitArrays(values: readonly unknown[], out: ByteWriter): unknown[][] | undefined {
  const arrays = values as readonly unknown[][];
  const width = arrays[0].length;
  let tuples = width > 0 && width <= TUPLE_WIDTH_MAX;
  let total = 0;
  for (let i = 0; i < arrays.length; i++) {
    const array = arrays[i];
    // `getPrototypeOf` would be a call into the runtime for each record.
    if (!Array.isArray(array) || array.constructor !== Array || isMatch(array)) return undefined;
    if (array.length !== width) tuples = false;
    total += array.length;
  }
  if (tuples) {
    out.byte(Column.Tuples);
    out.varint(width);
    return Array.from({ length: width }, (_, at) => {
      const column = new Array<unknown>(arrays.length);
      for (let i = 0; i < arrays.length; i++) column[i] = arrays[i][at];
      return column;
    });
  }
  if (total > LIST_ITEMS_MAX) return undefined;
  out.byte(Column.Lists);
  const items: unknown[] = [];
  for (const array of arrays) {
    out.varint(array.length);
    for (let i = 0; i < array.length; i++) items.push(array[i]);
  }
  return [items];
}

function splitObjects(values: readonly unknown[], out: ByteWriter): unknown[][] | undefined {
  if (Object.getPrototypeOf(values[0]) !== Object.prototype) return undefined;
  const keys = Object.keys(values[0] as Fields);
  if (keys.length === 0 || keys.length > OBJECT_WIDTH_MAX) return undefined;
  const columns = keys.map((): unknown[] => []);
  for (let i = 0; i < values.length; i++) {
    const value = values[i] as Fields;
    if (value == null || Object.getPrototypeOf(value) !== Object.prototype) return undefined;
    let at = 0;
    for (const key in value) {
      if (key !== keys[at]) return undefined;
      columns[at++].push(value[key]);
    }
    if (at < keys.length) return undefined;
  }
  out.byte(Column.Objects);
  out.varint(keys.length);
  for (const key of keys) out.text(key);
  return columns;
}

function readColumn(input: ByteReader, count: number, classes: Classes, depth: number): unknown[] {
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

import type { ByteWriter } from "./bytes.ts";
import { Column, COLUMN_DEPTH_MAX, type Fields, OBJECT_WIDTH_MAX, TUPLE_WIDTH_MAX } from "./column-kinds.ts";
import { ValueEncoder } from "./encode.ts";
import { type Classes, isMatch } from "./tags.ts";

/** Far more than a batch should hold. Lists in a cycle would multiply at each level, so they stop here. */
const LIST_ITEMS_MAX = 2 ** 18;
/** Columns cost more than they save for fewer records than this. */
const COLUMN_RECORDS_MIN = 4;

export function writeColumn(
  values: readonly unknown[],
  out: ByteWriter,
  classes: Classes,
  depth: number,
): void {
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

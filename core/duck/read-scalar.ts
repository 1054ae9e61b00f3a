/** What each of DuckDB's simple types becomes in a row. */
import type { Vector } from "@duckdb/node-bindings";
import { FanwiseError } from "../errors.ts";
import {
  dateText,
  floorDivide,
  INFINITE_DAYS,
  INFINITE_TICKS,
  TIMESTAMP_UNITS,
  timestampText,
} from "../sql/dates.ts";
import { decimalDigits, decimalText, INTEGER_TYPES } from "../sql/numbers.ts";
import type { Scalar } from "../sql/types.ts";
import type { DuckBindings } from "./engine.ts";
import { STRING_SLOT_BYTES, stringReader } from "./strings.ts";

export type ValueAt = (row: number) => unknown;
export type VectorReader = (vector: Vector, rows: number) => ValueAt;

export interface Reading {
  readonly bindings: DuckBindings;
  readonly exact: boolean;
  readonly column: string;
}

type Layout = readonly [bytes: number, valuesIn: (data: DataView, reading: Reading) => ValueAt];

/** The furthest from 1970 that a `Date` can be. */
const DATE_MS_MAX = 8_640_000_000_000_000n;
/** The highest power of ten that a `number` holds exactly. */
const EXACT_SCALE_MAX = 22;
/** With no fields, it is printed with no brackets. */
const EMPTY_STRUCT = "STRUCT";

const LAYOUTS = new Map<string, Layout>([
  ["BOOLEAN", [1, (data) => (row) => data.getUint8(row) !== 0]],
  ["TINYINT", [1, (data) => (row) => data.getInt8(row)]],
  ["UTINYINT", [1, (data) => (row) => data.getUint8(row)]],
  ["SMALLINT", [2, (data) => (row) => data.getInt16(row * 2, true)]],
  ["USMALLINT", [2, (data) => (row) => data.getUint16(row * 2, true)]],
  ["INTEGER", [4, (data) => (row) => data.getInt32(row * 4, true)]],
  ["UINTEGER", [4, (data) => (row) => data.getUint32(row * 4, true)]],
  ["FLOAT", [4, (data) => (row) => data.getFloat32(row * 4, true)]],
  ["DOUBLE", [8, (data) => (row) => data.getFloat64(row * 8, true)]],
  ["DATE", [4, dates]],
  ["VARCHAR", strings((bytes, start, length) => bytes.toString("utf8", start, start + length))],
  ["BLOB", strings((bytes, start, length) => new Uint8Array(bytes.subarray(start, start + length)))],
  ["BIGNUM", [STRING_SLOT_BYTES, bignums]],
]);

/** A type that JavaScript has no value for is read as DuckDB's own text, which casts back without loss. */
export function readableType(type: Scalar): string {
  if (type.name === "VARIANT") return "JSON";
  return type.name === EMPTY_STRUCT || layoutOf(type) ? type.text : "VARCHAR";
}

export function scalarReader(type: Scalar, reading: Reading): VectorReader {
  if (type.name === EMPTY_STRUCT) return () => () => ({});
  const [bytes, valuesIn] = layoutOf(type) ?? (LAYOUTS.get("VARCHAR") as Layout);
  return (vector, rows) => valuesIn(memoryOf(reading.bindings, vector, rows * bytes), reading);
}

export function memoryOf(bindings: DuckBindings, vector: Vector, bytes: number): DataView {
  const { buffer, byteOffset } = bindings.vector_get_data(vector, bytes);
  return new DataView(buffer, byteOffset, bytes);
}

function layoutOf(type: Scalar): Layout | undefined {
  const [known, integer, unit] = [
    LAYOUTS.get(type.name),
    INTEGER_TYPES.get(type.name),
    TIMESTAMP_UNITS.get(type.name),
  ];
  if (known) return known;
  if (unit) return [8, (data) => timestamps(data, unit)];
  if (type.name === "DECIMAL") return decimals(...decimalDigits(type.text));
  if (!integer) return undefined;
  const { bytes, isSigned } = integer;
  return [
    bytes,
    (data, reading) =>
      reading.exact
        ? bigints(data, bytes, isSigned)
        : numbers(data, bytes, isSigned, (value) => tooLong(value, reading)),
  ];
}

function bigints(data: DataView, bytes: number, isSigned: boolean): (row: number) => bigint {
  if (bytes === 2) return (row) => BigInt(data.getInt16(row * 2, true));
  if (bytes === 4) return (row) => BigInt(data.getInt32(row * 4, true));
  const top = (at: number): bigint => (isSigned ? data.getBigInt64(at, true) : data.getBigUint64(at, true));
  if (bytes === 8) return (row) => top(row * 8);
  return (row) => (top(row * 16 + 8) << 64n) + data.getBigUint64(row * 16, true);
}

/** Makes no `bigint` of an integer that a `number` holds. Any other goes to `large`. */
function numbers(
  data: DataView,
  bytes: number,
  isSigned: boolean,
  large: (value: bigint) => number,
  divisor = 1,
): (row: number) => number {
  if (bytes === 2) return (row) => data.getInt16(row * 2, true) / divisor;
  if (bytes === 4) return (row) => data.getInt32(row * 4, true) / divisor;
  const whole = bigints(data, bytes, isSigned);
  return (row) => {
    const at = row * bytes;
    const high = data.getInt32(at + 4, true);
    const value = high * 2 ** 32 + data.getUint32(at, true);
    const sign = high >> 31;
    const isShort =
      bytes === 8 || (data.getInt32(at + 8, true) === sign && data.getInt32(at + 12, true) === sign);
    return isShort && Number.isSafeInteger(value) && (isSigned || high >= 0)
      ? value / divisor
      : large(whole(row));
  };
}

/** A decimal gives the nearest `number`, except that one with no fraction is an integer, and must keep its digits. */
function decimals(digits: number, scale: number): Layout {
  const bytes = digits <= 4 ? 2 : digits <= 9 ? 4 : digits <= 18 ? 8 : 16;
  const nearest = (value: bigint): number => Number(`${value}e-${scale}`);
  return [
    bytes,
    (data, reading) => {
      const unscaled = bigints(data, bytes, true);
      if (reading.exact) return (row) => decimalText(unscaled(row), scale);
      if (scale > EXACT_SCALE_MAX) return (row) => nearest(unscaled(row));
      return numbers(
        data,
        bytes,
        true,
        scale > 0 ? nearest : (value) => tooLong(value, reading),
        Number(`1e${scale}`),
      );
    },
  ];
}

/** After three bytes that hold the sign and the length, big-endian. A negative number has every bit flipped. */
function bignums(slots: DataView, reading: Reading): ValueAt {
  return stringReader(reading.bindings, slots, bufferOf, (bytes, start, length) => {
    const stored = BigInt(`0x${bytes.toString("hex", start + 3, start + length)}`);
    const value = bytes[start] & 0x80 ? stored : stored + 1n - (1n << BigInt(8 * (length - 3)));
    if (reading.exact) return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : tooLong(value, reading);
  });
}

function tooLong(value: bigint, { column }: Reading): never {
  throw new FanwiseError(
    "BAD_RECORD",
    `The column ${column} holds ${value}, which would lose digits as a number. Use collect({ exact: true }) or ` +
      "toDataset({ exact: true }) to get a bigint, or cast the column to DOUBLE or VARCHAR.",
  );
}

function dates(data: DataView): ValueAt {
  const seen = new Map([
    [INFINITE_DAYS, "infinity"],
    [-INFINITE_DAYS, "-infinity"],
  ]);
  return (row) => {
    const days = data.getInt32(row * 4, true);
    let text = seen.get(days);
    if (text === undefined) seen.set(days, (text = dateText(days)));
    return text;
  };
}

/** One that no `Date` can hold comes as text. */
function timestamps(data: DataView, unit: bigint): ValueAt {
  return (row) => {
    const ticks = data.getBigInt64(row * 8, true);
    if (ticks === INFINITE_TICKS || ticks === -INFINITE_TICKS) return ticks > 0n ? "infinity" : "-infinity";
    const near = Number(ticks);
    if (unit === 1000n && Number.isSafeInteger(near))
      return new Date((near - (((near % 1000) + 1000) % 1000)) / 1000);
    const ms = floorDivide(ticks * unit, 1_000_000n);
    return ms <= DATE_MS_MAX && ms >= -DATE_MS_MAX ? new Date(Number(ms)) : timestampText(ticks * unit);
  };
}

function strings(make: (bytes: Buffer, start: number, length: number) => unknown): Layout {
  return [STRING_SLOT_BYTES, (slots, { bindings }) => stringReader(bindings, slots, bufferOf, make)];
}

function bufferOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

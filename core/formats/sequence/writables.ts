/** Hadoop's standard key and value classes, and the JavaScript values that they stand for. */
import { types } from "node:util";
import { checkLength, type DataInput, type DataOutput } from "./data.ts";

export type WritableType =
  | "text"
  | "int"
  | "long"
  | "vint"
  | "vlong"
  | "short"
  | "byte"
  | "float"
  | "double"
  | "boolean"
  | "bytes"
  | "null";

export interface Writable {
  readonly className: string;
  /** What `fits`, for messages. */
  readonly holds: string;
  fits(value: unknown): boolean;
  read(input: DataInput): unknown;
  /** Takes a value that `fits`. */
  write(out: DataOutput, value: unknown): void;
}

export const WRITABLE_PACKAGE = "org.apache.hadoop.io.";

export const WRITABLES: Readonly<Record<WritableType, Writable>> = {
  text: {
    className: "Text",
    holds: "strings with no half of a surrogate pair",
    fits: (value) => typeof value === "string" && value.isWellFormed(),
    read: (input) => input.text(),
    write: (out, value: string) => out.text(value),
  },
  int: { className: "IntWritable", ...integers(32), ...fixedInteger(4) },
  long: {
    className: "LongWritable",
    ...integers(64),
    read(input) {
      const at = input.skip(8);
      const value = input.buffer.readInt32BE(at) * 2 ** 32 + input.buffer.readUInt32BE(at + 4);
      return Number.isSafeInteger(value) ? value : input.buffer.readBigInt64BE(at);
    },
    write: fixed(8, (buffer, value, at) => buffer.writeBigInt64BE(BigInt(value), at)),
  },
  vint: { className: "VIntWritable", ...integers(32), ...variableInteger() },
  vlong: { className: "VLongWritable", ...integers(64), ...variableInteger() },
  short: { className: "ShortWritable", ...integers(16), ...fixedInteger(2) },
  byte: { className: "ByteWritable", ...integers(8), ...fixedInteger(1) },
  float: {
    className: "FloatWritable",
    holds: "numbers up to 3.4e38 in size",
    // To ask for a float is to ask for rounding, but not for a number to become infinite.
    fits: (value) =>
      typeof value === "number" && Number.isFinite(Math.fround(value)) === Number.isFinite(value),
    read: (input) => input.buffer.readFloatBE(input.skip(4)),
    write: fixed(4, (buffer, value, at) => buffer.writeFloatBE(Number(value), at)),
  },
  double: {
    className: "DoubleWritable",
    holds: "numbers",
    fits: (value) => typeof value === "number",
    read: (input) => input.buffer.readDoubleBE(input.skip(8)),
    write: fixed(8, (buffer, value, at) => buffer.writeDoubleBE(Number(value), at)),
  },
  boolean: {
    className: "BooleanWritable",
    holds: "true and false",
    fits: (value) => typeof value === "boolean",
    read: (input) => input.byte() !== 0,
    write: (out, value) => out.byte(Number(value)),
  },
  bytes: {
    className: "BytesWritable",
    holds: "a Uint8Array or a Buffer",
    fits: types.isUint8Array,
    // A copy, so that a record does not keep a whole chunk of the file alive.
    read: (input) => new Uint8Array(input.bytes(checkLength(input.int()))),
    write(out, value: Uint8Array) {
      out.int(value.length);
      out.bytes(value);
    },
  },
  null: {
    className: "NullWritable",
    holds: "null and undefined",
    fits: (value) => value == null,
    read: () => null,
    write: () => undefined,
  },
};

/**
 * Goes by a value's type and never by the value: tasks do not confer, and one that chose IntWritable for a 1
 * would disagree with another that met 1.5.
 */
export function inferType(value: unknown): WritableType | undefined {
  switch (typeof value) {
    case "string":
      return "text";
    case "number":
      return "double";
    case "bigint":
      return "long";
    case "boolean":
      return "boolean";
    default:
      return value == null ? "null" : types.isUint8Array(value) ? "bytes" : undefined;
  }
}

function integers(bits: number): Pick<Writable, "holds" | "fits"> {
  const limit = 2 ** (bits - 1);
  return {
    holds: `whole numbers from ${-BigInt(limit)} to ${BigInt(limit) - 1n}`,
    fits: (value) =>
      (typeof value === "bigint" || (typeof value === "number" && Number.isInteger(value))) &&
      value >= -limit &&
      value < limit,
  };
}

function fixedInteger(bytes: number): Pick<Writable, "read" | "write"> {
  return {
    read: (input) => input.buffer.readIntBE(input.skip(bytes), bytes),
    write: fixed(bytes, (buffer, value, at) => buffer.writeIntBE(Number(value), at, bytes)),
  };
}

function variableInteger(): Pick<Writable, "read" | "write"> {
  return { read: (input) => input.vlong(), write: (out, value: number | bigint) => out.vlong(value) };
}

function fixed(
  bytes: number,
  put: (buffer: Buffer, value: number | bigint, at: number) => void,
): Writable["write"] {
  return (out, value) => {
    const at = out.extend(bytes);
    put(out.buffer, value as number | bigint, at);
  };
}

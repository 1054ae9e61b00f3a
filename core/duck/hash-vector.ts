/** Spark's hash of the values in a DuckDB vector, read from the vector's own memory. */
import type { LogicalType, Vector } from "@duckdb/node-bindings";
import { invariant } from "../errors.ts";
import { murmurBytes, murmurInt, murmurLong } from "../keys/murmur3.ts";
import type { DuckBindings } from "./engine.ts";
import { STRING_SLOT_BYTES, stringReader } from "./strings.ts";

/** A null leaves the seed as it is. */
export type RowHash = (row: number, seed: number) => number;

/** Spark keeps a decimal of up to this many digits in a long. */
const LONG_DIGITS_MAX = 18;
const [FLOAT_NAN, DOUBLE_NAN_HIGH] = [0x7fc00000, 0x7ff80000];

export function hashOfVector(duckdb: DuckBindings, vector: Vector, rows: number): RowHash {
  if (rows === 0) return (_, seed) => seed;
  const hash = hashOfValues(duckdb, vector, duckdb.vector_get_column_type(vector), rows);
  const valid = duckdb.vector_get_validity(vector, Math.ceil(rows / 64) * 8) as Uint8Array | null;
  if (!valid) return hash;
  return (row, seed) => (valid[row >>> 3] & (1 << (row & 7)) ? hash(row, seed) : seed);
}

function hashOfValues(duckdb: DuckBindings, vector: Vector, type: LogicalType, rows: number): RowHash {
  const { Type } = duckdb;
  const memory = (width: number): DataView => viewOf(duckdb.vector_get_data(vector, rows * width));
  const id = duckdb.get_type_id(type);
  switch (id) {
    case Type.INTEGER:
    case Type.DATE: {
      const data = memory(4);
      return (row, seed) => murmurInt(data.getInt32(row * 4, true), seed);
    }
    case Type.BIGINT:
    case Type.TIME_NS:
    case Type.TIMESTAMP:
    case Type.TIMESTAMP_NS:
    case Type.TIMESTAMP_TZ:
      return hashOfLongs(memory(8));
    case Type.FLOAT:
      return hashOfFloats(memory(4));
    case Type.DOUBLE:
      return hashOfDoubles(memory(8));
    case Type.VARCHAR:
    case Type.BLOB:
      return stringReader(duckdb, memory(STRING_SLOT_BYTES), viewOf, murmurBytes);
    case Type.DECIMAL:
      return duckdb.decimal_width(type) > LONG_DIGITS_MAX ? hashOfHuge(memory(16)) : hashOfLongs(memory(8));
    case Type.HUGEINT:
      return hashOfHuge(memory(16));
    case Type.LIST: {
      const entries = memory(16);
      const item = hashOfVector(
        duckdb,
        duckdb.list_vector_get_child(vector),
        duckdb.list_vector_get_size(vector),
      );
      return (row, seed) =>
        hashOfRange(item, entries.getUint32(row * 16, true), entries.getUint32(row * 16 + 8, true), seed);
    }
    case Type.ARRAY: {
      const size = duckdb.array_type_array_size(type);
      const item = hashOfVector(duckdb, duckdb.array_vector_get_child(vector), rows * size);
      return (row, seed) => hashOfRange(item, row * size, size, seed);
    }
    default: {
      invariant(id === Type.STRUCT, "a key is cast to a type that can be hashed");
      const fields = Array.from({ length: duckdb.struct_type_child_count(type) }, (_, at) =>
        hashOfVector(duckdb, duckdb.struct_vector_get_child(vector, at), rows),
      );
      return (row, seed) => fields.reduce((hash, field) => field(row, hash), seed);
    }
  }
}

function hashOfRange(item: RowHash, start: number, length: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < start + length; at++) hash = item(at, hash);
  return hash;
}

function hashOfLongs(data: DataView): RowHash {
  return (row, seed) => murmurLong(data.getInt32(row * 8, true), data.getInt32(row * 8 + 4, true), seed);
}

/** Both zeros hash alike, and so do all NaNs. */
function hashOfFloats(data: DataView): RowHash {
  return (row, seed) => {
    const value = data.getFloat32(row * 4, true);
    return murmurInt(value === 0 ? 0 : Number.isNaN(value) ? FLOAT_NAN : data.getInt32(row * 4, true), seed);
  };
}

function hashOfDoubles(data: DataView): RowHash {
  const bits = hashOfLongs(data);
  return (row, seed) => {
    const value = data.getFloat64(row * 8, true);
    if (value === 0) return murmurLong(0, 0, seed);
    return Number.isNaN(value) ? murmurLong(0, DOUBLE_NAN_HIGH, seed) : bits(row, seed);
  };
}

/** Of the bytes that Java's `BigInteger` gives: big-endian, and no more than the sign needs. */
function hashOfHuge(data: DataView): RowHash {
  const bytes = new DataView(new ArrayBuffer(16));
  return (row, seed) => {
    for (let at = 0; at < 16; at += 4) bytes.setInt32(12 - at, data.getInt32(row * 16 + at, true));
    let start = 0;
    while (start < 15 && bytes.getInt8(start) === bytes.getInt8(start + 1) >> 7) start++;
    return murmurBytes(bytes, start, 16 - start, seed);
  };
}

function viewOf(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

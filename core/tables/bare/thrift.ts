/** As much of Thrift's compact protocol as Parquet's footers and page headers need. */
import { type ByteReader, type ByteWriter, malformed } from "../../codec/bytes.ts";

/** Both are far beyond what Parquet's structs have. */
const ID_MAX = 255;
const NESTING_MAX = 32;

export const enum Kind {
  True = 1,
  False = 2,
  Byte = 3,
  I16 = 4,
  I32 = 5,
  I64 = 6,
  Double = 7,
  Binary = 8,
  List = 9,
  Struct = 12,
}

/** Its fields lie at their ids. */
export type Struct = (Field | undefined)[];

/** A list's items are fields too, all of one kind. */
export interface Field {
  readonly kind: Kind;
  readonly value: number | DataView | Struct;
}

export const i32 = (value: number): Field => ({ kind: Kind.I32, value });
export const i64 = (value: number): Field => ({ kind: Kind.I64, value });
export const list = (value: Field[]): Field => ({ kind: Kind.List, value });
export const struct = (...fields: Struct): Field => ({ kind: Kind.Struct, value: [undefined, ...fields] });

/** A count, a length or a code, so never negative. */
export function numberAt(fields: Struct, id: number): number {
  const value = fields[id]?.value ?? 0;
  check(typeof value === "number" && value >= 0, "a number is not valid");
  return value;
}

export const structAt = (fields: Struct, id: number): Struct => partsOf(fields[id], Kind.Struct);
export const structsAt = (fields: Struct, id: number): Struct[] =>
  partsOf(fields[id], Kind.List).map((item) => partsOf(item, Kind.Struct));

function partsOf(field: Field | undefined, kind: Kind): Struct {
  check(field?.kind === kind, "a field is missing");
  return field.value as Struct;
}

export function check(holds: boolean, fault: string): asserts holds {
  if (!holds) throw malformed(`in rows of Parquet, ${fault}`);
}

export function readStruct(from: ByteReader, depth = 0): Struct {
  const fields: Struct = [];
  for (let id = 0, head; (head = from.byte()) !== 0;) {
    id = head >> 4 === 0 ? readInteger(from) : id + (head >> 4);
    check(id > 0 && id <= ID_MAX, "a field has no known id");
    fields[id] = readField(from, head & 15, depth + 1);
  }
  return fields;
}

function readField(from: ByteReader, kind: Kind, depth: number): Field {
  check(depth <= NESTING_MAX, "fields are nested too deep");
  switch (kind) {
    case Kind.True:
    case Kind.False:
      return { kind, value: 0 };
    case Kind.Byte:
      return { kind, value: from.byte() };
    case Kind.I16:
    case Kind.I32:
    case Kind.I64:
      return { kind, value: readInteger(from) };
    case Kind.Double:
    case Kind.Binary:
      return { kind, value: from.view(kind === Kind.Double ? 8 : from.varint()) };
    case Kind.List: {
      const head = from.byte();
      const length = head >> 4 === 15 ? from.count() : head >> 4;
      // They would take no bytes here, and Parquet's writer makes none.
      check(length === 0 || (head & 15) > Kind.False, "a list holds booleans");
      return { kind, value: Array.from({ length }, () => readField(from, head & 15, depth + 1)) };
    }
    default:
      check(kind === Kind.Struct, "a field has no known kind");
      return { kind, value: readStruct(from, depth) };
  }
}

function readInteger(from: ByteReader): number {
  const zigzag = from.varint();
  return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
}

export function writeField(to: ByteWriter, { kind, value }: Field): void {
  if (typeof value === "number") {
    if (kind === Kind.Byte) to.byte(value);
    else if (kind > Kind.Byte) to.varint(value < 0 ? -2 * value - 1 : 2 * value);
  } else if (value instanceof DataView) {
    if (kind === Kind.Binary) to.varint(value.byteLength);
    to.raw(value);
  } else if (kind === Kind.List) {
    to.byte((Math.min(value.length, 15) << 4) | (value[0]?.kind ?? Kind.Binary));
    if (value.length >= 15) to.varint(value.length);
    for (const item of value) writeField(to, item as Field);
  } else {
    for (let id = 1, last = 0; id < value.length; id++) {
      const field = value[id];
      if (field === undefined) continue;
      to.byte(id - last > 15 ? field.kind : ((id - last) << 4) | field.kind);
      if (id - last > 15) to.varint(2 * id);
      writeField(to, field);
      last = id;
    }
    to.byte(0);
  }
}

/** As much of Thrift's compact protocol as Parquet's footers and page headers need. */
import type { ByteReader, ByteWriter } from "../../codec/bytes.ts";
import { invariant } from "../../errors.ts";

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

export const numberAt = (fields: Struct, id: number): number => (fields[id]?.value ?? 0) as number;
export const structAt = (fields: Struct, id: number): Struct => fields[id]?.value as Struct;
export const structsAt = (fields: Struct, id: number): Struct[] =>
  structAt(fields, id).map((item) => item?.value as Struct);

export function readStruct(from: ByteReader): Struct {
  const fields: Struct = [];
  for (let id = 0, head; (head = from.byte()) !== 0;) {
    id = head >> 4 === 0 ? readInteger(from) : id + (head >> 4);
    fields[id] = readField(from, head & 15);
  }
  return fields;
}

function readField(from: ByteReader, kind: Kind): Field {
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
      return { kind, value: Array.from({ length }, () => readField(from, head & 15)) };
    }
    default:
      invariant(kind === Kind.Struct, "Parquet uses no sets or maps of Thrift");
      return { kind, value: readStruct(from) };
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

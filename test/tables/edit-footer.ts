/** Rewrites a Parquet footer, to make the files that other and older writers leave. */
import { readFileSync, writeFileSync } from "node:fs";

/** A Thrift struct: from each field's number to its type and value. */
type Struct = Map<number, { type: number; value: unknown }>;

const [TRUE, FALSE, BYTE, BINARY, LIST, STRUCT] = [1, 2, 3, 8, 9, 12];
/** The numbers of fields in parquet.thrift. */
export const STATISTICS = {
  max: 1,
  min: 2,
  nullCount: 3,
  maxValue: 5,
  minValue: 6,
  isMaxExact: 7,
  isMinExact: 8,
};

export function editFooter(
  path,
  edit: (footer: { groups: Struct[]; statistics: Struct[]; file: Struct }) => void,
) {
  const bytes = readFileSync(path);
  const start = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
  const file = decode(bytes.subarray(start));
  const groups = file.get(4)!.value.items;
  // Those of the first column, in each row group.
  const statistics = groups.map((group) => group.get(1).value.items[0].get(3).value.get(12).value);
  edit({ file, groups, statistics });
  const footer = Buffer.from(encode(STRUCT, file));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(footer.length);
  writeFileSync(path, Buffer.concat([bytes.subarray(0, start), footer, length, Buffer.from("PAR1")]));
}

export const binary = (value) => ({ type: BINARY, value: Buffer.from(value) });
export const flag = (value) => ({ type: value ? TRUE : FALSE, value });

function decode(bytes): Struct {
  let at = 0;
  const varint = () => {
    for (let [value, shift] = [0, 1]; ; shift *= 128) {
      value += (bytes[at] & 127) * shift;
      if (bytes[at++] < 128) return value;
    }
  };
  const valueOf = (type) => {
    if (type <= FALSE) return type === TRUE;
    if (type === BYTE) return bytes[at++];
    if (type === BINARY) {
      const length = varint();
      return bytes.subarray(at, (at += length));
    }
    if (type === LIST) {
      const head = bytes[at++];
      const length = head >> 4 === 15 ? varint() : head >> 4;
      return { type: head & 15, items: Array.from({ length }, () => valueOf(head & 15)) };
    }
    if (type !== STRUCT) return varint();
    const struct: Struct = new Map();
    for (let id = 0, head; (head = bytes[at++]) !== 0;) {
      id = head >> 4 ? id + (head >> 4) : varint() / 2;
      struct.set(id, { type: head & 15, value: valueOf(head & 15) });
    }
    return struct;
  };
  return valueOf(STRUCT) as Struct;
}

function encode(type, value): number[] {
  const varint = (n) => (n < 128 ? [n] : [(n % 128) + 128, ...varint(Math.floor(n / 128))]);
  if (type <= FALSE) return [];
  if (type === BYTE) return [value];
  if (type === BINARY) return [...varint(value.length), ...value];
  if (type === LIST)
    return [
      0xf0 | value.type,
      ...varint(value.items.length),
      ...value.items.flatMap((item) => encode(value.type, item)),
    ];
  if (type !== STRUCT) return varint(value);
  return [
    ...[...value].flatMap(([id, field]) => [
      field.type,
      ...varint(id * 2),
      ...encode(field.type, field.value),
    ]),
    0,
  ];
}

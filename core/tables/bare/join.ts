import { ByteReader, ByteWriter } from "../../codec/bytes.ts";
import { BARE_MAGIC, copyBytes, type Leaf, leavesOf, Physical, uint32At } from "./layout.ts";
import { check, type Field, i32, i64, list, readStruct, struct, structsAt, writeField } from "./thrift.ts";

const PARQUET_MAGIC = Buffer.from("PAR1");
/** Parquet's numbers for encodings. */
const [PLAIN, RLE] = [i32(0), i32(3)];

/** A part, and how far it has been read. */
interface Cursor {
  readonly part: Buffer;
  at: number;
}

export function isBare(part: Buffer): boolean {
  return uint32At(part, 0) === BARE_MAGIC;
}

export function canJoin(a: Buffer, b: Buffer): boolean {
  const end = schemaEnd(a);
  return end === schemaEnd(b) && a.compare(b, 0, end, 0, end) === 0;
}

function schemaEnd(part: Buffer): number {
  const end = 8 + uint32At(part, 4);
  check(end <= part.length, "the schema ends early");
  return end;
}

/** A Parquet file of the parts' rows in order: one row group, with one page for each leaf. */
export function joinRows(parts: readonly Buffer[]): Buffer {
  const start = schemaEnd(parts[0]);
  const schema = readStruct(new ByteReader(parts[0].subarray(8, start)));
  const rows = i64(parts.reduce((sum, part) => sum + uint32At(part, start), 0));
  const cursors = parts.map((part) => ({ part, at: start + 4 }));
  const file = new ByteWriter(parts.reduce((sum, { length }) => sum + length, 1024));
  file.raw(PARQUET_MAGIC);
  const chunks = leavesOf(structsAt(schema, 1)).map((leaf) => writeChunk(leaf, cursors, file));
  check(
    cursors.every(({ part, at }) => at === part.length),
    "bytes are left over",
  );
  const footerStart = file.length;
  writeField(file, struct(i32(1), schema[1], rows, list([struct(list(chunks), i64(footerStart - 4), rows)])));
  file.raw(lengthOf(file.length - footerStart));
  file.raw(PARQUET_MAGIC);
  return file.view();
}

/** Returns its `ColumnChunk`. */
function writeChunk(leaf: Leaf, cursors: readonly Cursor[], file: ByteWriter): Field {
  const levelKinds = leaf.repeats > 0 ? 2 : 1;
  for (const { part, at } of cursors) {
    const end = at + 8 + levelKinds * uint32At(part, at) + uint32At(part, at + 4);
    check(end <= part.length, "a column ends early");
  }
  const total = (offset: number): number =>
    cursors.reduce((sum, { part, at }) => sum + part.readUInt32LE(at + offset), 0);
  const count = total(0);
  const levels = Array.from({ length: levelKinds }, () => Buffer.allocUnsafe(count));
  const values = Buffer.allocUnsafe(total(4));
  let [entry, filled] = [0, 0];
  for (const cursor of cursors) {
    const { part } = cursor;
    const [entries, bytes] = [part.readUInt32LE(cursor.at), part.readUInt32LE(cursor.at + 4)];
    cursor.at += 8;
    for (const each of levels) copyBytes(part, cursor.at, (cursor.at += entries), each, entry);
    filled = copyBytes(part, cursor.at, (cursor.at += bytes), values, filled);
    entry += entries;
  }
  const page = [
    ...levels.map(runsOf).flatMap((runs) => [lengthOf(runs.length), runs]),
    leaf.type === Physical.Boolean ? bitsOf(values) : values,
  ];
  const pageBytes = i32(page.reduce((sum, { length }) => sum + length, 0));
  const offset = i64(file.length);
  writeField(file, struct(i32(0), pageBytes, pageBytes, undefined, struct(i32(count), PLAIN, RLE, RLE)));
  for (const piece of page) file.raw(piece);
  const bytes = i64(file.length - (offset.value as number));
  const meta = struct(
    i32(leaf.type),
    list([PLAIN]),
    list([]),
    i32(0),
    i64(count),
    bytes,
    bytes,
    undefined,
    offset,
  );
  return struct(undefined, offset, meta);
}

function runsOf(levels: Buffer): Buffer {
  const runs = new ByteWriter();
  for (let start = 0, end = 1; start < levels.length; start = end++) {
    while (end < levels.length && levels[end] === levels[start]) end++;
    runs.varint((end - start) * 2);
    runs.byte(levels[start]);
  }
  return runs.view();
}

function bitsOf(booleans: Buffer): Buffer {
  const bits = Buffer.alloc(Math.ceil(booleans.length / 8));
  for (let at = 0; at < booleans.length; at++) bits[at >> 3] |= booleans[at] << (at & 7);
  return bits;
}

function lengthOf(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32LE(length);
  return bytes;
}

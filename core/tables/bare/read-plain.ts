/** Finds each row's values in a Parquet file that DuckDB wrote with `PLAIN_OPTIONS`. */
import { ByteReader } from "../../codec/bytes.ts";
import { type Leaf, Physical, uint32At } from "./layout.ts";
import { check, numberAt, readStruct, type Struct, structAt, structsAt } from "./thrift.ts";

export const PLAIN_OPTIONS = "PARQUET_VERSION V1, DICTIONARY_SIZE_LIMIT 0, COMPRESSION uncompressed";

/** All of one leaf. */
export interface Entries {
  readonly repeats: Uint8Array;
  readonly depths: Uint8Array;
  readonly values: Buffer;
  /** Where each row starts among the entries and among the values, and last where they end. */
  readonly entryStarts: Uint32Array;
  readonly valueStarts: Uint32Array;
}

export interface Footer {
  readonly elements: Struct[];
  readonly rows: number;
  /** For each row group, the `ColumnMetaData` of each leaf. */
  readonly groups: Struct[][];
}

export function readFooter(file: Buffer): Footer {
  const end = file.length - 8;
  const start = end - uint32At(file, end);
  const footer = readStruct(new ByteReader(file.subarray(start, end)));
  // Each row has its reducer, in four bytes.
  check(numberAt(footer, 3) * 4 <= start, "there are more rows than bytes");
  return {
    elements: structsAt(footer, 2),
    rows: numberAt(footer, 3),
    groups: structsAt(footer, 4).map((group) => structsAt(group, 1).map((chunk) => structAt(chunk, 3))),
  };
}

export function readEntries(file: Buffer, { rows, groups }: Footer, leaf: Leaf, position: number): Entries {
  const pages = groups.flatMap((group) => pagesOf(file, group[position] ?? []));
  const count = pages.reduce((sum, { entries }) => sum + entries, 0);
  const pageBytes = pages.reduce((sum, { bytes }) => sum + bytes.length, 0);
  check(leaf.repeats > 0 || count === rows, "a column has another number of rows");
  const repeats = new Uint8Array(leaf.repeats > 0 ? count : 0);
  const depths = new Uint8Array(count);
  const values = Buffer.allocUnsafe(leaf.type === Physical.Boolean ? count : pageBytes);
  let [entry, filled] = [0, 0];
  for (const { entries, bytes } of pages) {
    const end = entry + entries;
    let page = bytes;
    if (leaf.repeats > 0) page = readLevels(page, leaf.repeats, repeats.subarray(entry, end));
    if (leaf.depth > 0) page = readLevels(page, leaf.depth, depths.subarray(entry, end));
    if (leaf.type !== Physical.Boolean) filled += page.copy(values, filled);
    else {
      for (let bit = 0; entry < end; entry++)
        if (depths[entry] === leaf.depth) values[filled++] = (page[bit >> 3] >> (bit++ & 7)) & 1;
    }
    entry = end;
  }
  const [entryStarts, valueStarts] = [new Uint32Array(rows + 1), new Uint32Array(rows + 1)];
  let [row, offset] = [0, 0];
  for (entry = 0; entry < count; entry++) {
    if (leaf.repeats === 0 || repeats[entry] === 0) {
      entryStarts[row] = entry;
      valueStarts[row++] = offset;
    }
    if (depths[entry] === leaf.depth) offset += leaf.width || 4 + uint32At(values, offset);
  }
  check(row === rows && offset === filled, "levels do not account for their rows and values");
  check(entryStarts[0] === 0, "a column starts inside a row");
  [entryStarts[rows], valueStarts[rows]] = [count, offset];
  return { repeats, depths, values: values.subarray(0, filled), entryStarts, valueStarts };
}

/** The chunk and its pages must agree on the number of entries before any room is made for them. */
function pagesOf(file: Buffer, chunk: Struct): { entries: number; bytes: Buffer }[] {
  const input = new ByteReader(file.subarray(numberAt(chunk, 9), numberAt(chunk, 9) + numberAt(chunk, 7)));
  const pages = [];
  let left = numberAt(chunk, 5);
  while (input.remaining > 0) {
    const header = readStruct(input);
    const data = structAt(header, 5);
    check(numberAt(header, 1) === 0 && numberAt(data, 2) === 0, "a page is not plain");
    const { buffer, byteOffset, byteLength } = input.view(numberAt(header, 3));
    pages.push({ entries: numberAt(data, 1), bytes: Buffer.from(buffer, byteOffset, byteLength) });
    left -= numberAt(data, 1);
  }
  check(left === 0, "a column and its pages disagree");
  return pages;
}

/** Levels come as runs of one value, and as groups of eight packed in bits. Returns the rest of the page. */
function readLevels(page: Buffer, greatest: number, levels: Uint8Array): Buffer {
  const end = 4 + uint32At(page, 0);
  const runs = new ByteReader(page.subarray(4, end));
  const width = 32 - Math.clz32(greatest);
  for (let at = 0; at < levels.length;) {
    const head = runs.varint();
    if (head % 2 === 0) {
      levels.fill(runs.byte(), at, (at += head / 2));
      continue;
    }
    const stop = Math.min(at + (head - 1) * 4, levels.length);
    for (let held = 0, bits = 0; at < stop; at++, held >>= width, bits -= width) {
      if (bits < width) [held, bits] = [held | (runs.byte() << bits), bits + 8];
      levels[at] = held & ((1 << width) - 1);
    }
  }
  return page.subarray(end);
}

/** Finds each row's values in a Parquet file that DuckDB wrote with `PLAIN_OPTIONS`. */
import { ByteReader } from "../../codec/bytes.ts";
import { invariant } from "../../errors.ts";
import { type Leaf, Physical } from "./layout.ts";
import { numberAt, readStruct, type Struct, structAt, structsAt } from "./thrift.ts";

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
  const footer = readStruct(new ByteReader(file.subarray(end - file.readUInt32LE(end), end)));
  return {
    elements: structsAt(footer, 2),
    rows: numberAt(footer, 3),
    groups: structsAt(footer, 4).map((group) => structsAt(group, 1).map((chunk) => structAt(chunk, 3))),
  };
}

export function readEntries(file: Buffer, { rows, groups }: Footer, leaf: Leaf, position: number): Entries {
  const chunks = groups.map((group) => group[position]);
  const total = (id: number): number => chunks.reduce((sum, chunk) => sum + numberAt(chunk, id), 0);
  const count = total(5);
  const repeats = new Uint8Array(leaf.repeats > 0 ? count : 0);
  const depths = new Uint8Array(count);
  const values = Buffer.allocUnsafe(leaf.type === Physical.Boolean ? count : total(7));
  let [entry, filled] = [0, 0];
  for (const chunk of chunks) {
    const pages = new ByteReader(file.subarray(numberAt(chunk, 9), numberAt(chunk, 9) + numberAt(chunk, 7)));
    while (pages.remaining > 0) {
      const header = readStruct(pages);
      invariant(
        numberAt(header, 1) === 0 && numberAt(structAt(header, 5), 2) === 0,
        "DuckDB's pages are plain",
      );
      const end = entry + numberAt(structAt(header, 5), 1);
      const view = pages.view(numberAt(header, 3));
      let page = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
      if (leaf.repeats > 0) page = readLevels(page, leaf.repeats, repeats.subarray(entry, end));
      if (leaf.depth > 0) page = readLevels(page, leaf.depth, depths.subarray(entry, end));
      if (leaf.type !== Physical.Boolean) filled += page.copy(values, filled);
      else {
        for (let bit = 0; entry < end; entry++)
          if (depths[entry] === leaf.depth) values[filled++] = (page[bit >> 3] >> (bit++ & 7)) & 1;
      }
      entry = end;
    }
  }
  const [entryStarts, valueStarts] = [new Uint32Array(rows + 1), new Uint32Array(rows + 1)];
  let [row, offset] = [0, 0];
  for (entry = 0; entry < count; entry++) {
    if (leaf.repeats === 0 || repeats[entry] === 0) {
      entryStarts[row] = entry;
      valueStarts[row++] = offset;
    }
    if (depths[entry] === leaf.depth) offset += leaf.width || 4 + values.readUInt32LE(offset);
  }
  invariant(row === rows && offset === filled, "a leaf's levels account for its rows and values");
  [entryStarts[rows], valueStarts[rows]] = [count, offset];
  return { repeats, depths, values: values.subarray(0, filled), entryStarts, valueStarts };
}

/** Levels come as runs of one value, and as groups of eight packed in bits. Returns the rest of the page. */
function readLevels(page: Buffer, greatest: number, levels: Uint8Array): Buffer<ArrayBuffer> {
  const end = 4 + page.readUInt32LE(0);
  const runs = new ByteReader(page.subarray(4, end));
  const width = 32 - Math.clz32(greatest);
  for (let at = 0; at < levels.length;) {
    const head = runs.varint();
    if (head % 2 === 0) {
      levels.fill(runs.byte(), at, (at += head / 2));
      continue;
    }
    const stop = Math.min(at + (head >> 1) * 8, levels.length);
    for (let held = 0, bits = 0; at < stop; at++, held >>= width, bits -= width) {
      if (bits < width) [held, bits] = [held | (runs.byte() << bits), bits + 8];
      levels[at] = held & ((1 << width) - 1);
    }
  }
  return page.subarray(end) as Buffer<ArrayBuffer>;
}

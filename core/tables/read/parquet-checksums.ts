/** DuckDB does not look at the checksums of pages, so a flipped bit would be read as another value. */
import { closeSync, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { ByteReader } from "../../codec/bytes.ts";
import { KIB, MIB } from "../../limits.ts";
import { readStruct, type Struct } from "../bare/thrift.ts";
import type { ByteRange } from "./parquet.ts";

/** The fields of a page's header. */
const [TYPE, SIZE, CHECKSUM] = [1, 3, 4];
const DICTIONARY_PAGE = 2;
/** A header with statistics may hold two whole values. */
const HEADER_BYTES = [KIB / 4, 64 * KIB, 16 * MIB];

/** What is wrong with the pages that fill these ranges, if anything. If the first has no checksum, none is read. */
export function damageIn(path: string, ranges: readonly ByteRange[]): string | undefined {
  const file = openSync(path, "r");
  const buffer = Buffer.allocUnsafe(MIB / 4);
  let hasChecksums = false;
  try {
    for (const [start, end] of ranges) {
      for (let at = start; at < end;) {
        const [header, from] = headerAt(file, at, end) ?? [[], Infinity];
        const to = from + numberAt(header, SIZE);
        if (!(from <= to && to <= end))
          return hasChecksums ? `the page at byte ${at} has a damaged header` : undefined;
        if (header[CHECKSUM] !== undefined) {
          hasChecksums = true;
          if (checksumOf(file, from, to, buffer) !== numberAt(header, CHECKSUM) >>> 0)
            return `the page at byte ${at} does not match its checksum`;
        } else if (!hasChecksums && numberAt(header, TYPE) !== DICTIONARY_PAGE) return undefined;
        at = to;
      }
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}

/** A checksum may be negative, and a damaged header may hold anything. */
function numberAt(header: Struct, id: number): number {
  return Number(header[id]?.value ?? NaN);
}

function headerAt(file: number, at: number, end: number): [header: Struct, end: number] | undefined {
  for (const count of HEADER_BYTES) {
    const bytes = Buffer.allocUnsafe(Math.min(count, end - at));
    const length = readSync(file, bytes, 0, bytes.length, at);
    const reader = new ByteReader(bytes.subarray(0, length));
    try {
      return [readStruct(reader), at + length - reader.remaining];
    } catch {
      if (length < count) break;
    }
  }
  return undefined;
}

function checksumOf(file: number, from: number, to: number, buffer: Buffer): number {
  let checksum = 0;
  for (let at = from, count = 1; at < to && count > 0; at += count) {
    count = readSync(file, buffer, 0, Math.min(buffer.length, to - at), at);
    checksum = crc32(buffer.subarray(0, count), checksum);
  }
  return checksum;
}

/** Puts a table's blocks on the task's disk, as Parquet files for DuckDB. */
import { closeSync, openSync, readFileSync, readSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { lose } from "../blocks/read.ts";
import { malformed } from "../codec/bytes.ts";
import { inOrder } from "../concurrently.ts";
import { KIB, MIB, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import { nameAt, noRows, quoteText, selectList } from "../sql/text.ts";
import type { BlockRef, BlockRole, Stretch } from "../stage.ts";
import { canJoin, isBare, joinRows } from "./bare/join.ts";
import type { Site } from "./site.ts";

export const LENGTH_BYTES = 8;
/** A block up to this size waits for its turn in memory, and a larger one on the disk. */
const HELD_BYTES_MAX = 256 * KIB;
/** Bare rows are joined into files of about this size. */
const JOINED_BYTES_TARGET = 2 * MIB;

/** A query of the blocks' rows, in the order of the references. */
export async function readTableBlocks(
  blocks: readonly BlockRef[],
  types: readonly string[],
  role: BlockRole,
  site: Site,
  stretch: Stretch = { from: 0 },
): Promise<string> {
  const total = blocks.reduce((sum, { records }) => sum + records, 0);
  const kept = Math.min(stretch.to ?? total, total) - stretch.from;
  if (kept <= 0) return noRows(types);
  const flow = site.runtime.metrics[role === "shuffle" ? "shuffleRead" : "cacheRead"];
  flow.records += kept;
  for (const { bytes } of blocks) flow.bytes += bytes;
  const items = types.map((type, at) => `CAST(${nameAt(at)} AS ${type}) AS ${nameAt(at)}`);
  const files = (await filesOf(blocks, site)).map(quoteText).join(", ");
  const rows = `SELECT ${selectList(items)} FROM read_parquet([${files}], hive_partitioning = false)`;
  return kept === total ? rows : `SELECT * FROM (${rows} LIMIT ${kept} OFFSET ${stretch.from})`;
}

async function filesOf(blocks: readonly BlockRef[], site: Site): Promise<string[]> {
  const paths: string[] = [];
  let [waiting, waitingBytes] = [[] as Buffer[], 0];
  const save = (file: Buffer): void => writeFileSync(paths[paths.push(site.newPath(".parquet")) - 1], file);
  const flush = (): void => {
    if (waiting.length > 0) save(joinRows(waiting));
    [waiting, waitingBytes] = [[], 0];
  };
  const fetched = inOrder(blocks, STORE_REQUESTS_AT_ONCE, (block) =>
    (block.bytes <= HELD_BYTES_MAX ? hold : download)(block, site).catch((error: unknown) =>
      lose(block, error),
    ),
  );
  for await (const parts of fetched) {
    for (const each of parts) {
      const part = typeof each === "string" ? takeIfBare(each) : each;
      if (typeof part === "string" || !isBare(part)) {
        flush();
        if (typeof part === "string") paths.push(part);
        else save(part);
        continue;
      }
      if (waiting.length > 0 && !canJoin(waiting[0], part)) flush();
      waiting.push(part);
      if ((waitingBytes += part.length) >= JOINED_BYTES_TARGET) flush();
    }
  }
  flush();
  return paths;
}

function takeIfBare(path: string): Buffer | string {
  const start = Buffer.alloc(4);
  const file = openSync(path, "r");
  readSync(file, start);
  closeSync(file);
  if (!isBare(start)) return path;
  const part = readFileSync(path);
  rmSync(path);
  return part;
}

function chunksOf({ url, offset, bytes }: BlockRef, { runtime }: Site): AsyncIterable<Uint8Array> {
  return runtime.blocks.read(url, { start: offset, end: offset + bytes });
}

/** Gives the bytes of each part. */
async function hold(block: BlockRef, site: Site): Promise<(Buffer | string)[]> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of chunksOf(block, site)) chunks.push(chunk);
  const bytes = Buffer.concat(chunks);
  if (crc32(bytes) !== block.checksum) throw malformed("a block's checksum does not match");
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length;)
    parts.push(bytes.subarray(at + LENGTH_BYTES, (at += LENGTH_BYTES + bytes.readUInt32LE(at))));
  return parts;
}

/** Gives the path of each part. */
async function download(block: BlockRef, site: Site): Promise<(Buffer | string)[]> {
  const paths: string[] = [];
  const length = Buffer.alloc(LENGTH_BYTES);
  let [checksum, lengthFilled, left] = [0, 0, 0];
  let file: number | undefined;
  try {
    for await (const chunk of chunksOf(block, site)) {
      checksum = crc32(chunk, checksum);
      for (let at = 0; at < chunk.length;) {
        if (file === undefined) {
          length[lengthFilled++] = chunk[at++];
          if (lengthFilled < LENGTH_BYTES) continue;
          [lengthFilled, left] = [0, Number(length.readBigUInt64LE())];
          if (left === 0 || left > block.bytes) throw malformed("a length is out of range");
          file = openSync(paths[paths.push(site.newPath(".parquet")) - 1], "w");
        } else {
          const written = writeSync(file, chunk, at, Math.min(left, chunk.length - at));
          at += written;
          if ((left -= written) > 0) continue;
          closeSync(file);
          file = undefined;
        }
      }
    }
  } finally {
    if (file !== undefined) closeSync(file);
  }
  if (checksum !== block.checksum || left > 0) throw malformed("a block's checksum does not match");
  return paths;
}

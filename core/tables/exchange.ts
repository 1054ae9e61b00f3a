/**
 * Tables between stages. A block is one or more Parquet files, each after its length in eight bytes, little-endian.
 * Its checksum is the CRC-32 of all that.
 */
import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { malformed } from "../codec/bytes.ts";
import { BlockLostError } from "../blocks/read.ts";
import { type BlockSize, uploadBlocks } from "../blocks/upload.ts";
import { mapConcurrently } from "../concurrently.ts";
import { registerMurmur3 } from "../duck/murmur3.ts";
import { hasCode } from "../errors.ts";
import { FILE_CHUNK_BYTES_MAX, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import { rowGroupBytes } from "../memory-plan.ts";
import type { TaskResult } from "../messages.ts";
import { blocksFolder } from "../scratch.ts";
import { nameAt, noRows, quoteText, selectList } from "../sql/text.ts";
import type { BlockRef, BlockRole, BlocksOutput, Stretch, TableRoute } from "../stage.ts";
import { isS3 } from "../store/url.ts";
import { carried } from "./carriers.ts";
import type { OpenQuery } from "./query.ts";
import type { Site } from "./site.ts";

const LENGTH_BYTES = 8;

interface Block extends BlockSize {
  readonly files: { readonly path: string; readonly bytes: number }[];
  bytes: number;
  records: number;
  checksum: number;
}

export async function writeTableBlocks(
  { sql, columns, site }: OpenQuery,
  { role, reducers }: BlocksOutput,
  route: TableRoute,
  stage: number,
  partition: number,
): Promise<TaskResult> {
  const { store, run, attempt, metrics } = site.runtime;
  const items = [selectList(columns.map(({ type }, at) => `${carried(nameAt(at), type)} AS ${nameAt(at)}`))];
  // Over a network the smaller file repays its compression. On one disk it does not.
  const options = [
    "FORMAT parquet, RETURN_STATS, WRITE_BLOOM_FILTER false, DICTIONARY_SIZE_LIMIT 1000",
    isS3(run.store) ? "COMPRESSION zstd, COMPRESSION_LEVEL 1" : "COMPRESSION uncompressed",
    `ROW_GROUP_SIZE 61440, ROW_GROUP_SIZE_BYTES ${rowGroupBytes(attempt.memoryMb)}`,
  ];
  if (reducers > 1) {
    if (route.by === "murmur3") registerMurmur3(site.duck);
    items.push(`${route.reducer ?? `(row_number() OVER () + ${partition - 1}) % ${reducers}`} AS reducer`);
    options.push("PARTITION_BY (reducer)");
  }
  const rows = route.key === undefined ? sql : `SELECT *, ${route.key} AS key FROM (${sql})`;
  const written = await site.duck.all<[path: string, rows: bigint, bytes: bigint]>(
    `COPY (SELECT ${items.join(", ")} FROM (${rows})) TO ${quoteText(site.newPath())} (${options.join(", ")})`,
  );
  await site.check();
  const blocks = new Map<number, Block>();
  for (const [path, rows, bytes] of written.sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1))) {
    if (rows === 0n) continue;
    const reducer = reducers > 1 ? Number(/reducer=(\d+)[\\/][^\\/]+$/.exec(path)?.[1]) : 0;
    const block = blocks.get(reducer) ?? { reducer, files: [], bytes: 0, records: 0, checksum: 0 };
    blocks.set(reducer, block);
    block.files.push({ path, bytes: Number(bytes) });
    block.bytes += LENGTH_BYTES + Number(bytes);
    block.records += Number(rows);
  }
  const flow = metrics[role === "shuffle" ? "shuffleWrite" : "cacheWrite"];
  for (const { records, bytes } of blocks.values()) {
    flow.records += records;
    flow.bytes += bytes;
  }
  metrics.recordsOut += flow.records;
  const destination = {
    store,
    folder: blocksFolder(run, stage, partition),
    attempt: attempt.name,
    pack: run.pack,
  };
  return {
    blocks: await uploadBlocks([...blocks.values()], chunksOf, destination, site.runtime.workspace.memory),
  };
}

/** Also works out the block's checksum. */
function* chunksOf(block: Block): Generator<Buffer> {
  for (const { path, bytes } of block.files) {
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeBigUInt64LE(BigInt(bytes));
    block.checksum = crc32(length, block.checksum);
    yield length;
    const file = openSync(path, "r");
    try {
      for (let done = 0; done < bytes; done += FILE_CHUNK_BYTES_MAX) {
        const chunk = Buffer.allocUnsafe(Math.min(FILE_CHUNK_BYTES_MAX, bytes - done));
        readSync(file, chunk);
        block.checksum = crc32(chunk, block.checksum);
        yield chunk;
      }
    } finally {
      closeSync(file);
    }
  }
}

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
  const paths = await mapConcurrently(blocks, STORE_REQUESTS_AT_ONCE, (block) =>
    download(block, site).catch((error: unknown) => {
      throw hasCode(error, "OBJECT_NOT_FOUND", "CORRUPT_DATA") ? new BlockLostError(block.url, error) : error;
    }),
  );
  const items = types.map((type, at) => `CAST(${nameAt(at)} AS ${type}) AS ${nameAt(at)}`);
  const files = paths.flat().map(quoteText).join(", ");
  const rows = `SELECT ${selectList(items)} FROM read_parquet([${files}], hive_partitioning = false)`;
  return kept === total ? rows : `SELECT * FROM (${rows} LIMIT ${kept} OFFSET ${stretch.from})`;
}

async function download(block: BlockRef, site: Site): Promise<string[]> {
  const paths: string[] = [];
  const length = Buffer.alloc(LENGTH_BYTES);
  let [checksum, lengthFilled, left] = [0, 0, 0];
  let file: number | undefined;
  try {
    const range = { start: block.offset, end: block.offset + block.bytes };
    for await (const chunk of site.runtime.store.read(block.url, range)) {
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

/**
 * Tables between stages. A block is one or more parts, each after its length in eight bytes, little-endian. A part is
 * a Parquet file or bare rows. The block's checksum is the CRC-32 of all that.
 */
import { closeSync, openSync, readFileSync, readSync, rmSync } from "node:fs";
import { crc32 } from "node:zlib";
import { type BlockSize, uploadBlocks } from "../blocks/upload.ts";
import { registerMurmur3 } from "../duck/murmur3.ts";
import { FILE_CHUNK_BYTES_MAX, KIB } from "../limits.ts";
import { rowGroupBytes } from "../memory-plan.ts";
import type { TaskResult } from "../messages.ts";
import { blocksFolder } from "../scratch.ts";
import { nameAt, quoteText, selectList } from "../sql/text.ts";
import type { BlocksOutput, TableRoute } from "../stage.ts";
import { isS3 } from "../store/url.ts";
import { cutRows } from "./bare/cut.ts";
import { PLAIN_OPTIONS } from "./bare/read-plain.ts";
import { carried } from "./carriers.ts";
import type { OpenQuery } from "./query.ts";
import { LENGTH_BYTES } from "./read-blocks.ts";
import type { Site } from "./site.ts";

export { readTableBlocks } from "./read-blocks.ts";

/** From about this size, a block repays the making of a Parquet file. */
const BARE_BYTES_MAX = 128 * KIB;
/** Of the operators' budget, for the file that is cut into bare rows. That takes about four times its size. */
const BARE_MEMORY_SHARE = 1 / 8;
/** For input that has no size, such as a series. */
const RECORD_BYTES_MIN = 8;

interface Part {
  readonly reducer: number;
  readonly rows: number;
  readonly size: number;
  /** Its bytes, or the path of its file. */
  readonly content: Buffer | string;
}

interface Block extends BlockSize {
  readonly parts: Part[];
  bytes: number;
  records: number;
  checksum: number;
}

export async function writeTableBlocks(
  query: OpenQuery,
  output: BlocksOutput,
  route: TableRoute,
  stage: number,
  partition: number,
): Promise<TaskResult> {
  const { site } = query;
  const { store, run, attempt, metrics, workspace } = site.runtime;
  if (route.by === "murmur3") registerMurmur3(site.duck);
  const sql = routed(query, output, route, partition);
  const parts =
    output.reducers === 1
      ? await asFiles(sql, site, false)
      : await dealt(sql, site, route.groupSize ?? output.reducers);
  await site.check();
  const blocks = new Map<number, Block>();
  const flow = metrics[output.role === "shuffle" ? "shuffleWrite" : "cacheWrite"];
  for (const part of parts) {
    const { reducer, rows, size } = part;
    if (rows === 0) continue;
    const block = blocks.get(reducer) ?? { reducer, parts: [], bytes: 0, records: 0, checksum: 0 };
    blocks.set(reducer, block);
    block.parts.push(part);
    block.bytes += LENGTH_BYTES + size;
    block.records += rows;
    flow.bytes += LENGTH_BYTES + size;
    flow.records += rows;
  }
  metrics.recordsOut += flow.records;
  const folder = blocksFolder(run, stage, partition, attempt.piece);
  const destination = { store, folder, attempt: attempt.name, pack: run.pack };
  return { blocks: await uploadBlocks([...blocks.values()], chunksOf, destination, workspace.memory) };
}

/** The rows as they travel. Where there are several reducers, a last column `reducer` says whose each is. */
function routed(
  { sql, columns }: OpenQuery,
  { reducers, tags }: BlocksOutput,
  route: TableRoute,
  partition: number,
): string {
  const sent = route.by === "tag" ? columns.slice(0, -1) : columns;
  const items = sent.map(({ type }, at) => `${carried(nameAt(at), type)} AS ${nameAt(at)}`);
  const turn = `(row_number() OVER () + ${partition - 1}) % ${tags?.reducers ?? reducers}`;
  let reducer = route.by === "tag" ? nameAt(sent.length) : `CAST(${route.reducer ?? turn} AS INTEGER)`;
  let rows = route.key === undefined ? sql : `SELECT *, ${route.key} AS key FROM (${sql})`;
  if (tags) {
    rows = `SELECT *, ${reducer} AS tag FROM (${rows})`;
    items.push(`tag AS ${nameAt(sent.length)}`);
    reducer = `tag // ${tags.groupSize}`;
  }
  return `SELECT ${selectList(items)}${reducers > 1 ? `, ${reducer} AS reducer` : ""} FROM (${rows})`;
}

/** The size of the input says whether the blocks may be small. Only the rows themselves say whether they are. */
async function dealt(sql: string, site: Site, reducers: number): Promise<Part[]> {
  const { metrics, workspace } = site.runtime;
  const bytesMax = Math.min(reducers * BARE_BYTES_MAX, workspace.memory.budgetBytes * BARE_MEMORY_SHARE);
  const inputBytes = [metrics.input, metrics.shuffleRead, metrics.cacheRead].reduce(
    (sum, { bytes, records }) => sum + Math.max(bytes, records * RECORD_BYTES_MIN),
    0,
  );
  if (inputBytes > bytesMax / 2) return asFiles(sql, site, true);
  const [{ content, size }] = await copy(sql, site, PLAIN_OPTIONS);
  const cut = size <= bytesMax ? cutRows(readFileSync(content)) : undefined;
  const parts =
    cut?.map(({ reducer, rows, bytes }) => ({ reducer, rows, size: bytes.length, content: bytes })) ??
    (await asFiles(`FROM read_parquet(${quoteText(content)}, hive_partitioning = false)`, site, true));
  rmSync(content);
  return parts;
}

async function asFiles(sql: string, site: Site, isRouted: boolean): Promise<Part[]> {
  // Over a network the smaller file repays its compression. On one disk it does not.
  const compression = isS3(site.runtime.run.store) ? "zstd, COMPRESSION_LEVEL 1" : "uncompressed";
  const options = `DICTIONARY_SIZE_LIMIT 1000, COMPRESSION ${compression}`;
  const files = await copy(sql, site, isRouted ? `${options}, PARTITION_BY (reducer)` : options);
  return files
    .sort(({ content: a }, { content: b }) => a.length - b.length || (a < b ? -1 : 1))
    .map((file) => ({
      ...file,
      reducer: isRouted ? Number(/reducer=(\d+)[\\/][^\\/]+$/.exec(file.content)?.[1]) : 0,
    }));
}

async function copy(
  sql: string,
  site: Site,
  options: string,
): Promise<{ content: string; rows: number; size: number }[]> {
  const groups = `ROW_GROUP_SIZE 61440, ROW_GROUP_SIZE_BYTES ${rowGroupBytes(site.runtime.attempt.memoryMb)}`;
  const written = await site.duck.firstColumns<[path: string, rows: bigint, bytes: bigint]>(
    `COPY (${sql}) TO ${quoteText(site.newPath())} ` +
      `(FORMAT parquet, RETURN_STATS, WRITE_BLOOM_FILTER false, ${groups}, ${options})`,
    3,
  );
  return written.map(([content, rows, size]) => ({ content, rows: Number(rows), size: Number(size) }));
}

/** Also works out the block's checksum. */
function* chunksOf(block: Block): Generator<Buffer> {
  for (const { size, content } of block.parts) {
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeBigUInt64LE(BigInt(size));
    block.checksum = crc32(length, block.checksum);
    yield length;
    for (const chunk of typeof content === "string" ? chunksOfFile(content, size) : [content]) {
      block.checksum = crc32(chunk, block.checksum);
      yield chunk;
    }
  }
}

function* chunksOfFile(path: string, size: number): Generator<Buffer> {
  const file = openSync(path, "r");
  try {
    for (let done = 0; done < size; done += FILE_CHUNK_BYTES_MAX) {
      const chunk = Buffer.allocUnsafe(Math.min(FILE_CHUNK_BYTES_MAX, size - done));
      readSync(file, chunk);
      yield chunk;
    }
  } finally {
    closeSync(file);
  }
}

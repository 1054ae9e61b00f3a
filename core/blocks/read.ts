import { malformed } from "../codec/bytes.ts";
import type { Classes } from "../codec/tags.ts";
import { inOrder } from "../concurrently.ts";
import { FanwiseError, hasCode } from "../errors.ts";
import { MIB, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import { byHash } from "../operators/scatter.ts";
import type { BlockRef, Sieve } from "../stage.ts";
import type { BlockFetcher } from "./fetch.ts";
import { countFrame, decodeFrame, extendChecksum, splitFrames } from "./frames.ts";

/** A block up to this size is fetched ahead, whole. A larger one is streamed when its turn comes. */
export const PREFETCH_BYTES_MAX = 4 * MIB;
/** All that is fetched ahead at once. */
const AHEAD_BYTES_MAX = 16 * MIB;

/** The scheduler answers this by computing the block again. */
export class BlockLostError extends FanwiseError {
  readonly url: string;

  constructor(url: string, cause: FanwiseError) {
    const state = cause.code === "OBJECT_NOT_FOUND" ? "missing" : "damaged";
    const suspects = state === "missing" ? "cleans the store" : "changes the store, or bytes on their way";
    super("BLOCK_LOST", `The block ${url} is ${state}. Check that nothing else ${suspects}.`, { cause });
    this.url = url;
  }
}

/** The blocks' records, in the order of the references, so that a task run again sees the same stream. */
export async function* readBlocks(
  blocks: readonly BlockRef[],
  store: Pick<BlockFetcher, "read">,
  classes: Classes,
  { skip = 0, sieve }: { skip?: number; sieve?: Sieve } = {},
): AsyncGenerator<unknown[]> {
  const runs = [...neighbours(blocks)];
  const sizeOf = (run: readonly BlockRef[]): number => run.reduce((sum, { bytes }) => sum + bytes, 0);
  const opened = inOrder(runs, readsAtOnce(runs.map(sizeOf)), async (run) => {
    const [{ url, offset: start }] = run;
    const stream = store.read(url, { start, end: start + sizeOf(run) });
    if (sizeOf(run) > PREFETCH_BYTES_MAX) return { run, chunks: stream };
    const chunks: Uint8Array[] = [];
    try {
      for await (const chunk of stream) chunks.push(chunk);
    } catch (error) {
      lose(run[0], error);
    }
    return { run, chunks };
  });
  const bucketOf = sieve && byHash(sieve.buckets, sieve.keyedBy);
  const isWanted = (record: unknown): boolean => {
    const bucket = bucketOf?.(record) as number;
    return sieve === undefined || (bucket >= sieve.from && bucket < sieve.to);
  };
  for await (const { run, chunks } of opened) {
    try {
      let [at, bytes, checksum] = [0, 0, 0];
      for await (const frame of splitFrames(chunks, sizeOf(run))) {
        const block = run[at];
        checksum = extendChecksum(checksum, frame);
        if ((bytes += frame.length) >= block.bytes) {
          if (checksum !== block.checksum) throw malformed("a block's checksum does not match");
          [at, bytes, checksum] = [at + 1, 0, 0];
        }
        const skipped = skip > 0 ? Math.min(skip, countFrame(frame)) : 0;
        skip -= skipped;
        if (skipped > 0 && skip > 0) continue;
        const all = decodeFrame(frame, classes);
        const batch = block.isMixed ? all.filter(isWanted) : skipped > 0 ? all.slice(skipped) : all;
        if (batch.length > 0) yield batch;
      }
      if (at < run.length) throw malformed("it ends early");
    } catch (error) {
      lose(run[0], error);
    }
  }
}

export function readsAtOnce(sizes: readonly number[]): number {
  const largest = sizes.reduce(
    (most, bytes) => (bytes > PREFETCH_BYTES_MAX ? most : Math.max(most, bytes)),
    1,
  );
  return Math.min(STORE_REQUESTS_AT_ONCE, Math.floor(AHEAD_BYTES_MAX / largest));
}

/** Blocks that follow each other in one object take one request. */
function* neighbours(blocks: readonly BlockRef[]): Generator<BlockRef[]> {
  for (let start = 0, end = 1; start < blocks.length; start = end++) {
    const follows = ({ url, offset }: BlockRef, before: BlockRef): boolean =>
      offset === before.offset + before.bytes && url === before.url;
    while (end < blocks.length && follows(blocks[end], blocks[end - 1])) end++;
    yield blocks.slice(start, end);
  }
}

/** Throws the error of a read, as the loss of the block if that is what it shows. */
export function lose(block: BlockRef, error: unknown): never {
  throw hasCode(error, "OBJECT_NOT_FOUND", "OBJECT_CHANGED", "CORRUPT_DATA")
    ? new BlockLostError(block.url, error)
    : error;
}

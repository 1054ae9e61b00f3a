import { malformed } from "../codec/bytes.ts";
import type { Classes } from "../codec/tags.ts";
import { inOrder } from "../concurrently.ts";
import { FanwiseError, hasCode } from "../errors.ts";
import { MIB, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import type { BlockRef } from "../stage.ts";
import { readAll, type Store } from "../store/store.ts";
import { decodeFrame, extendChecksum, splitFrames } from "./frames.ts";

/** A block up to this size is fetched ahead, whole. A larger one is streamed when its turn comes. */
const PREFETCH_BYTES_MAX = MIB;

/** The scheduler answers this by computing the block again. */
export class BlockLostError extends FanwiseError {
  readonly url: string;

  constructor(url: string, cause: FanwiseError) {
    const state = cause.code === "OBJECT_NOT_FOUND" ? "missing" : "damaged";
    super("BLOCK_LOST", `The block ${url} is ${state}. Check that nothing else cleans the store.`, { cause });
    this.url = url;
  }
}

/** The blocks' records, in the order of the references, so that a task run again sees the same stream. */
export async function* readBlocks(
  blocks: readonly BlockRef[],
  store: Store,
  classes: Classes,
): AsyncGenerator<unknown[]> {
  const opened = inOrder(blocks, STORE_REQUESTS_AT_ONCE, async (block) => {
    const range = { start: block.offset, end: block.offset + block.bytes };
    if (block.bytes > PREFETCH_BYTES_MAX) return { block, chunks: store.read(block.url, range) };
    return { block, chunks: [await readAll(store, block.url, range).catch((error) => lose(block, error))] };
  });
  for await (const { block, chunks } of opened) {
    try {
      let checksum = 0;
      for await (const frame of splitFrames(chunks)) {
        checksum = extendChecksum(checksum, frame);
        yield decodeFrame(frame, classes);
      }
      if (checksum !== block.checksum) throw malformed("a block's checksum does not match");
    } catch (error) {
      lose(block, error);
    }
  }
}

function lose(block: BlockRef, error: unknown): never {
  throw hasCode(error, "OBJECT_NOT_FOUND", "CORRUPT_DATA") ? new BlockLostError(block.url, error) : error;
}

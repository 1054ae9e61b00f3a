import { mapConcurrently } from "../concurrently.ts";
import { MIB, PACK_BYTES_TARGET, STORE_REQUESTS_AT_ONCE, UPLOAD_PART_BYTES } from "../limits.ts";
import type { Memory } from "../spill/memory.ts";
import type { BlockRef } from "../stage.ts";
import type { Store } from "../store/store.ts";
import { joinUrl } from "../store/url.ts";

/** The checksum is looked at only once the block's bytes have been read. */
export type BlockSize = Omit<BlockRef, "url" | "offset">;

export interface Destination {
  readonly store: Store;
  readonly folder: string;
  readonly attempt: string;
  /** Whether neighbouring small blocks share an object. */
  readonly pack: boolean;
}

/** Puts one task's blocks in the store, whatever their bytes mean. */
export async function uploadBlocks<Block extends BlockSize>(
  all: readonly Block[],
  chunksOf: (block: Block) => Iterable<Buffer>,
  { store, folder, attempt, pack }: Destination,
  memory: Memory,
): Promise<BlockRef[]> {
  const blocks = all.toSorted((a, b) => a.reducer - b.reducer);
  const objects = pack ? packed(blocks) : blocks.map((block) => [block]);
  const total = blocks.reduce((sum, { bytes }) => sum + bytes, 0);
  // In parts, a full object would cost six requests in place of one.
  const wholeBytesMax = memory.budgetBytes / 4 >= PACK_BYTES_TARGET ? PACK_BYTES_TARGET : 0;
  // Each upload of a larger one buffers a part or two.
  const fitting = Math.floor(memory.budgetBytes / 2 / Math.min(total, Math.max(wholeBytesMax, 16 * MIB)));
  const atOnce = Math.max(1, Math.min(STORE_REQUESTS_AT_ONCE, fitting));
  const refs = await mapConcurrently(objects, atOnce, async (members) => {
    const [first, last] = [members[0].reducer, members[members.length - 1].reducer];
    const url = joinUrl(folder, `reducer=${first === last ? first : `${first}-${last}`}`, attempt);
    const size = members.reduce((sum, { bytes }) => sum + bytes, 0);
    const isWhole = size <= MIB / 4 || (size > UPLOAD_PART_BYTES && size <= wholeBytesMax);
    await store.put(url, isWhole ? whole(members, chunksOf, size) : joined(members, chunksOf));
    let offset = 0;
    return members.map(({ reducer, bytes, records, checksum }): BlockRef => {
      offset += bytes;
      return { reducer, url, offset: offset - bytes, bytes, records, checksum };
    });
  });
  return refs.flat();
}

function whole<Block>(
  blocks: readonly Block[],
  chunksOf: (block: Block) => Iterable<Buffer>,
  size: number,
): Buffer {
  const body = Buffer.allocUnsafe(size);
  let filled = 0;
  for (const block of blocks) for (const chunk of chunksOf(block)) filled += chunk.copy(body, filled);
  return body;
}

/** Small chunks are joined, since each costs the store a call. */
async function* joined<Block>(
  blocks: readonly Block[],
  chunksOf: (block: Block) => Iterable<Buffer>,
): AsyncGenerator<Buffer> {
  let group: Buffer[] = [];
  let bytes = 0;
  for (const block of blocks) {
    for (const chunk of chunksOf(block)) {
      if (chunk.length >= MIB / 32 && group.length === 0) yield chunk;
      else if (group.push(chunk) && (bytes += chunk.length) >= MIB / 4) {
        yield Buffer.concat(group);
        [group, bytes] = [[], 0];
      }
    }
  }
  if (group.length > 0) yield Buffer.concat(group);
}

function packed<Block extends BlockSize>(blocks: readonly Block[]): Block[][] {
  const objects: Block[][] = [];
  let bytes = Infinity;
  for (const block of blocks) {
    if (bytes + block.bytes > PACK_BYTES_TARGET) {
      objects.push([]);
      bytes = 0;
    }
    objects[objects.length - 1].push(block);
    bytes += block.bytes;
  }
  return objects;
}

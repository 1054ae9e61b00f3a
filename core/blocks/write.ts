import { mapConcurrently } from "../concurrently.ts";
import { MIB, PACK_BYTES_TARGET, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import type { Lease } from "../spill/memory.ts";
import type { Extent, SpillFile } from "../spill/spill-file.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { BlockRef } from "../stage.ts";
import type { Store } from "../store/store.ts";
import { joinUrl } from "../store/url.ts";
import { encodeFrame, extendChecksum } from "./frames.ts";

interface Block {
  readonly reducer: number;
  /** In order: what has been spilled, then what is still in memory. */
  readonly spilled: Extent[];
  held: Buffer[];
  bytes: number;
  records: number;
  checksum: number;
}

export interface Destination {
  readonly store: Store;
  readonly folder: string;
  readonly attempt: string;
  /** Whether neighbouring small blocks share an object. */
  readonly pack: boolean;
}

/** Gathers one task's encoded output for each reducer, on disk once memory runs short, then uploads it. */
export class BlockWriter {
  private readonly workspace: Workspace;
  private readonly lease: Lease;
  private readonly blocks = new Map<number, Block>();
  private file?: SpillFile;
  bytes = 0;
  records = 0;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.lease = workspace.memory.lease();
  }

  add(reducer: number, records: readonly unknown[]): void {
    if (records.length === 0) return;
    let block = this.blocks.get(reducer);
    if (block === undefined) {
      block = { reducer, spilled: [], held: [], bytes: 0, records: 0, checksum: 0 };
      this.blocks.set(reducer, block);
    }
    const frame = encodeFrame(records, this.workspace.classes);
    block.held.push(frame);
    block.bytes += frame.length;
    block.records += records.length;
    block.checksum = extendChecksum(block.checksum, frame);
    this.bytes += frame.length;
    this.records += records.length;
    this.lease.add(frame.length + 100);
    if (this.lease.mustSpill()) this.spill();
  }

  /** All that was added, for an output small enough to ride in the reply. */
  inline(): Buffer {
    return Buffer.concat([...this.chunks([...this.blocks.values()])]);
  }

  async upload({ store, folder, attempt, pack }: Destination): Promise<BlockRef[]> {
    const blocks = [...this.blocks.values()].sort((a, b) => a.reducer - b.reducer);
    const objects = pack ? packed(blocks) : blocks.map((block) => [block]);
    // Each upload of a large object buffers a part or two.
    const fitting = Math.floor(this.workspace.memory.budgetBytes / 2 / Math.min(this.bytes, 16 * MIB));
    const atOnce = Math.max(1, Math.min(STORE_REQUESTS_AT_ONCE, fitting));
    const refs = await mapConcurrently(objects, atOnce, async (members) => {
      const [first, last] = [members[0].reducer, members[members.length - 1].reducer];
      const url = joinUrl(folder, `reducer=${first === last ? first : `${first}-${last}`}`, attempt);
      await store.put(url, this.stream(members));
      let offset = 0;
      return members.map(({ reducer, bytes, records, checksum }): BlockRef => {
        offset += bytes;
        return { reducer, url, offset: offset - bytes, bytes, records, checksum };
      });
    });
    return refs.flat();
  }

  private spill(): void {
    this.file ??= this.workspace.newFile();
    for (const block of this.blocks.values()) {
      if (block.held.length > 0) block.spilled.push(this.file.append(block.held));
      block.held = [];
    }
    this.lease.set(0);
  }

  /** Small frames are joined, since each chunk costs the store a call. */
  private async *stream(blocks: readonly Block[]): AsyncGenerator<Buffer> {
    let group: Buffer[] = [];
    let bytes = 0;
    for (const chunk of this.chunks(blocks)) {
      if (chunk.length >= MIB / 16 && group.length === 0) yield chunk;
      else if (group.push(chunk) && (bytes += chunk.length) >= MIB / 4) {
        yield Buffer.concat(group);
        [group, bytes] = [[], 0];
      }
    }
    if (group.length > 0) yield Buffer.concat(group);
  }

  private *chunks(blocks: readonly Block[]): Generator<Buffer> {
    for (const block of blocks) {
      for (const { offset, bytes } of block.spilled) {
        for (let done = 0; done < bytes; done += MIB) {
          yield (this.file as SpillFile).read({ offset: offset + done, bytes: Math.min(MIB, bytes - done) });
        }
      }
      yield* block.held;
    }
  }
}

function packed(blocks: readonly Block[]): Block[][] {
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

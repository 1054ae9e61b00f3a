import { MIB } from "../limits.ts";
import type { Lease } from "../spill/memory.ts";
import type { Extent, SpillFile } from "../spill/spill-file.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { BlockRef } from "../stage.ts";
import { encodeFrame, extendChecksum } from "./frames.ts";
import { type Destination, uploadBlocks } from "./upload.ts";

interface Block {
  readonly reducer: number;
  /** In order: what has been spilled, then what is still in memory. */
  readonly spilled: Extent[];
  held: Buffer[];
  bytes: number;
  records: number;
  checksum: number;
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

  upload(destination: Destination): Promise<BlockRef[]> {
    const chunksOf = (block: Block): Iterable<Buffer> => this.chunks([block]);
    return uploadBlocks([...this.blocks.values()], chunksOf, destination, this.workspace.memory);
  }

  private spill(): void {
    this.file ??= this.workspace.newFile();
    for (const block of this.blocks.values()) {
      if (block.held.length > 0) block.spilled.push(this.file.append(block.held));
      block.held = [];
    }
    this.lease.set(0);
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

import { digest } from "../../core/digest.ts";
import { invariant } from "../../core/errors.ts";
import type { TaskResult } from "../../core/messages.ts";
import type { BlockRef, Sieve, Slice, Stretch } from "../../core/stage.ts";
import { comparePieces, type Piece } from "../adapt/piece.ts";
import type { BlockSource, Stage } from "../plan/fragment.ts";
import { BlockIndex } from "./block-index.ts";

/** What the accepted task of one piece left behind. */
export class Part implements Pick<TaskResult, "frames" | "files" | "blocks"> {
  readonly piece: Piece;
  /** Of its attempt. */
  readonly name: string;
  readonly frames: TaskResult["frames"];
  readonly files: TaskResult["files"];
  readonly index: BlockIndex;
  /** Buckets for each reducer. */
  readonly fan: number;

  constructor(piece: Piece, name: string, { frames, files, blocks = [], fan = 1 }: TaskResult) {
    this.piece = piece;
    this.name = name;
    this.frames = frames;
    this.files = files;
    this.index = new BlockIndex(blocks);
    this.fan = fan;
  }

  /** The first, where its piece has several. */
  get partition(): number {
    return this.piece.first;
  }

  /** Made anew each time. */
  get blocks(): BlockRef[] {
    return this.index.between();
  }
}

export interface Size {
  bytes: number;
  records: number;
}

interface Held {
  /** Every piece that is known, with its part once it has one. */
  readonly parts: Map<Piece, Part | undefined>;
  /** Partitions that have pieces. */
  shaped: number;
  done: number;
  ordered?: Part[];
  /** A digest of the names of all its parts. */
  writers?: string;
  sizes?: Map<number, Size>;
}

export class Outputs {
  private readonly stages = new Map<number, Held>();

  expect(stage: Stage, pieces: readonly Piece[], newPartitions: number): void {
    const held = this.heldOf(stage);
    held.shaped += newPartitions;
    for (const piece of pieces) held.parts.set(piece, undefined);
  }

  keep(stage: Stage, part: Part): void {
    const held = this.heldOf(stage);
    const isNew = held.parts.get(part.piece) === undefined;
    if (isNew) held.done++;
    held.parts.set(part.piece, part);
    part.piece.hasRun = true;
    held.sizes = held.writers = undefined;
    // An iterator reads a persisted stage after each new partition, and must not have all of it sorted each time.
    const last = held.ordered?.at(-1);
    if (isNew && last && comparePieces(last.piece, part.piece) < 0) held.ordered?.push(part);
    else held.ordered = undefined;
  }

  /** In the order of their records. The array may grow as tasks end. */
  of(stage: Stage): readonly Part[] {
    const held = this.heldOf(stage);
    return (held.ordered ??= [...held.parts.values()]
      .filter((part) => part !== undefined)
      .sort((a, b) => comparePieces(a.piece, b.piece)));
  }

  /** The parts of these partitions. Those of a stage that no other reads are not kept. */
  take(stage: Stage, partitions: readonly number[]): Part[] {
    const [held, wanted] = [this.heldOf(stage), new Set(partitions)];
    const parts = this.of(stage).filter(({ piece }) => wanted.has(piece.first));
    if (stage.output.kind === "blocks") return parts;
    for (const { piece } of parts) held.parts.delete(piece);
    held.ordered = undefined;
    return parts;
  }

  isComplete(stage: Stage): boolean {
    const held = this.stages.get(stage.id);
    return stage.partitions > 0 && held?.shaped === stage.partitions && held.done === held.parts.size;
  }

  drop(stage: Stage, isFinal: boolean): void {
    const held = this.heldOf(stage);
    for (const piece of held.parts.keys()) held.parts.set(piece, undefined);
    Object.assign(held, { done: 0, ordered: undefined, sizes: undefined, writers: undefined });
    if (isFinal) this.stages.delete(stage.id);
  }

  /** Of blocks that have been written. */
  sizeOf(source: BlockSource): Size {
    if (source.partition !== undefined || source.reducers !== undefined)
      return totalOf(this.blocksOf(source));
    const held = this.heldOf(source.stage);
    if (held.sizes === undefined) {
      const sizes = (held.sizes = new Map<number, Size>());
      for (const { blocks, fan } of this.of(source.stage)) {
        for (const block of blocks) {
          const reducer = Math.floor(block.reducer / fan);
          sizes.set(reducer, totalOf([block], sizes.get(reducer)));
        }
      }
    }
    return held.sizes.get(source.reducer) ?? totalOf([]);
  }

  /** The bytes in each of a reducer's buckets, of the tasks that kept them apart. */
  bucketsOf({ stage, reducer }: BlockSource, fan: number): number[] {
    const bytes = new Array<number>(fan).fill(0);
    for (const part of this.of(stage)) {
      for (const block of part.fan === fan ? part.index.between(reducer * fan, (reducer + 1) * fan) : [])
        bytes[block.reducer % fan] += block.bytes;
    }
    return bytes;
  }

  /** Puts the blocks themselves in place of the stages that a slice names. */
  resolve(slice: Slice<BlockSource>): Slice {
    if (slice.kind === "branches") {
      return {
        ...slice,
        branches: slice.branches.map(({ input, slice: inner }) => ({ input, slice: this.resolve(inner) })),
      };
    }
    if (slice.kind !== "blocks") return slice;
    const blocks = this.blocksOf(slice.blocks, slice.sieve);
    return { ...slice, blocks, ...(slice.stretch && within(blocks, slice.stretch)) };
  }

  blocksOf({ stage, reducer, reducers = 1, partition }: BlockSource, sieve?: Sieve): BlockRef[] {
    invariant(partition !== undefined || stage.partitions === 0 || this.isComplete(stage), READS_ALL);
    const blocks: BlockRef[] = [];
    for (const { index, fan } of partition === undefined ? this.of(stage) : this.touching(stage, partition)) {
      if (sieve === undefined) index.between(reducer * fan, (reducer + reducers) * fan, blocks);
      else if (fan > 1) index.between(sieve.from, sieve.to, blocks);
      else for (const block of index.between(reducer, reducer + 1)) blocks.push({ ...block, isMixed: true });
    }
    return blocks;
  }

  /** Stands for the very attempts whose blocks these are. */
  writersOf({ stage, partition }: BlockSource): string {
    const namesOf = (parts: readonly Part[]): string => parts.map(({ name }) => name).join();
    if (partition !== undefined) return namesOf(this.touching(stage, partition));
    return (this.heldOf(stage).writers ??= digest(namesOf(this.of(stage))));
  }

  /** Which piece wrote an object. It is not current if another has taken its place. */
  writerOf(url: string): { stage: number; piece: Piece | undefined; isCurrent: boolean } {
    const named = Number(/\/stage=(\d+)\/partition=\d+\/[^/]+\/[^/]+$/.exec(url)?.[1]);
    // An earlier driver may have numbered the stages otherwise.
    for (const stage of [named, ...this.stages.keys()]) {
      for (const part of this.stages.get(stage)?.parts.values() ?? [])
        if (part?.index.urls.includes(url)) return { stage, piece: part.piece, isCurrent: true };
    }
    return { stage: named, piece: undefined, isCurrent: false };
  }

  private touching(stage: Stage, partition: number): Part[] {
    const parts = this.of(stage);
    let [low, high] = [0, parts.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (parts[middle].piece.last < partition) low = middle + 1;
      else high = middle;
    }
    while (parts[high]?.piece.first <= partition) high++;
    invariant(low < high, READS_ALL);
    return parts.slice(low, high);
  }

  private heldOf({ id }: Stage): Held {
    let held = this.stages.get(id);
    if (held === undefined) this.stages.set(id, (held = { parts: new Map(), shaped: 0, done: 0 }));
    return held;
  }
}

const READS_ALL = "a task starts after all that it reads";

function totalOf(blocks: readonly BlockRef[], total: Size = { bytes: 0, records: 0 }): Size {
  for (const { bytes, records } of blocks) {
    total.bytes += bytes;
    total.records += records;
  }
  return total;
}

/** Only the blocks that the stretch touches, and the stretch as counted from the first of them. */
function within(all: readonly BlockRef[], { from, to }: Stretch): { blocks: BlockRef[]; stretch: Stretch } {
  let [start, dropped] = [0, 0];
  const blocks = all.filter(({ records }) => {
    const isBefore = (start += records) <= from;
    if (isBefore) dropped = start;
    return !isBefore && start - records < (to ?? Infinity);
  });
  return { blocks, stretch: { from: from - dropped, to: to === undefined ? to : to - dropped, dropped } };
}

import { invariant } from "../../core/errors.ts";
import type { TaskResult } from "../../core/messages.ts";
import type { BlockRef, Slice } from "../../core/stage.ts";
import type { BlockSource, Stage } from "../plan/fragment.ts";

/** What the accepted task of each partition left behind. */
export class Outputs {
  private readonly results = new Map<number, TaskResult[]>();

  /** By partition, with holes. */
  of(stage: Stage): TaskResult[] {
    let results = this.results.get(stage.id);
    if (results === undefined) this.results.set(stage.id, (results = []));
    return results;
  }

  isComplete(stage: Stage): boolean {
    return stage.partitions > 0 && Object.keys(this.results.get(stage.id) ?? []).length === stage.partitions;
  }

  drop(stage: Stage): void {
    this.results.delete(stage.id);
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
    const { stage, reducer, partition } = slice.blocks;
    const results = this.of(stage);
    const blocks: BlockRef[] = [];
    for (let at = partition ?? 0; at < (partition === undefined ? stage.partitions : partition + 1); at++) {
      invariant(results[at]?.blocks, "a task starts after all that it reads");
      const block = findBlock(results[at].blocks ?? [], reducer);
      if (block) blocks.push(block);
    }
    return { ...slice, blocks };
  }

  /** Which partition wrote an object, going by its key. */
  writerOf(url: string): { stage: number; partition: number; isCurrent: boolean } {
    const [stage, partition] = (/\/stage=(\d+)\/partition=(\d+)\/[^/]+\/[^/]+$/.exec(url) ?? [])
      .slice(1)
      .map(Number);
    const isCurrent =
      this.results.get(stage)?.[partition]?.blocks?.some((block) => block.url === url) ?? false;
    return { stage, partition, isCurrent };
  }
}

/** Blocks are in the order of their reducers. */
function findBlock(blocks: readonly BlockRef[], reducer: number): BlockRef | undefined {
  let [low, high] = [0, blocks.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (blocks[middle].reducer < reducer) low = middle + 1;
    else high = middle;
  }
  return blocks[low]?.reducer === reducer ? blocks[low] : undefined;
}

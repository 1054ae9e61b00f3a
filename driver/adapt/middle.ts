/** Shapes the middle stage of a two-level exchange. Its pieces decide the requests, so it is shaped even if nothing adapts. */
import type { BlockRef } from "../../core/stage.ts";
import { blockSourcesOf, type Stage } from "../plan/fragment.ts";
import { pieceBytesFor } from "../plan/levels.ts";
import { CUT_PIECES_MAX } from "./piece.ts";
import type { Shape, ShapingEnv } from "./shape.ts";
import { withLeaves } from "./split.ts";

export function isMiddle({ parents }: Stage): boolean {
  return parents.some(({ output }) => output.kind === "blocks" && output.tags);
}

export function middleShapesOf(stage: Stage, groups: readonly number[], env: ShapingEnv): Shape[] {
  const { outputs, concurrency, tuning } = env;
  const total = outputs.of(stage.parents[0]).reduce((sum, { index }) => sum + index.bytes, 0);
  const pieceBytes = pieceBytesFor(total, { concurrency, memoryMb: stage.memoryMb });
  const shapes: Shape[] = [];
  /** Of the last shape, while more groups may join it. */
  let joined = { bytes: Infinity, blocks: 0 };
  for (const group of groups) {
    const slice = stage.fragment.slice(group);
    const blocks = outputs.blocksOf(blockSourcesOf(slice)[0]);
    const bytes = blocks.reduce((sum, block) => sum + block.bytes, 0);
    const starts = startsOf(blocks, bytes / pieceBytes, blocks.length / tuning.middleBlocksMax);
    const before = shapes.at(-1);
    joined = { bytes: joined.bytes + bytes, blocks: joined.blocks + blocks.length };
    if (starts.length > 1) {
      for (const [index, from] of starts.entries()) {
        const stretch = { from, to: starts[index + 1] };
        const slices = [withLeaves(slice, (leaf) => ({ ...leaf, stretch }))];
        shapes.push({ first: group, last: group, bytes: bytes / starts.length, split: { index, slices } });
      }
      joined.bytes = Infinity;
    } else if (
      before?.last === group - 1 &&
      joined.bytes <= pieceBytes &&
      joined.blocks <= tuning.middleBlocksMax
    )
      shapes[shapes.length - 1] = { first: before.first, last: group, bytes: joined.bytes };
    else {
      shapes.push({ first: group, last: group, bytes });
      joined = { bytes, blocks: blocks.length };
    }
  }
  return shapes;
}

/** The record at which each piece starts, which is always the first of a block. */
function startsOf(blocks: readonly BlockRef[], byBytes: number, byBlocks: number): number[] {
  const count = Math.min(CUT_PIECES_MAX, Math.ceil(Math.max(byBytes, byBlocks)));
  const total = blocks.reduce((sum, { bytes }) => sum + bytes, 0);
  const starts = [0];
  let [records, bytes, piece] = [0, 0, 0];
  for (const [at, block] of blocks.entries()) {
    // A block goes to the piece that most of it lies in.
    const share = byBytes > byBlocks ? (bytes + block.bytes / 2) / total : at / blocks.length;
    if (at > 0 && Math.floor(share * count) > piece) starts.push(records);
    piece = Math.floor(share * count);
    records += block.records;
    bytes += block.bytes;
  }
  return starts;
}

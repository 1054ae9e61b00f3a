/** Cuts a task's slices into what it did and the pieces that it left. */
import { HAND_BACK_PIECES_MAX, LAMBDA_TIMEOUT_MS_MAX } from "../../core/limits.ts";
import type { Position, Rest } from "../../core/messages.ts";
import type { FileSplit, Node, Slice, Stretch } from "../../core/stage.ts";
import { editUnits, isReplayable } from "../../core/task/units.ts";
import type { BlockSource } from "../plan/fragment.ts";
import type { Slices } from "./piece.ts";
import type { Tuning } from "./tuning.ts";

/** Uneven input is cut whether or not slots are idle, since the stage's other tasks are likely to be the light ones. */
const UNEVEN_PIECES_PER_SLOT = 2;

/** `idle` slots could run a piece now, of `concurrency`. */
export function piecesFor(rest: Rest, idle: number, concurrency: number, tuning: Tuning): number {
  const { ms, pieces, isUneven, isLate } = rest;
  const slots = isUneven ? Math.max(idle, UNEVEN_PIECES_PER_SLOT * concurrency) : idle;
  const count = tuning.handBackAfterRecords === undefined ? Math.min(slots, pieces) : idle + 1;
  const needed = isLate ? Math.ceil(ms / (LAMBDA_TIMEOUT_MS_MAX / 2)) : 1;
  return Math.min(HAND_BACK_PIECES_MAX, Math.max(1, count, needed));
}

export function cutAtRest(
  root: Node,
  slices: Slices,
  { start, cuts }: Rest,
  count: number,
): { done: Slices; rest: Slices[] } {
  const starts = [start];
  for (let at = 1; at < count; at++) {
    const cut = cuts[Math.round((at * (cuts.length + 1)) / count) - 1];
    if (isAfter(cut, starts[starts.length - 1])) starts.push(cut);
  }
  return {
    done: between(root, slices, { unit: 0 }, start),
    rest: starts.map((from, at) => between(root, slices, from, starts[at + 1] ?? { unit: Infinity })),
  };
}

/** Within a unit, the cuts at records come before those at bytes. */
function isAfter(a: Position, b: Position): boolean {
  return (a.unit - b.unit || (a.byte ?? -1) - (b.byte ?? -1) || (a.record ?? -1) - (b.record ?? -1)) > 0;
}

function between(root: Node, slices: Slices, from: Position, to: Position): Slices {
  return editUnits(root, slices, ({ node, slice }, unit): Slice<BlockSource> | undefined => {
    if (unit < from.unit || !isAfter(to, { unit })) return undefined;
    const [start, end] = [from, to].map((position) => (position.unit === unit ? position : { unit }));
    if (![start, end].some((position) => isAfter(position, { unit }))) return slice;
    if (isReplayable(node)) return { ...slice, made: narrowed(slice.made, start, end) };
    if (slice.kind === "files") return { ...slice, splits: [splitBetween(slice.splits[0], start, end)] };
    return { ...slice, stretch: narrowed(slice.stretch, start, end) };
  });
}

function splitBetween(split: FileSplit, from: Position, to: Position): FileSplit {
  const stretch = from.byte === undefined ? narrowed(split.stretch, from, to) : undefined;
  return { ...split, start: from.byte ?? split.start, end: to.byte ?? split.end, stretch };
}

function narrowed(stretch: Stretch | undefined, from: Position, to: Position): Stretch {
  return { from: from.record ?? stretch?.from ?? 0, to: to.record ?? stretch?.to };
}

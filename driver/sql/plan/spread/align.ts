/** Brings rows of two inputs that have equal keys into partitions of the same number, and moves as few as it can. */
import { bytesOf } from "../estimate.ts";
import type { Expr } from "../expr.ts";
import type { Mover } from "./mover.ts";
import { noteMoved, noteStays } from "./notes.ts";
import { fold, type Pipeline } from "./pipeline.ts";
import { canFollow, isHashed, positionsOf } from "./placement.ts";
import { resized } from "./resize.ts";

/** Saving a shuffle is not worth running on fewer than one in this many of the partitions that are called for. */
const NARROWING_MAX = 4;

type Keys = readonly (readonly Expr[])[];

/** The inputs, if they are aligned as they lie. */
export function asAligned(
  inputs: readonly Pipeline[],
  keys: Keys,
  name: string,
  mover: Mover,
): Pipeline[] | undefined {
  const [fewest, most] = inputs.map(({ partitions }) => partitions).sort((a, b) => a - b);
  if (most === 1) return mover.areCramped(inputs) ? undefined : [...inputs];
  const [left, right] = inputs.map(({ placement }, at) => positionsOf(placement, keys[at])?.join());
  if (left === undefined || left !== right || inputs[0].placement?.family !== inputs[1].placement?.family)
    return undefined;
  const canFold = isHashed(inputs[0].placement) && most % fewest === 0 && most <= fewest * NARROWING_MAX;
  if (fewest !== most && (!canFold || fewest === 1)) return undefined;
  return [noteStays(fold(inputs[0], fewest), name), fold(inputs[1], fewest)];
}

export interface Alignment {
  /** Shuffles one input, unless it is the one that stays. */
  move(at: number): Promise<Pipeline>;
  both(): Promise<Pipeline[]>;
}

export function alignment(inputs: readonly Pipeline[], keys: Keys, name: string, mover: Mover): Alignment {
  const wanted = mover.reducersFor(inputs);
  const canStay = ({ placement, partitions }: Pipeline, at: number): boolean =>
    canFollow(placement) &&
    positionsOf(placement, keys[at]) !== undefined &&
    partitions * NARROWING_MAX > wanted &&
    partitions > 1;
  const [stays] = [0, 1]
    .filter((at) => canStay(inputs[at], at))
    .sort((a, b) => bytesOf(inputs[b]) - bytesOf(inputs[a])) as (number | undefined)[];
  const { placement, partitions = wanted } = stays === undefined ? ({} as Partial<Pipeline>) : inputs[stays];
  const positions = positionsOf(placement, keys[stays ?? 0]) ?? keys[0].map((_, at) => at);
  const moved = new Map<number, Promise<Pipeline>>();
  const shuffle = async (at: number): Promise<Pipeline> => {
    if (at === stays) return noteStays(inputs[at], name, true);
    const by = positions.map((position) => keys[at][position]);
    const sent = await mover.measured(
      placement?.bounds
        ? mover.follow(inputs[at], by[0], placement)
        : mover.shuffle(inputs[at], by, placement?.family ?? "hash", partitions),
    );
    return positionsOf(inputs[at].placement, keys[at]) ? sent : noteMoved(sent, inputs[at], by, name);
  };
  const move = (at: number): Promise<Pipeline> =>
    moved.get(at) ?? (moved.set(at, shuffle(at)).get(at) as Promise<Pipeline>);
  return {
    move,
    async both() {
      const sides = await Promise.all([move(0), move(1)]);
      return resized(sides, keys, mover, stays === undefined);
    },
  };
}

export async function align(
  inputs: readonly Pipeline[],
  keys: Keys,
  name: string,
  mover: Mover,
): Promise<Pipeline[]> {
  return asAligned(inputs, keys, name, mover) ?? alignment(inputs, keys, name, mover).both();
}

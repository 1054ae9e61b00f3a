/** Whether a shuffle takes two levels, and how wide its middle stage is. */
import { MIB, SCAN_BYTES_TARGET } from "../../core/limits.ts";
import type { Prices } from "../report/cost.ts";

/** Fewer blocks cost about a cent, which does not repay the wait for one more stage. */
const BLOCKS_MIN = 25_000;
/** The driver keeps an entry for each block, whatever requests cost. */
const BLOCKS_MAX = 4_000_000;
/** Sizes are guesses, so two levels must save this many times what they add. */
const SAVING_FACTOR = 3;
/** How fast a task of the middle stage is taken to read, deal and write. */
const MIDDLE_BYTES_PER_SECOND = 25 * MIB;
/** Each further piece of a group costs each of its reducers a request, so pieces are large even if slots stay idle. */
const PIECE_BYTES_MIN = 32 * MIB;
const PIECE_MEMORY_SHARE = 1 / 4;
/** A few seconds of requests to S3. */
export const PIECE_BLOCKS_MAX = 2000;
/** However small the guess, a shuffle that turns out huge makes at most about this many times the fewest requests. */
const REGRET_MAX = 8;

/** What the choice depends on, besides the shuffle itself. */
export interface Terms {
  readonly prices: Prices;
  readonly concurrency: number;
  readonly memoryMb: number;
  readonly pack: boolean;
  /** In place of the choice by price. */
  readonly levels?: 1 | 2;
}

/** What one task of the middle stage reads, if the whole shuffle has this size. */
export function pieceBytesFor(
  bytes: number,
  { concurrency, memoryMb }: Pick<Terms, "concurrency" | "memoryMb">,
): number {
  return Math.max(PIECE_BYTES_MIN, Math.min(bytes / concurrency, memoryMb * MIB * PIECE_MEMORY_SHARE));
}

/** The reducers in each group. None for a shuffle in one level. */
export function groupSizeOf(
  maps: number,
  reducers: number,
  guess: number | undefined,
  terms: Terms,
): number | undefined {
  const { prices, memoryMb, pack, levels } = terms;
  const blocks = maps * reducers;
  if (levels === 1 || maps === 0 || reducers === 1 || (levels === undefined && blocks < BLOCKS_MIN))
    return undefined;
  const bytes = guess ?? maps * SCAN_BYTES_TARGET;
  // A small shuffle that is forced into two levels gets the groups of a large one.
  const pieces = blocks < BLOCKS_MIN ? maps : Math.max(1, bytes / pieceBytesFor(bytes, terms));
  // Level one has maps × groups blocks, and level two reducers × pieces ÷ groups. Their sum is least where they are equal.
  const best = Math.max(Math.sqrt((pieces * reducers) / maps), Math.sqrt(reducers) / (2 * REGRET_MAX));
  const groupSize = Math.ceil(reducers / Math.min(Math.max(1, Math.round(best)), reducers));
  if (levels === 2) return groupSize;

  const groups = Math.ceil(reducers / groupSize);
  const piecesOfGroup = Math.ceil(Math.max(pieces / groups, maps / PIECE_BLOCKS_MAX));
  const spared = blocks - maps * groups - reducers * piecesOfGroup;
  const saved = spared * (prices.get + (pack ? 0 : prices.put));
  const added =
    groups * piecesOfGroup * (prices.invoke + prices.put) +
    (bytes / PIECE_BYTES_MIN) * prices.put +
    (bytes / MIDDLE_BYTES_PER_SECOND) * (memoryMb / 1024) * prices.gbSecond;
  const pays = spared > blocks / 2 && saved > SAVING_FACTOR * added;
  return pays || (blocks > BLOCKS_MAX && spared > 0) ? groupSize : undefined;
}

import type { Slice } from "../../core/stage.ts";
import type { BlockSource } from "../plan/fragment.ts";
import type { Span } from "../schedule/events.ts";

export type Slices = readonly Slice<BlockSource>[];

/** The work of one task. When that hands some back, `last` and `slices` shrink to what it did. */
export interface Piece extends Span {
  last: number;
  /** Its number among the pieces of each cut that made it. None for a piece that starts a partition uncut. */
  readonly path: readonly number[];
  /** It can stop before the time limit, whether or not it may be recalled. */
  readonly isDivisible: boolean;
  /** It was cut from uneven input, to a fair size. */
  readonly isEvened?: boolean;
  /** An attempt at it has been accepted. */
  hasRun?: boolean;
  handBacks: number;
  slices(): Slices;
}

/** After the "f" that follows a piece's name in that of a file. */
const LETTERS = "ghijklmnopqrstuvwxyz";

/** The pieces that one cut can make and name. */
export const CUT_PIECES_MAX = LETTERS.length ** 2;

/** The order of their records. */
export function comparePieces(a: Piece, b: Piece): number {
  if (a.first !== b.first) return a.first - b.first;
  const at = a.path.findIndex((step, index) => step !== b.path[index]);
  return at < 0 || at === b.path.length ? a.path.length - b.path.length : a.path[at] - b.path[at];
}

/** Letters that sort as the pieces of one partition do. */
export function nameOf({ path }: Piece): string | undefined {
  const letters = path.map(
    (step) => LETTERS[Math.floor(step / LETTERS.length)] + LETTERS[step % LETTERS.length],
  );
  return letters.join("") || undefined;
}

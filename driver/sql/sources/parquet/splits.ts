/** Deals row groups out to partitions, and says what a task must fetch for them. */
import {
  KIB,
  MIB,
  PARQUET_FILE_COST_BYTES,
  PARQUET_SCAN_BYTES_MAX,
  SCAN_BYTES_TARGET,
} from "../../../../core/limits.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import type { ByteRange } from "../../../../core/tables/read/parquet.ts";
import { pack } from "../../../plan/splits.ts";
import type { Chunk } from "./footer.ts";
import type { Piece } from "./skip.ts";

/** A row group, or some of its rows. */
export interface Portion extends Piece {
  /** Those of the columns that the scan wants. */
  readonly chunks: readonly Chunk[];
  /** Counted from the start of the file, with `to` excluded. */
  readonly from: number;
  readonly to: number;
}

/** A value costs about this much to decode and use, however small its encoding makes it. */
const VALUE_COST_BYTES = 2;
/** Unless a count calls for it, a row group is cut only past this. Each of its tasks fetches it whole. */
const WHOLE_GROUP_BYTES_MAX = 4 * SCAN_BYTES_TARGET;
/** Bytes that nobody needs are fetched to save requests: up to this share of those needed, in gaps up to this size. */
const WASTE_SHARE = 1 / 8;
const GAP_BYTES_MAX = MIB;
const GAP_BYTES_FREE = KIB;

export function dealOut(
  portions: readonly Portion[],
  asked: number | undefined,
  concurrency: number,
): Portion[][] {
  if (portions.length === 0) return [[]];
  const weights = portions.map(({ chunks, from, to, file }, at) => {
    const opening = portions[at - 1]?.file === file ? 0 : PARQUET_FILE_COST_BYTES;
    return chunks.reduce(
      (sum, { bytes }) => sum + bytes,
      opening + (to - from) * (chunks.length + 1) * VALUE_COST_BYTES,
    );
  });
  const count = asked ?? defaultCount(weights, concurrency);
  const standIns = portions.map(({ file }, at) => ({
    ...file,
    size: weights[at],
    start: 0,
    end: weights[at],
    detail: at,
  }));
  const canCut = ({ size }: FileSplit): boolean =>
    portions.length < count && (asked !== undefined || size > WHOLE_GROUP_BYTES_MAX);
  return pack(standIns, count, canCut).map((splits) =>
    splits.flatMap(({ start, end, size, detail }) => {
      const portion = portions[detail as number];
      const [from, to] = [start, end].map(
        (at) => portion.from + Math.round((portion.to - portion.from) * (at / size)),
      );
      return from < to ? [{ ...portion, from, to }] : [];
    }),
  );
}

/** One task for a small table, one for each slot for a larger one, and whole waves beyond that. */
function defaultCount(weights: readonly number[], concurrency: number): number {
  const total = weights.reduce((a, b) => a + b);
  const needed = Math.ceil(total / PARQUET_SCAN_BYTES_MAX);
  if (needed > concurrency) return Math.ceil(needed / concurrency) * concurrency;
  return Math.min(concurrency, Math.ceil(total / SCAN_BYTES_TARGET));
}

/** What must be fetched for portions of one file, its footer included. */
export function rangesOf(portions: readonly Portion[]): ByteRange[] {
  const [{ footer, file }] = portions;
  const needed = [...portions.flatMap(({ chunks }) => chunks), { start: footer.start, end: file.size }]
    .filter(({ start, end }) => start < end)
    .sort((a, b) => a.start - b.start);
  let allowed = needed.reduce((sum, { start, end }) => sum + end - start, 0) * WASTE_SHARE;
  let widest = GAP_BYTES_FREE;
  const gaps = needed.slice(1).map(({ start }, at) => Math.max(0, start - needed[at].end));
  // Gaps of one size are all bridged or all left, so each size must fit as a whole.
  for (const [at, gap] of gaps.sort((a, b) => a - b).entries()) {
    if (gap > GAP_BYTES_MAX || (allowed -= gap) < 0) break;
    if (gap !== gaps[at + 1]) widest = Math.max(widest, gap);
  }
  const ranges: [number, number][] = [];
  for (const { start, end } of needed) {
    const last = ranges.at(-1);
    if (last && start - last[1] <= widest) last[1] = Math.max(last[1], end);
    else ranges.push([start, end]);
  }
  return ranges;
}

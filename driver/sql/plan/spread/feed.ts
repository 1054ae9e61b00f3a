/** The inputs of a task's query, and which part of each the task reads. */
import { invariant } from "../../../../core/errors.ts";
import type { Column } from "../../../../core/sql/types.ts";
import type { Slice, Stretch } from "../../../../core/stage.ts";
import { stretchOfSplits } from "../../../../core/tables/read/parquet-stretch.ts";
import { type BlockSource, cutAt, fingerprintOf, type Fragment, NO_PARENTS } from "../../../plan/fragment.ts";

export interface Feed {
  readonly fragment: Fragment;
  readonly columns: readonly Column[];
  /** What a task reads of the fragment. Two parts of one feed are the same, or have no row in common. */
  layout(partition: number): readonly Part[];
  /** The same for the same layout. */
  readonly layoutId: string;
  /** All partitions of the fragment as one, where that is shorter to say. */
  readonly whole?: Fragment;
  /** The rows in each partition of the fragment, if it can be cut at any of them. This may run a stage. */
  readonly count?: () => Promise<readonly number[]>;
  /** Its tasks pair each part of it with each part of another feed, so only some sets of them can be merged. */
  readonly isCrossed?: boolean;
}

export interface Part {
  readonly partition: number;
  readonly stretch?: Stretch;
}

export function feedOf(fragment: Fragment, columns: readonly Column[], count?: Feed["count"]): Feed {
  return { fragment, columns, layout: (partition) => [{ partition }], layoutId: "", count };
}

/** The numbers from 0 below `count`, dealt out in order. */
export function seriesFeed(count: number, partitions: number): Feed {
  const startOf = (partition: number): number => cutAt(count, partitions, partition);
  const fragment: Fragment = {
    ...NO_PARENTS,
    node: { kind: "series", label: { name: "range" } },
    partitions,
    fingerprint: fingerprintOf("series", count, partitions),
    slice: (partition) => ({
      kind: "range",
      partition,
      start: startOf(partition),
      end: startOf(partition + 1),
    }),
  };
  // With no columns, it does not count as input that the user gave.
  return feedOf(fragment, [], () =>
    Promise.resolve(Array.from({ length: partitions }, (_, at) => startOf(at + 1) - startOf(at))),
  );
}

export function sliceOf({ fragment }: Feed, { partition, stretch }: Part): Slice<BlockSource> {
  const slice = fragment.slice(partition);
  if (stretch === undefined) return slice;
  if (slice.kind === "files") return { ...slice, splits: stretchOfSplits(slice.splits, stretch) };
  invariant(slice.kind !== "branches", "only a feed that is counted is cut");
  return { ...slice, stretch };
}

/**
 * One of `pieces` equal shares of some whole partitions, which have these `rows`. The shares cover them even if a
 * lost block comes back with other rows.
 */
export function shareOf(
  parts: readonly Part[],
  rows: readonly number[],
  pieces: number,
  piece: number,
): Part[] {
  if (pieces === 1) return [...parts];
  const total = parts.reduce((sum, { partition }) => sum + rows[partition], 0);
  const [start, end] = [
    cutAt(total, pieces, piece),
    piece + 1 < pieces ? cutAt(total, pieces, piece + 1) : Infinity,
  ];
  let before = 0;
  return parts.flatMap(({ partition }): Part[] => {
    const [from, to, length] = [start - before, end - before, rows[partition]];
    before += length;
    if (to <= Math.max(0, from) || from >= Math.max(1, length)) return [];
    if (from <= 0 && to >= length) return [{ partition }];
    return [{ partition, stretch: { from: Math.max(0, from), ...(to < length && { to }) } }];
  });
}

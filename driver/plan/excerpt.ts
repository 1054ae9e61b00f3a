/** A sort of large files finds its ranges from a few windows into each partition, in place of a pass over all of it. */
import { SAMPLE_WINDOW_BYTES, SAMPLE_WINDOWS } from "../../core/limits.ts";
import type { FileSplit } from "../../core/stage.ts";
import { leavesTraces } from "../adapt/traits.ts";
import { fingerprintOf, type Fragment } from "./fragment.ts";

/** To read more than this share in windows would save too little. */
const SHARE_MAX = 1 / 4;

export interface Excerpt {
  readonly fragment: Fragment;
  /** The share of the source's bytes that it reads. */
  readonly share: number;
}

/** Nothing, if windows could mislead or be noticed. A filter may pass only records that lie between them. */
export function excerptOf(source: Fragment): Excerpt | undefined {
  let { node } = source;
  while (node.kind === "map") node = node.input;
  if (node.kind !== "files" || node.options.skipsBadRows || !source.isCuttable) return undefined;
  const share = (SAMPLE_WINDOWS * SAMPLE_WINDOW_BYTES * source.partitions) / (source.bytes ?? 0);
  if (share > SHARE_MAX || leavesTraces(source.node)) return undefined;
  const fragment: Fragment = {
    ...source,
    fingerprint: fingerprintOf("excerpt", source.fingerprint),
    slice(partition) {
      const slice = source.slice(partition);
      if (slice.kind !== "files") return slice;
      return { ...slice, splits: slice.splits.flatMap((split) => windowsInto(split, share)) };
    },
  };
  return { fragment, share };
}

/** Each lies in the middle of the stretch that it stands for, which suits a file that is sorted already. */
function windowsInto(split: FileSplit, share: number): FileSplit[] {
  const bytes = split.end - split.start;
  const count = Math.max(1, Math.round((bytes * share) / SAMPLE_WINDOW_BYTES));
  const step = bytes / count;
  return Array.from({ length: count }, (_, at) => {
    const start = split.start + Math.floor(step * (at + (1 - share) / 2));
    return { ...split, start, end: Math.min(split.end, start + Math.ceil(step * share)) };
  });
}

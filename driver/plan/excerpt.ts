/** A sort of large files finds its ranges from a few windows into each partition, in place of a pass over all of it. */
import { SAMPLE_WINDOW_BYTES, SAMPLE_WINDOWS } from "../../core/limits.ts";
import type { FileSplit, Slice } from "../../core/stage.ts";
import { isS3 } from "../../core/store/url.ts";
import { leavesTraces } from "../adapt/traits.ts";
import { fingerprintOf, type Fragment } from "./fragment.ts";

/** To read more than this share in windows would save too little. On S3 each is a request to wait for. */
const SHARE_MAX = { local: 1 / 4, s3: 1 / 64 };
/** With more, their requests would be throttled, and a full pass is one wave of tasks anyway. */
const WINDOWS_MAX = 2048;
/** In sorted input, a range can end only at a window. */
const WINDOWS_PER_RANGE_MIN = 8;
const GOLDEN_RATIO = 0.618034;

export interface Excerpt {
  readonly fragment: Fragment;
  /** The share of the source's bytes that it reads. */
  readonly share: number;
}

/** Nothing, if windows could mislead or be noticed. A filter may pass only records that lie between them. */
export function excerptOf(source: Fragment, ranges: number): Excerpt | undefined {
  let { node } = source;
  while (node.kind === "map") node = node.input;
  if (node.kind !== "files" || node.options.skipsBadRows || !source.isCuttable) return undefined;
  const windows = SAMPLE_WINDOWS * source.partitions;
  if (windows > WINDOWS_MAX || windows < WINDOWS_PER_RANGE_MIN * ranges) return undefined;
  const splitsOf = (partition: number): readonly FileSplit[] =>
    (source.slice(partition) as Slice & { kind: "files" }).splits;
  const share = (windows * SAMPLE_WINDOW_BYTES) / (source.bytes ?? 0);
  const shareMax = SHARE_MAX[splitsOf(0).some(({ url }) => isS3(url)) ? "s3" : "local"];
  if (share > shareMax || leavesTraces(source.node)) return undefined;
  const fragment: Fragment = {
    ...source,
    fingerprint: fingerprintOf("excerpt", source.fingerprint),
    slice: (partition) => ({
      kind: "files",
      partition,
      splits: splitsOf(partition).flatMap((split, at) => windowsInto(split, share, partition + at / 4)),
    }),
  };
  return { fragment, share };
}

/** `turn` shifts them. If each file were sorted, windows at the same places in all would meet the same few keys. */
function windowsInto(split: FileSplit, share: number, turn: number): FileSplit[] {
  const bytes = split.end - split.start;
  const count = Math.max(1, Math.round((bytes * share) / SAMPLE_WINDOW_BYTES));
  const [step, shift] = [bytes / count, (0.5 + turn * GOLDEN_RATIO) % 1];
  return Array.from({ length: count }, (_, at) => {
    const start = split.start + Math.floor(step * (at + shift * (1 - share)));
    return { ...split, start, end: Math.min(split.end, start + Math.ceil(step * share)) };
  });
}

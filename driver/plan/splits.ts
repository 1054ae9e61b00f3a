/** Deals the bytes of some files out to partitions, in order. */
import { createHash } from "node:crypto";
import {
  FILE_OPEN_COST_BYTES,
  KIB,
  SCAN_BYTES_MAX,
  SCAN_BYTES_MIN,
  SCAN_BYTES_TARGET,
  SMALL_SOURCE_PARTITIONS,
} from "../../core/limits.ts";
import type { FileSplit } from "../../core/stage.ts";

/** All of a split that dealing looks at. */
export type Span = Pick<FileSplit, "size" | "start" | "end">;

/** Hadoop lets a file's last split run this much over, rather than leave a sliver. */
const SLOP = 1.1;

/** A few partitions for anything but a tiny source, more as it can keep them busy, and whole waves beyond that. */
export function defaultScanCount(files: readonly Span[], concurrency: number): number {
  const bytes = totalWeight(files);
  const needed = Math.ceil(bytes / SCAN_BYTES_MAX);
  if (needed > concurrency) return Math.ceil(needed / concurrency) * concurrency;
  const few = Math.min(SMALL_SOURCE_PARTITIONS, Math.ceil(bytes / SCAN_BYTES_MIN));
  return Math.max(1, Math.min(concurrency, Math.max(few, Math.ceil(bytes / SCAN_BYTES_TARGET))));
}

/** One file, cut where Spark cuts it for `count` partitions. As there, a file of a few bytes may give more. */
export function splitLikeSpark<S extends Span>(file: S, count: number): S[][] {
  const bytes = Math.max(1, Math.floor(file.size / count));
  const splits: S[][] = [];
  for (let start = 0, end: number; start < file.size; start = end) {
    const isLast = file.size - start <= bytes * SLOP || (file.size >= KIB && splits.length === count - 1);
    end = isLast ? file.size : start + bytes;
    splits.push([{ ...file, start, end }]);
  }
  return splits;
}

type CanCut<S> = (file: S) => boolean;

/** `count` partitions of about equal weight, or fewer where the files cannot be cut so finely. */
export function pack<S extends Span>(files: readonly S[], count: number, canCut: CanCut<S>): S[][] {
  const isDivisible = ({ 0: first, length }: S[]): boolean =>
    length > 1 || (canCut(first) && first.end - first.start > 1);
  let partitions = fill(files, count, canCut);
  // A heavy file that cannot be cut uses up the weight of several partitions, so others must make up the count.
  while (partitions.length < count) {
    const divisible = partitions.filter(isDivisible).sort((a, b) => totalWeight(b) - totalWeight(a));
    if (divisible.length === 0) break;
    const heaviest = new Set(divisible.slice(0, count - partitions.length));
    partitions = partitions.flatMap((splits) => (heaviest.has(splits) ? halve(splits) : [splits]));
  }
  return partitions;
}

/** Gives each partition in turn its share of what is left. */
function fill<S extends Span>(files: readonly S[], count: number, canCut: CanCut<S>): S[][] {
  const partitions: S[][] = [];
  const pending = files.toReversed();
  let left = totalWeight(files);
  while (pending.length > 0) {
    const toCome = count - partitions.length - 1;
    const splits: S[] = [];
    const share = left / (toCome + 1);
    const sliver = share * (SLOP - 1);
    for (let room = share; pending.length > 0;) {
      let split = pending[pending.length - 1];
      const cuttable = toCome > 0 && canCut(split);
      if (toCome > 0 && splits.length > 0 && room < (cuttable ? sliver : weightOf(split) / 2)) break;
      pending.pop();
      const cut = split.start + Math.ceil(room * ((split.end - split.start) / weightOf(split)));
      if (cuttable && weightOf(split) > room + sliver && cut < split.end) {
        pending.push({ ...split, start: cut });
        split = { ...split, end: cut };
      }
      splits.push(split);
      room -= weightOf(split);
      left -= weightOf(split);
    }
    partitions.push(splits);
  }
  return partitions;
}

function halve<S extends Span>(splits: readonly S[]): S[][] {
  if (splits.length > 1) return [splits.slice(0, splits.length >> 1), splits.slice(splits.length >> 1)];
  const [split] = splits;
  const middle = Math.floor((split.start + split.end) / 2);
  return [[{ ...split, end: middle }], [{ ...split, start: middle }]];
}

/** For a fingerprint. It takes the splits one by one, as the JSON of a million is hundreds of megabytes. */
export function digestOfSplits(partitions: Iterable<readonly FileSplit[]>): string {
  const hash = createHash("sha256");
  for (const splits of partitions) {
    for (const split of splits) hash.update(JSON.stringify(split));
    hash.update("\n");
  }
  return hash.digest("hex");
}

export function totalWeight(files: readonly Span[]): number {
  return files.reduce((total, file) => total + weightOf(file), 0);
}

/** The cost of opening a file is spread over its bytes, so that the weights of its splits add up. */
export function weightOf({ start, end, size }: Span): number {
  return size === 0 ? FILE_OPEN_COST_BYTES : ((end - start) * (size + FILE_OPEN_COST_BYTES)) / size;
}

/** Decides, from the measured size of what they read, which pieces a stage's partitions run as. */
import { KIB, MIB } from "../../core/limits.ts";
import type { Slice } from "../../core/stage.ts";
import { blockSourcesOf, type BlockSource, type Stage } from "../plan/fragment.ts";
import type { Outputs, Size } from "../schedule/outputs.ts";
import { CUT_PIECES_MAX, type Slices } from "./piece.ts";
import { dealOut, dealtSidesOf, isByKey, sieveOut } from "./split.ts";
import type { Traits } from "./traits.ts";
import type { Tuning } from "./tuning.ts";

export interface ShapingEnv {
  readonly outputs: Outputs;
  readonly concurrency: number;
  readonly tuning: Tuning;
  /** The buckets that each reducer of the stage may have. */
  fanOf(stage: Stage): number | undefined;
}

export interface Shape {
  readonly first: number;
  readonly last: number;
  readonly bytes?: number;
  /** Of a split partition: the piece's number, and what it reads. */
  readonly split?: { readonly index: number; readonly slices: Slices };
}

/** Handling a record takes about as long as reading this much. */
const RECORD_COST_BYTES = 8;
/** The same for starting a partition. */
const PARTITION_COST_BYTES = KIB;
/** Tasks for each slot, so that one slow task leaves few idle. */
const WAVES = 2;
/** A heavy partition is split down to this size even if all slots have other work. */
const PIECE_BYTES_MAX = 256 * MIB;
/** Splitting by key pays from this many times the least piece, since each piece reads from every map task. */
const KEY_PIECE_FACTOR = 4;

export function shapesOf(
  stage: Stage,
  partitions: readonly number[],
  traits: Traits,
  env: ShapingEnv,
): Shape[] {
  const { concurrency, tuning } = env;
  const loads = partitions.map((partition) => loadOf(stage.fragment.slice(partition), env.outputs));
  const { total, median } =
    (partitions.length < stage.partitions && wholeSpreadOf(stage, env)) || spreadOf(loads);
  const share = total / (WAVES * concurrency);
  const fair = Math.min(
    tuning.mergeBytesMax,
    traits.isOpaque ? share : Math.max(tuning.mergeBytesMin, share),
  );
  const canSplit = stage.parents.length > 0 && traits.parts === "freely" && !stage.marks.isObserved;
  const shapes: Shape[] = [];
  for (const [at, partition] of partitions.entries()) {
    const bytes = loads[at];
    const pieces = canSplit ? split(stage, partition, { bytes, total, median }, env) : [];
    const before = shapes.at(-1);
    const joins = traits.canMerge && before?.last === partition - 1 && before.split === undefined;
    if (pieces.length > 1) {
      for (const [index, slice] of pieces.entries())
        shapes.push({
          first: partition,
          last: partition,
          bytes: bytes / pieces.length,
          split: { index, slices: [slice] },
        });
    } else if (joins && (before.bytes ?? 0) + bytes <= fair)
      shapes[shapes.length - 1] = {
        first: before.first,
        last: partition,
        bytes: (before.bytes ?? 0) + bytes,
      };
    else shapes.push({ first: partition, last: partition, bytes });
  }
  if (traits.hasEffects) return shapes;
  // What is still heavy starts first, and so does not run on alone at the end.
  const heavy = Math.max(
    tuning.mergeBytesMin,
    tuning.skewFactor * spreadOf(shapes.map(({ bytes = 0 }) => bytes)).median,
  );
  const excess = ({ bytes = 0 }: Shape): number => Math.max(0, bytes - heavy);
  return shapes.sort((a, b) => excess(b) - excess(a));
}

const spreads = new WeakMap<Stage, Omit<Weighed, "bytes">>();

/** So that `take` and `toLocalIterator` split a partition as `collect` does, and see the same order. */
function wholeSpreadOf(stage: Stage, { outputs }: ShapingEnv): Omit<Weighed, "bytes"> | undefined {
  const { parents, partitions, fragment } = stage;
  if (!spreads.has(stage) && parents.length > 0 && parents.every((parent) => outputs.isComplete(parent)))
    spreads.set(
      stage,
      spreadOf(Array.from({ length: partitions }, (_, at) => loadOf(fragment.slice(at), outputs))),
    );
  return spreads.get(stage);
}

interface Weighed {
  readonly bytes: number;
  /** Of all partitions. */
  readonly total: number;
  readonly median: number;
}

export function isHeavy(
  { bytes, total, median }: Weighed,
  { concurrency, tuning }: Pick<ShapingEnv, "concurrency" | "tuning">,
): boolean {
  const fair = Math.min(PIECE_BYTES_MAX, total / (WAVES * concurrency));
  return bytes > tuning.skewFactor * Math.max(tuning.pieceBytesMin, median) && bytes > fair;
}

function split(stage: Stage, partition: number, weighed: Weighed, env: ShapingEnv): Slice<BlockSource>[] {
  const { outputs, concurrency, tuning } = env;
  const { bytes, total } = weighed;
  if (bytes < 2 * tuning.pieceBytesMin) return [];
  const { node, slice: sliceOf, isElastic } = stage.fragment;
  const slice = sliceOf(partition);
  const keyBytes = Math.max(KEY_PIECE_FACTOR * tuning.pieceBytesMin, total / concurrency);
  const buckets = isElastic && bytes > keyBytes && isByKey(node) ? bucketsOf(slice, bytes, env) : undefined;
  const hasHeavyKey = buckets?.some((each) => each > Math.max(keyBytes, bytes / 2));
  if (hasHeavyKey || isHeavy(weighed, env)) {
    const [side] = dealtSidesOf(node, slice, isElastic).sort(
      (a, b) => loadOf(b, outputs) - loadOf(a, outputs),
    );
    // The rest is read by every piece.
    if (side && loadOf(side, outputs) >= bytes / 2) {
      const fair = Math.min(PIECE_BYTES_MAX, total / concurrency);
      const wanted = Math.ceil(loadOf(side, outputs) / Math.max(tuning.pieceBytesMin, fair));
      const { records } = outputs.sizeOf(side.blocks);
      return dealOut(slice, side, records, Math.min(wanted, records, CUT_PIECES_MAX));
    }
  }
  return buckets ? sieveOut(slice, buckets, Math.max(keyBytes, (2 * bytes) / CUT_PIECES_MAX)) : [];
}

/** The share of `load` in each bucket, if most of the slice was written in buckets, and all of it alike. */
function bucketsOf(slice: Slice<BlockSource>, load: number, env: ShapingEnv): number[] | undefined {
  const sources = blockSourcesOf(slice);
  const fan = env.fanOf(sources[0].stage);
  const isAlike = ({ stage, reducers, partition }: BlockSource): boolean =>
    env.fanOf(stage) === fan && reducers === undefined && partition === undefined;
  if (fan === undefined || !sources.every(isAlike)) return undefined;
  const buckets = sources
    .map((source) => env.outputs.bucketsOf(source, fan))
    .reduce((sums, each) => sums.map((sum, at) => sum + each[at]));
  const fanned = buckets.reduce((a, b) => a + b, 0);
  const all = sources.reduce((sum, source) => sum + env.outputs.sizeOf(source).bytes, 0);
  return fanned > all / 2 ? buckets.map((bytes) => (bytes * load) / fanned) : undefined;
}

export function spreadOf(loads: readonly number[]): Omit<Weighed, "bytes"> {
  const median = Float64Array.from(loads).sort()[(loads.length - 1) >> 1];
  return { total: loads.reduce((a, b) => a + b, 0), median };
}

/** The work of reading a slice, in bytes. */
export function loadOf(slice: Slice<BlockSource>, outputs: Outputs): number {
  switch (slice.kind) {
    case "branches":
      return slice.branches.reduce((sum, branch) => sum + loadOf(branch.slice, outputs), 0);
    case "files":
      return slice.splits.reduce((sum, { start, end }) => sum + end - start, PARTITION_COST_BYTES);
    case "blocks":
      return PARTITION_COST_BYTES + loadWithin(outputs.sizeOf(slice.blocks), slice.stretch);
    default:
      return PARTITION_COST_BYTES;
  }
}

export function loadWithin({ bytes, records }: Size, { from = 0, to = records } = {}): number {
  return records === 0 ? 0 : ((bytes + RECORD_COST_BYTES * records) * (to - from)) / records;
}

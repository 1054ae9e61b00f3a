/** From a task's pace so far: how long the rest of its input would take, and where to cut that into equal times. */
import { FILE_OPEN_COST_BYTES, HAND_BACK_PIECES_MAX } from "../limits.ts";
import type { Position, Rest } from "../messages.ts";
import type { BlockRef, Slice, Stretch } from "../stage.ts";
import { type Point, type Trend, trendOf } from "./trend.ts";
import type { Unit } from "./units.ts";

/** The unit in hand. Counts start where its stretch does. */
export interface Extent {
  /** The number of the stretch's first record. */
  readonly first: number;
  readonly done: number;
  /** For a file, a guess. */
  readonly records: number;
  /** The records after so many lie in these bytes of a file that can be split. */
  readonly tail?: { readonly after: number; readonly start: number; readonly end: number };
}

interface Mark {
  readonly unit: number;
  readonly done: number;
  readonly ms: number;
  /** Records made. */
  readonly out: number;
}

const MARK_GROWTH = 1.1;
/** What a record of a range weighs, beside the bytes of other inputs. */
const NUMBER_BYTES = 8;

export class Forecast {
  /** About the bytes of each unit. */
  private readonly weights: number[];
  /** Whether that leaves out the records before its stretch. */
  private readonly isExact: boolean[];
  private readonly counts = new Map<number, number>();
  private readonly marks: Mark[] = [];
  private latest: Mark = { unit: 0, done: 0, ms: 0, out: 0 };

  constructor(units: readonly Unit<readonly BlockRef[]>[]) {
    this.weights = units.map(({ slice }) => 1 + weightOf(slice));
    this.isExact = units.map(({ slice }) => slice.kind === "range" || slice.kind === "blocks");
  }

  note(mark: Mark): void {
    const { ms = 0, out = 0 } = this.marks.at(-1) ?? {};
    this.latest = mark;
    if (mark.ms > ms * MARK_GROWTH || mark.out > out * MARK_GROWTH) this.marks.push(mark);
  }

  /** `skipped` records came before the `records` that were read. */
  ended(unit: number, records: number, skipped: number): void {
    this.counts.set(unit, records);
    if (!this.isExact[unit] && skipped > 0) this.weights[unit] *= (records + 1) / (records + 1 + skipped);
  }

  /** From the start of a unit, or from within it. `least` is the work that is worth a piece. */
  rest(unit: number, extent: Extent | undefined, least: { ms: number; records: number }): Rest {
    const weights = [...this.weights];
    if (extent) {
      this.counts.set(unit, extent.records);
      if (!this.isExact[unit]) weights[unit] *= extent.records / (extent.records + extent.first);
    }
    // A trend is one of the whole input, of which this may be a later piece.
    const starts = [unit === 0 && extent ? (weights[0] * extent.first) / extent.records : 0];
    for (const weight of weights) starts.push((starts.at(-1) as number) + weight);
    const placeOf = (mark: Mark): number =>
      starts[mark.unit] +
      weights[mark.unit] * Math.min(1, mark.done / (this.counts.get(mark.unit) || Infinity));
    const [here, end] = [placeOf(this.latest), starts[weights.length]];
    const trend = (name: "ms" | "out"): Trend => {
      const pointOf = (mark: Mark): Point => ({ place: placeOf(mark), cost: mark[name] });
      return trendOf(starts[0], this.marks.map(pointOf), pointOf(this.latest));
    };
    // Records made are the better measure where they show a trend: time also falls as code warms up.
    const made = trend("out");
    const isUneven = made.isSteep && this.latest.out > least.records / 4;
    const { costTo, placeAfter } = isUneven ? made : trend("ms");
    const cost = costTo(end);
    const ms = Math.min(Number.MAX_SAFE_INTEGER, isUneven ? (cost * this.latest.ms) / this.latest.out : cost);
    const start: Position = extent ? { unit, record: extent.first + extent.done } : { unit };
    let at = unit;
    const cuts = Array.from({ length: HAND_BACK_PIECES_MAX - 1 }, (_, index): Position => {
      const share = (index + 1) / HAND_BACK_PIECES_MAX;
      const place = cost > 0 ? placeAfter(cost * share) : here + (end - here) * share;
      while (at < weights.length - 1 && starts[at + 1] <= place) at++;
      const within = (place - starts[at]) / weights[at];
      if (at === unit) return extent ? positionIn(unit, extent, within) : start;
      return { unit: at };
    });
    const pieces = Math.min(
      HAND_BACK_PIECES_MAX,
      Math.floor(isUneven ? cost / least.records : ms / least.ms),
    );
    return { start, ms, cuts, pieces, isUneven };
  }
}

function positionIn(unit: number, { first, done, records, tail }: Extent, share: number): Position {
  const record = Math.max(done, Math.min(records - 1, Math.round(records * share)));
  if (tail === undefined || record <= tail.after) return { unit, record: first + record };
  const bytes = ((record - tail.after) / (records - tail.after)) * (tail.end - tail.start);
  return { unit, byte: tail.start + Math.floor(bytes) };
}

function weightOf(slice: Slice): number {
  const share = (stretch: Stretch | undefined, records: number): number =>
    stretch && records > 0
      ? Math.max(0, Math.min(records, stretch.to ?? records) - stretch.from) / records
      : 1;
  switch (slice.kind) {
    case "range":
      return NUMBER_BYTES * (slice.end - slice.start) * share(slice.stretch, slice.end - slice.start);
    case "values":
      return "inline" in slice.frames ? slice.frames.inline.length : slice.frames.bytes;
    case "files":
      return slice.splits.reduce((sum, { start, end }) => sum + end - start + FILE_OPEN_COST_BYTES, 0);
    case "blocks": {
      const total = (name: "bytes" | "records"): number =>
        slice.blocks.reduce((sum, each) => sum + each[name], 0);
      return total("bytes") * share(slice.stretch, total("records"));
    }
    case "branches":
      return slice.branches.reduce((sum, branch) => sum + weightOf(branch.slice), 0);
  }
}

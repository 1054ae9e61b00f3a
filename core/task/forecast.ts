/** From a task's pace so far: how long the rest of its input would take, and where to cut that into equal times. */
import { FILE_OPEN_COST_BYTES, HAND_BACK_PIECES_MAX } from "../limits.ts";
import type { Position, Rest } from "../messages.ts";
import type { BlockRef, Slice, Stretch } from "../stage.ts";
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
}

const MARK_GROWTH = 1.1;
/** A pace that has changed by less than this factor is taken to be steady. */
const STEADY_FACTOR = 1.5;
/** What a record of a range weighs, beside the bytes of other inputs. */
const NUMBER_BYTES = 8;

export class Forecast {
  /** About the bytes of each unit. */
  private readonly weights: number[];
  /** Whether that leaves out the records before its stretch. */
  private readonly isExact: boolean[];
  private readonly counts = new Map<number, number>();
  private readonly marks: Mark[] = [];
  private latest: Mark = { unit: 0, done: 0, ms: 0 };

  constructor(units: readonly Unit<readonly BlockRef[]>[]) {
    this.weights = units.map(({ slice }) => 1 + weightOf(slice));
    this.isExact = units.map(({ slice }) => slice.kind === "range" || slice.kind === "blocks");
  }

  note(unit: number, done: number, ms: number): void {
    this.latest = { unit, done, ms };
    if (ms > (this.marks.at(-1)?.ms ?? 0) * MARK_GROWTH) this.marks.push(this.latest);
  }

  /** `skipped` records came before the `records` that were read. */
  ended(unit: number, records: number, skipped: number): void {
    this.counts.set(unit, records);
    if (!this.isExact[unit] && skipped > 0) this.weights[unit] *= (records + 1) / (records + 1 + skipped);
  }

  /** From the start of a unit, or from within it. */
  rest(unit: number, extent: Extent | undefined): Rest {
    const weights = [...this.weights];
    if (extent) {
      this.counts.set(unit, extent.records);
      if (!this.isExact[unit]) weights[unit] *= extent.records / (extent.records + extent.first);
    }
    const starts = [0];
    for (const weight of weights) starts.push((starts.at(-1) as number) + weight);
    const placeOf = (mark: Mark): number =>
      starts[mark.unit] +
      weights[mark.unit] * Math.min(1, mark.done / (this.counts.get(mark.unit) || Infinity));
    const [here, end] = [placeOf(this.latest), starts[weights.length]];
    const { timeTo, placeAfter } = this.pace(placeOf);
    const start: Position = extent ? { unit, record: extent.first + extent.done } : { unit };
    const ms = timeTo(end);
    let at = unit;
    const cuts = Array.from({ length: HAND_BACK_PIECES_MAX - 1 }, (_, index): Position => {
      const share = (index + 1) / HAND_BACK_PIECES_MAX;
      const place = ms > 0 ? placeAfter(ms * share) : here + (end - here) * share;
      while (at < weights.length - 1 && starts[at + 1] <= place) at++;
      const within = (place - starts[at]) / weights[at];
      if (at === unit) return extent ? positionIn(unit, extent, within) : start;
      return { unit: at };
    });
    return { start, ms, cuts };
  }

  /**
   * Data often comes with its heavy records first. So the time for each byte is taken to fall as a power of the bytes
   * so far, from not at all to in proportion, going by the last two doublings of the time.
   */
  private pace(placeOf: (mark: Mark) => number): Record<"timeTo" | "placeAfter", (value: number) => number> {
    const { latest, marks } = this;
    const [here, nowMs] = [Math.max(placeOf(latest), Number.MIN_VALUE), latest.ms];
    const middle = marks.findLast(({ ms }) => ms <= nowMs / 2);
    const early = middle && marks.findLast(({ ms }) => ms <= middle.ms / 2);
    const [x1, x2] = [early ? placeOf(early) : 0, middle ? placeOf(middle) : 0];
    let rate = middle && x2 < here ? (nowMs - middle.ms) / (here - x2) : nowMs / here;
    let power = 0;
    if (early && x1 > 0 && x1 < x2 && x2 < here) {
      const fall = (middle.ms - early.ms) / (x2 - x1) / rate;
      const [before, recent] = [(x2 - x1) / Math.log(x2 / x1), (here - x2) / Math.log(here / x2)];
      if (fall > STEADY_FACTOR) power = Math.min(0.999, Math.log(fall) / Math.log(recent / before));
      rate *= (recent / here) ** power;
    }
    const scale = (rate * here) / (1 - power);
    return {
      timeTo: (place) => Math.min(Number.MAX_SAFE_INTEGER, scale * ((place / here) ** (1 - power) - 1)) || 0,
      placeAfter: (ms) => here * (1 + ms / scale) ** (1 / (1 - power)),
    };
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

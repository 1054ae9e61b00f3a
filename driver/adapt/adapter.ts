/** Makes a run's pieces, and sets the terms on which their tasks run. */
import type { Attempt, HandBackTerms, Rest } from "../../core/messages.ts";
import { unitsOf } from "../../core/task/units.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Outputs } from "../schedule/outputs.ts";
import { cutAtRest, piecesFor } from "./hand-back.ts";
import { isMiddle, middleShapesOf } from "./middle.ts";
import { nameOf, type Piece, type Slices } from "./piece.ts";
import { type Shape, shapesOf, type ShapingEnv } from "./shape.ts";
import { type Traits, traitsOf } from "./traits.ts";
import type { Tuning } from "./tuning.ts";

/** Each cut lengthens the names of files. */
const CUTS_DEEP_MAX = 40;
const PATIENCE_MAX = 32;
/** Buckets of a shuffle for each slot, so that its pieces can be even, and the most in all. */
const BUCKETS_PER_SLOT = 4;
const BUCKETS_MAX = 1024;

export type Terms = Pick<Attempt, "piece" | "fan"> & {
  readonly handBack?: Omit<HandBackTerms, "recallUrl">;
};

export class Adapter implements ShapingEnv {
  readonly outputs: Outputs;
  readonly concurrency: number;
  readonly tuning: Tuning;
  private readonly isAdaptive: boolean;
  /** Fixed when a stage first runs, so that a piece which is computed again comes out the same. */
  private readonly known = new WeakMap<Stage, Traits & { readonly fan?: number }>();

  constructor(outputs: Outputs, concurrency: number, tuning: Tuning, isAdaptive: boolean) {
    this.outputs = outputs;
    this.concurrency = concurrency;
    this.tuning = tuning;
    this.isAdaptive = isAdaptive;
  }

  shape(stage: Stage, partitions: readonly number[]): { pieces: Piece[]; spreads: boolean } {
    const traits = this.traitsOf(stage);
    const shapes = isMiddle(stage)
      ? middleShapesOf(stage, partitions, this)
      : this.isAdaptive
        ? shapesOf(stage, partitions, traits, this)
        : partitions.map((partition): Shape => ({ first: partition, last: partition }));
    const pieces = shapes.map(({ first, last, bytes, split }) => {
      const whole = (): Slices =>
        Array.from({ length: last - first + 1 }, (_, at) => stage.fragment.slice(first + at));
      return this.piece(
        stage,
        { first, last, bytes },
        split ? [split.index] : [],
        split ? () => split.slices : whole,
      );
    });
    return { pieces, spreads: this.isAdaptive && !traits.hasEffects };
  }

  /** Shrinks the piece to what its task did, and gives the pieces of the rest. */
  handBack(stage: Stage, piece: Piece, left: Rest, idle: number): Piece[] {
    const count = piecesFor(left, idle, this.concurrency, this.tuning);
    const { done, rest } = cutAtRest(stage.fragment.node, piece.slices(), left, count);
    const spanOf = (slices: Slices): Shape => ({
      first: slices[0].partition,
      last: slices[slices.length - 1].partition,
    });
    // A piece may hand back again when it is computed again. What it leaves then comes before what it left at first.
    const stem = [...piece.path, ...new Array<number>(piece.handBacks++).fill(0)];
    Object.assign(piece, { last: spanOf(done).last, slices: () => done });
    return rest.map((slices, at) => ({
      ...this.piece(stage, spanOf(slices), [...stem, at + 1], () => slices),
      isEvened: left.isUneven,
    }));
  }

  termsOf(stage: Stage, piece: Piece): Terms {
    const { pieceRecordsMin, handBackAfterRecords, fanAfterBytes } = this.tuning;
    const { fan } = this.traitsOf(stage);
    // A piece that is computed again must come out as it did.
    const isFresh = piece.canStop && !piece.hasRun;
    const afterRecords = isFresh ? handBackAfterRecords : undefined;
    // Each level of pieces must be worth more, lest work that more tasks cannot speed up be cut without end.
    const pieceMsMin = this.tuning.pieceMsMin * Math.min(PATIENCE_MAX, 2 ** piece.path.length);
    const mayBeUneven = isFresh && !piece.isEvened;
    return {
      piece: nameOf(piece),
      fan: fan === undefined ? undefined : { buckets: fan, afterBytes: fanAfterBytes },
      handBack: piece.isDivisible ? { pieceMsMin, pieceRecordsMin, afterRecords, mayBeUneven } : undefined,
    };
  }

  fanOf(stage: Stage): number | undefined {
    return this.traitsOf(stage).fan;
  }

  private piece(stage: Stage, { first, last, bytes }: Shape, path: number[], slices: () => Slices): Piece {
    const { parts, hasEffects } = this.traitsOf(stage);
    const units = this.isAdaptive && parts !== "never" ? unitsOf(stage.fragment.node, slices()) : [];
    // Records are numbered before the sieve, and counted after it.
    const isDivisible =
      path.length < CUTS_DEEP_MAX &&
      (units.length > 1 || !!units[0]?.isDivisible) &&
      !units.some(({ node, slice }) => node.kind === "blocks" && "sieve" in slice);
    // Each further piece of a middle stage would cost every reducer of its group a request.
    const canStop = isDivisible && parts === "freely" && !isMiddle(stage);
    const canRace = this.isAdaptive && !hasEffects && stage.attempts > 1;
    return { first, last, bytes, path, slices, isDivisible, canStop, canRace, handBacks: 0 };
  }

  private traitsOf(stage: Stage): Traits & { readonly fan?: number } {
    let traits = this.known.get(stage);
    if (traits === undefined)
      this.known.set(stage, (traits = { ...traitsOf(stage), fan: this.chooseFan(stage) }));
    return traits;
  }

  /** A shuffle with fewer reducers than slots may turn out to need more. */
  private chooseFan({ output, marks }: Stage): number | undefined {
    if (!this.isAdaptive || !marks.isElastic || marks.isObserved) return undefined;
    if (output.kind !== "blocks" || output.route.kind !== "hash" || output.reducers >= this.concurrency)
      return undefined;
    const fan = Math.floor(Math.min(BUCKETS_MAX, BUCKETS_PER_SLOT * this.concurrency) / output.reducers);
    return fan > 1 ? fan : undefined;
  }
}

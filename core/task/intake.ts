/** Lets a task's input through, and stops it at a record when the driver recalls the task or time runs short. */
import { setImmediate } from "node:timers/promises";
import { STEP_RECORDS_MAX } from "../limits.ts";
import type { HandBackTerms, Rest, TaskMetrics } from "../messages.ts";
import type { Batches, FileSplit, Node, Slice } from "../stage.ts";
import type { Store } from "../store/store.ts";
import { type Extent, Forecast } from "./forecast.ts";
import type { Runtime, Timing } from "./runtime.ts";
import { type Source, UnitReader } from "./unit-reader.ts";
import { unitsOf } from "./units.ts";

/** A batch is at most this share of the records before it, so that a task is never far from a place to stop. */
const BATCH_SHARE = 1 / 16;
/** The time between two looks for a recall, as a share of the time so far. Each is a paid request. */
const LOOK_SHARE = 1 / 8;
/** After a batch this slow, the task waits for the store's answer. */
const SLOW_STEP_MS = 100;
/** Less than this share of the time so far is not worth handing back. */
const REST_SHARE_MIN = 1 / 4;
/** Only a task that makes this many records of each that it reads can be far larger than it was planned. */
const EXPLOSION_FACTOR = 100;
/** Records read before such a task shows a trend. */
const TREND_RECORDS_MIN = 16;
/** From this pace on, a task's time goes into making records. */
const QUICK_RECORDS_PER_MS = 100;
/** Unasked, it hands back no less than this many times what it has done. */
const OUTSIZED_FACTOR = 2;
/** A piece should take this many times as long as a task takes to reach its first record. */
const SET_UP_FACTOR = 3;
/** Of the time limit, this share is kept for writing the output. */
const RESERVE_SHARE = 0.15;

/** The task must stop, for the time limit or as it was told, may if that is worth it, or may if its input is uneven too. */
type Reason = "late" | "must" | "may" | "ifUneven";

export class Intake {
  /** Set once the input has been stopped. */
  rest: Rest | undefined;
  readonly terms: HandBackTerms;
  readonly timing: Timing;
  private readonly store: Store;
  private readonly metrics: TaskMetrics;
  private readonly reviver: Runtime["reviver"] | undefined;
  private readonly indexes = new Map<Slice | FileSplit, number>();
  private readonly sliceStarts = new Set<number>();
  private readonly forecast: Forecast;
  private readonly madeMs: number;
  private readonly lastMs: number;
  private unit = 0;
  /** The records let through, and one for each unit that has ended. */
  private passed = 0;
  /** When the first record, or the first unit that is not read by records, came in. */
  private startMs: number;
  private stepMs: number;
  private lookMs = 0;
  /** The records made at which to see next whether the input is uneven. */
  private lookOut: number;
  private look: Promise<unknown> | undefined;
  private isRecalled = false;
  private seemedLong = false;
  /** A callback keeps state in what it captured, which the next piece would start without. */
  private isStateful = false;

  constructor(
    root: Node,
    slices: readonly Slice[],
    terms: HandBackTerms,
    timing: Timing,
    { store, metrics, reviver }: Pick<Runtime, "metrics"> & { store: Store; reviver?: Runtime["reviver"] },
  ) {
    const units = slices.flatMap((slice) =>
      unitsOf(root, [slice]).map((unit, at) => ({ ...unit, starts: at === 0 ? slice : undefined })),
    );
    for (const [index, { slice, starts }] of units.entries()) {
      this.indexes.set(slice, index);
      if (slice.kind === "files") this.indexes.set(slice.splits[0], index);
      if (!starts) continue;
      this.indexes.set(starts, index);
      this.sliceStarts.add(index);
    }
    this.terms = terms;
    this.timing = timing;
    this.store = store;
    this.metrics = metrics;
    this.reviver = reviver;
    this.lookOut = terms.mayBeUneven ? 0 : Infinity;
    this.forecast = new Forecast(units);
    this.madeMs = this.startMs = this.stepMs = timing.now();
    this.lastMs = timing.deadlineMs - (timing.deadlineMs - timing.now()) * RESERVE_SHARE;
  }

  /** Resolves to whether the unit, or the task's slice, is still this task's to read. */
  async enter(key: Slice | FileSplit): Promise<boolean> {
    const unit = this.indexes.get(key) as number;
    if (this.rest) return false;
    if (unit <= this.unit) {
      if (this.passed === 0) this.stepMs = this.startMs = this.timing.now();
      return true;
    }
    this.unit = unit;
    this.passed++;
    const reason = await this.check(0);
    if (reason) this.decide(reason, undefined);
    return !this.rest;
  }

  /** The batches' lengths follow from the records alone, so a task that runs again writes the same bytes. */
  async *pass(batches: Batches | Iterable<unknown[]>, source: Source): Batches {
    const reader = new UnitReader(batches, source);
    try {
      for (let done = 0, batch; (batch = await reader.next());) {
        for (let at = 0; at < batch.length;) {
          if (this.passed === 0) this.stepMs = this.startMs = this.timing.now();
          const reason = done > 0 && (source.canCut?.() ?? true) && (await this.check(done));
          const isOpen =
            reason === "late" || reason === "must" || (reason && (source.isWorthCutting?.() ?? true));
          if (isOpen && this.decide(reason, await reader.extent(done))) return;
          const length = Math.min(STEP_RECORDS_MAX, 1 + Math.floor(this.passed * BATCH_SHARE));
          const part = at === 0 && length >= batch.length ? batch : batch.slice(at, at + length);
          at += part.length;
          done += part.length;
          this.passed += part.length;
          yield part;
        }
      }
      this.forecast.ended(this.unit, reader.count, source.stretch.from);
    } finally {
      await reader.close();
    }
  }

  unitOf(key: Slice | FileSplit): number {
    return this.indexes.get(key) as number;
  }

  /** Lambda would freeze a request that is under way. */
  async close(): Promise<void> {
    await this.look;
  }

  /** Gives nothing if the task is to go on. */
  private async check(done: number): Promise<Reason | undefined> {
    const { recallUrl, pieceMsMin, pieceRecordsMin, afterRecords = Infinity } = this.terms;
    const nowMs = this.timing.now();
    const [elapsedMs, stepMs] = [nowMs - this.startMs, nowMs - this.stepMs];
    this.stepMs = nowMs;
    const out = this.metrics.recordsOut;
    this.forecast.note({ unit: this.unit, done, ms: elapsedMs, out });
    if (nowMs + 2 * stepMs > this.lastMs) return "late";
    if (this.isStateful) return undefined;
    if (this.passed >= afterRecords) return "must";
    const isExploding = out > this.passed * EXPLOSION_FACTOR;
    // The first few records of such a task may be nothing like the rest, and cuts made by them far off.
    const isEarly = this.passed < TREND_RECORDS_MIN || out < pieceRecordsMin / 2;
    const isQuick = out > elapsedMs * QUICK_RECORDS_PER_MS;
    if (recallUrl === undefined || (isExploding && isQuick && isEarly)) return undefined;
    if (out >= this.lookOut && !this.isRecalled) {
      this.lookOut = out * (1 + LOOK_SHARE);
      if (isExploding) return "ifUneven";
    }
    const isDue = elapsedMs >= Math.max(pieceMsMin, this.lookMs);
    if (isDue) this.lookMs = elapsedMs + Math.max(pieceMsMin / 5, elapsedMs * LOOK_SHARE);
    if (isDue && !this.isRecalled) {
      // A look that fails is as good as one that finds nothing.
      const found = (): Promise<unknown> => this.store.head(recallUrl).catch(() => undefined);
      this.look ??= found().then((object) => ([this.isRecalled, this.look] = [!!object, undefined]));
    }
    if (this.look === undefined) return isDue && this.isRecalled ? "may" : undefined;
    // Callbacks may never leave the event loop a turn.
    await (stepMs > SLOW_STEP_MS || this.timing.awaitsLooks ? this.look : setImmediate());
    return this.isRecalled ? "may" : undefined;
  }

  private decide(reason: Reason, extent: Extent | undefined): boolean {
    const { pieceMsMin, pieceRecordsMin: records } = this.terms;
    const ms = Math.max(pieceMsMin, SET_UP_FACTOR * (this.startMs - this.madeMs));
    const rest = this.forecast.rest(this.unit, extent, { ms, records });
    const elapsedMs = this.stepMs - this.startMs;
    const isWorthIt = rest.pieces > 1 && rest.ms > elapsedMs * REST_SHARE_MIN;
    const isOutsized = rest.isUneven && rest.ms > elapsedMs * OUTSIZED_FACTOR;
    // One stall of the machine would make a quick task look long, so a recall takes two looks that agree.
    const isAgreed = reason === "may" ? this.seemedLong : isOutsized;
    if (reason === "may") this.seemedLong = isWorthIt;
    if (reason !== "late") {
      if (reason !== "must" && !(isWorthIt && isAgreed)) return false;
      this.isStateful =
        !(extent === undefined && this.sliceStarts.has(this.unit)) && !!this.reviver?.hasChanged();
    }
    if (reason === "late" || !this.isStateful) this.rest = { ...rest, isLate: reason === "late" };
    return this.rest !== undefined;
  }
}

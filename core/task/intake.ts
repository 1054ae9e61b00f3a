/** Lets a task's input through, and stops it at a record when the driver recalls the task or time runs short. */
import { setImmediate } from "node:timers/promises";
import type { HandBackTerms, Rest } from "../messages.ts";
import type { Batches, FileSplit, Node, Slice } from "../stage.ts";
import type { Store } from "../store/store.ts";
import { type Extent, Forecast } from "./forecast.ts";
import type { Timing } from "./runtime.ts";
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
/** Of the time limit, this share is kept for writing the output. */
const RESERVE_SHARE = 0.15;

export class Intake {
  /** Set once the input has been stopped. */
  rest: Rest | undefined;
  readonly terms: HandBackTerms;
  readonly timing: Timing;
  private readonly store: Store;
  private readonly indexes = new Map<Slice | FileSplit, number>();
  private readonly forecast: Forecast;
  private readonly lastMs: number;
  private unit = 0;
  /** The records let through, and one for each unit that has ended. */
  private passed = 0;
  private startMs: number | undefined;
  private stepMs = 0;
  private lookMs = 0;
  private look: Promise<unknown> | undefined;
  private isRecalled = false;

  constructor(root: Node, slices: readonly Slice[], terms: HandBackTerms, timing: Timing, store: Store) {
    const units = slices.flatMap((slice) =>
      unitsOf(root, [slice]).map((unit, at) => ({ ...unit, starts: at === 0 ? slice : undefined })),
    );
    for (const [index, { slice, starts }] of units.entries()) {
      this.indexes.set(slice, index);
      if (slice.kind === "files") this.indexes.set(slice.splits[0], index);
      if (starts) this.indexes.set(starts, index);
    }
    this.terms = terms;
    this.timing = timing;
    this.store = store;
    this.forecast = new Forecast(units);
    this.lastMs = timing.deadlineMs - (timing.deadlineMs - timing.now()) * RESERVE_SHARE;
  }

  /** Resolves to whether the unit, or the task's slice, is still this task's to read. */
  async enter(key: Slice | FileSplit): Promise<boolean> {
    const unit = this.indexes.get(key) as number;
    if (this.rest || unit <= this.unit) {
      if (!this.rest && this.startMs === undefined) this.stepMs = this.startMs = this.timing.now();
      return !this.rest;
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
          const reason = done > 0 && (await this.check(done));
          const isOpen = reason === "must" || (reason && (source.isWorthCutting?.() ?? true));
          if (isOpen && this.decide(reason, await reader.extent(done))) return;
          const length = 1 + Math.floor(this.passed * BATCH_SHARE);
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

  /** Whether the task must stop here, may if that is worth it, or goes on. */
  private async check(done: number): Promise<"must" | "may" | undefined> {
    const { recallUrl, pieceMsMin, afterRecords = Infinity } = this.terms;
    const nowMs = this.timing.now();
    const [elapsedMs, stepMs] = [nowMs - (this.startMs ??= nowMs), nowMs - this.stepMs];
    this.stepMs = nowMs;
    this.forecast.note(this.unit, done, elapsedMs);
    if (this.passed >= afterRecords || nowMs + 2 * stepMs > this.lastMs) return "must";
    if (recallUrl === undefined) return undefined;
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

  private decide(reason: "must" | "may", extent: Extent | undefined): boolean {
    const rest = this.forecast.rest(this.unit, extent);
    const elapsedMs = this.stepMs - (this.startMs as number);
    if (reason === "must" || rest.ms > Math.max(2 * this.terms.pieceMsMin, elapsedMs * REST_SHARE_MIN))
      this.rest = rest;
    return this.rest !== undefined;
  }
}

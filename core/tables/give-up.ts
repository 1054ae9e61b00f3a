/**
 * DuckDB cannot stop a query at a row of its input, and to run it in rounds would slow every query. So a query that
 * is far slower than its rows explain is given up, and all its input is handed back. Since the pieces start afresh,
 * that costs the time so far, and the rules below keep it from a task that is merely the last of its stage.
 */
import { HAND_BACK_PIECES_MAX, TIMER_MS_MAX } from "../limits.ts";
import type { Attempt, Position, Rest } from "../messages.ts";
import type { FileSplit, Slice } from "../stage.ts";
import type { Intake } from "../task/intake.ts";
import { detailOf } from "./read/parquet-stretch.ts";
import type { Site } from "./site.ts";

/** A query gets this many times the least work that is worth an invocation. */
const PATIENCE_PIECES = 20;
/** It also gets this long for each row, which is several times what an ordinary one takes. */
const ROW_MS = 0.002;
/** Every piece reads the other inputs again, so each of their rows counts as this many. */
const OTHER_ROW_COST = 8;
/** With no slot idle, it is given up only once it has had this share of the time that was left. */
const TIME_SHARE = 0.8;
/** All that is known of the work is that it takes longer than it has had. It is taken for this many times that. */
const WORK_FACTOR = 4;
const LOOK_GROWTH = 1.25;
/** A piece that is told to hand back does so only if that ends in at most this many tasks. */
const FORCED_PIECES_MAX = 8;

/** One unit of the streamed input. `first` is the number of its first row. */
interface Run {
  readonly key: Slice | FileSplit;
  readonly first: number;
  readonly rows: number;
}

export class Watch {
  private readonly intake: Intake;
  private readonly runs: readonly Run[];
  private readonly rows: number;
  private timer: NodeJS.Timeout | undefined;
  private look: Promise<unknown> | undefined;
  private isEnded = false;
  private interruptedMs: number | undefined;

  /** `slices` are those of the streamed input: blocks, a series or Parquet files. */
  constructor(intake: Intake, slices: readonly Slice[]) {
    this.intake = intake;
    this.runs = slices.flatMap(runsOf);
    this.rows = this.runs.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** Whether the terms say to hand back before the query starts. */
  isForced({ piece }: Attempt): boolean {
    const most = Math.max(1, this.intake.terms.afterRecords ?? Infinity);
    return this.rows > most && (!piece || this.rows <= most * FORCED_PIECES_MAX);
  }

  get hasInterrupted(): boolean {
    return this.interruptedMs !== undefined;
  }

  /** Resolves to whether the input is still this task's to read. */
  async enter(): Promise<boolean> {
    return this.runs.length === 0 || this.intake.enter(this.runs[0].key);
  }

  /** `allRows` are those of all the query's inputs. */
  start({ duck, runtime }: Site, allRows: number): void {
    if (this.rows < 2) return;
    const { terms, timing } = this.intake;
    const { recallUrl, pieceMsMin } = terms;
    const startMs = timing.now();
    const explainedMs = ROW_MS * (this.rows + OTHER_ROW_COST * (allRows - this.rows));
    let dueMs = (timing.deadlineMs - startMs) * TIME_SHARE;
    const wait = (untilMs: number, mayLook: boolean): void => {
      if (this.isEnded) return;
      const isLast = !mayLook || untilMs >= dueMs;
      const waitMs = startMs + (isLast ? dueMs : untilMs) - timing.now();
      this.timer = setTimeout(isLast ? interrupt : look, Math.min(TIMER_MS_MAX, Math.max(1, waitMs)));
    };
    const interrupt = (): void => {
      this.interruptedMs = timing.now() - startMs;
      duck.connection.interrupt();
    };
    const look = (): void => {
      const found = runtime.store.head(recallUrl as string).catch(() => undefined);
      this.look = found.then((object) => {
        const elapsedMs = timing.now() - startMs;
        // Slots have been idle for at least as long as they were not.
        if (object) dueMs = Math.min(dueMs, 2 * elapsedMs);
        wait(elapsedMs * LOOK_GROWTH, !object);
      });
    };
    wait(Math.max(PATIENCE_PIECES * pieceMsMin, explainedMs) / 2, recallUrl !== undefined);
  }

  /** Comes before any output leaves the task. It throws if the query was interrupted, even too late to fail by itself. */
  async settle(): Promise<void> {
    await this.end();
    if (this.hasInterrupted) throw new Error("The query was given up.");
  }

  async end(): Promise<void> {
    this.isEnded = true;
    clearTimeout(this.timer);
    await this.look;
  }

  handBack(): void {
    const { intake, runs, rows } = this;
    let [at, before] = [0, 0];
    const positionOf = (row: number): Position => {
      for (; row >= before + runs[at].rows; at++) before += runs[at].rows;
      return { unit: intake.unitOf(runs[at].key), record: runs[at].first + row - before };
    };
    const start = { unit: intake.unitOf(runs[0].key), record: runs[0].first };
    const cuts: Rest["cuts"] = Array.from({ length: HAND_BACK_PIECES_MAX - 1 }, (_, index) =>
      positionOf(Math.max(1, Math.floor((rows * (index + 1)) / HAND_BACK_PIECES_MAX))),
    );
    const ms = WORK_FACTOR * (this.interruptedMs ?? 0);
    // Nothing is known of where the work lies. As uneven input it is also cut if the idle slots have gone meanwhile.
    intake.rest = { start, cuts, ms, pieces: PATIENCE_PIECES, isUneven: true };
  }
}

function runsOf(slice: Slice): Run[] {
  if (slice.kind === "files")
    return slice.splits.map((key) => ({ key, first: key.stretch?.from ?? 0, rows: detailOf(key).rows }));
  const { from = 0, to = Infinity, dropped = 0 } = slice.stretch ?? {};
  const all =
    slice.kind === "blocks"
      ? slice.blocks.reduce((sum, { records }) => sum + records, 0)
      : slice.kind === "range"
        ? slice.end - slice.start
        : 0;
  return [{ key: slice, first: from + dropped, rows: Math.max(0, Math.min(all, to) - from) }];
}

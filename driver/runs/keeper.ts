/** One driver's hold on a run that the store knows: its record, its journal and its stored report. */
import { hostname } from "node:os";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import {
  CANCEL_POLL_MS,
  LAMBDA_TIMEOUT_MS_MAX,
  REPORT_EVERY_MS_MAX,
  REPORT_EVERY_MS_MIN,
} from "../../core/limits.ts";
import { maskedArgs } from "../../core/logs/secrets.ts";
import type { DriverInfo, RunRecord } from "../../core/runs/record.ts";
import type { NewRun, RunStore } from "../../core/runs/run-store.ts";
import { keyOfReply, repliesFolder } from "../../core/scratch.ts";
import { type Clock, REAL_CLOCK } from "../clock.ts";
import { Journal } from "../journal/journal.ts";
import { Log } from "../journal/log.ts";
import { Past } from "../journal/past.ts";
import type { Recorder } from "../report/recorder.ts";
import type { RunReport } from "../report/report.ts";

export interface Hold {
  /** In place of the real time. */
  readonly clock?: Clock;
  /** Tasks at once, unless an earlier driver has settled that. */
  readonly concurrency?: number;
  /** About what a request to the store costs, in time. */
  readonly invokeMs: number;
  readonly isCoordinator: boolean;
}

/** Entries wait for this many times `invokeMs`, to share a request. */
const JOURNAL_LAG = 5;

export class Keeper {
  readonly runs: RunStore;
  readonly record: RunRecord;
  readonly journal: Journal | undefined;
  /** Aborts, with the reason, when the run must stop whatever its body does. */
  readonly interruption = new AbortController();
  private readonly clock: Clock;
  private readonly hold: Hold;
  private readonly log: Log | undefined;
  private readonly timers = new Set<() => void>();
  private saving: Promise<unknown> = Promise.resolve();
  private isStopped = false;

  /** For a run that this process asks for and drives itself. */
  static async start(runs: RunStore, run: NewRun, hold: Hold): Promise<Keeper> {
    const log = run.job === undefined ? undefined : logOf(runs, run.runId, hold);
    // The record comes last, so that nobody finds the run before it is this driver's.
    await log?.takeOver(driverEntry(hold), "none");
    const record = await runs.create({ ...run, driver: driverInfo(1, hold) });
    return new Keeper(runs, record, hold, log, new Past([], 0));
  }

  /** Fences any earlier driver. Gives nothing if the run has ended meanwhile. */
  static async takeOver(
    runs: RunStore,
    { runId, driver }: RunRecord,
    hold: Hold,
  ): Promise<Keeper | undefined> {
    const log = logOf(runs, runId, hold);
    const segments = await log
      .takeOver(driverEntry(hold), driver ? "some" : "maybe")
      .catch(async (error: unknown) => {
        // A run's journal is removed once it has succeeded.
        if ((await runs.read(runId)).status === "running") throw error;
      });
    const past = new Past(segments ?? [], timeOf(hold));
    const number = past.drivers + 1;
    const record = await runs.update(runId, (old) =>
      old.status === "running" && (old.driver?.number ?? 0) < number
        ? { ...old, driver: driverInfo(number, hold) }
        : old,
    );
    if (record.status !== "running" || segments === undefined) return undefined;
    for await (const { url } of past.hasStrayReplies
      ? runs.store.list(repliesFolder({ id: runId, store: runs.root }))
      : []) {
      const attempt = keyOfReply(url);
      if (attempt) past.addStray(attempt.key, attempt.name);
    }
    return new Keeper(runs, { ...record, driver: driverInfo(number, hold) }, hold, log, past);
  }

  private constructor(runs: RunStore, record: RunRecord, hold: Hold, log: Log | undefined, past: Past) {
    const { clock = REAL_CLOCK, invokeMs, isCoordinator } = hold;
    const interrupt = (error: unknown): void => this.interruption.abort(error);
    this.runs = runs;
    this.record = record;
    this.clock = clock;
    this.hold = hold;
    this.log = log;
    this.journal =
      log && new Journal(log, past, { clock, lagMs: JOURNAL_LAG * invokeMs, isCoordinator, interrupt });
  }

  /** Starts to look for a cancellation, and to store the report as it grows. */
  watch(recorder: Recorder): void {
    const { runs, record, hold, log, journal } = this;
    const { spent, isPaused, lastMs = 0 } = journal?.past ?? {};
    const gapMs = isPaused
      ? Math.round(Math.min(LAMBDA_TIMEOUT_MS_MAX, Math.max(0, timeOf(hold) - lastMs)))
      : 0;
    if (spent) recorder.meter.carryOver({ ...spent, elapsedMs: spent.elapsedMs + gapMs });
    if (log) log.stamp = () => ({ atMs: timeOf(hold), spent: recorder.meter.spent });
    this.repeat(
      () => CANCEL_POLL_MS,
      async () => {
        if (await runs.store.head(runs.urlOf(record.runId, "cancel"))) this.interruption.abort(cancelled());
      },
    );
    this.repeat(
      () => Math.min(REPORT_EVERY_MS_MAX, Math.max(REPORT_EVERY_MS_MIN, recorder.meter.elapsedMs() / 10)),
      () => this.saveReport(recorder.report("running")),
    );
  }

  /** Calls once, unless the driver has stopped by then. With `after`, the process stays alive for it. */
  meanwhile(ms: number, call: () => void, timer: "meanwhile" | "after" = "meanwhile"): void {
    if (this.isStopped) return;
    const cancel = this.clock[timer](ms, () => {
      this.timers.delete(cancel);
      call();
    });
    this.timers.add(cancel);
  }

  stop(): void {
    this.isStopped = true;
    for (const cancel of this.timers) cancel();
  }

  saveReport(report: RunReport): Promise<unknown> {
    const { runs, record } = this;
    const put = (): Promise<unknown> =>
      runs.store.put(runs.urlOf(record.runId, "report.json"), Buffer.from(`${JSON.stringify(report)}\n`));
    return (this.saving = this.saving.then(put, put));
  }

  /** Stores how the run ended. `result` is JSON. */
  async finish(
    report: RunReport,
    result: string | undefined,
    warn: (message: string) => void,
  ): Promise<void> {
    const { runs, log } = this;
    const { runId, driver } = this.record;
    const { status, error, durationMs, cost } = report;
    await Promise.all([
      this.saveReport(report),
      result !== undefined && runs.store.put(runs.urlOf(runId, "result.json"), Buffer.from(`${result}\n`)),
    ]);
    const outcome = {
      status,
      error: error && { name: error.name, message: error.message },
      durationMs,
      usd: cost.usd,
    };
    // Only a run that may be resumed needs them whole.
    const argsOf = ({ args, job }: RunRecord): RunRecord["args"] =>
      status === "succeeded" || job === undefined ? maskedArgs(args) : args;
    const record = await runs.update(runId, (old) =>
      old.driver?.number === driver?.number
        ? { ...old, ...outcome, args: argsOf(old), endedAt: new Date().toISOString() }
        : old,
    );
    if (record.status !== "succeeded") return;
    await log
      ?.remove()
      .catch((fault: unknown) => warn(`The run's journal could not be removed. ${messageOf(fault)}`));
  }

  private repeat(everyMs: () => number, work: () => Promise<unknown>): void {
    const again = (): void => this.repeat(everyMs, work);
    // The next round may have more luck.
    this.meanwhile(everyMs(), () => void work().then(again, again));
  }
}

export function cancelled(): FanwiseError {
  return new FanwiseError("CANCELLED", "The run was cancelled.");
}

function logOf(runs: RunStore, runId: string, hold: Hold): Log {
  return new Log(runs.store, runs.urlOf(runId, "journal"), () => ({ atMs: timeOf(hold) }));
}

/** A time that means the same to every driver. */
function timeOf({ clock }: Hold): number {
  return clock?.now() ?? Date.now();
}

function driverEntry({ concurrency, isCoordinator }: Hold): Parameters<Log["takeOver"]>[0] {
  return { kind: "driver", concurrency, isCoordinator };
}

function driverInfo(number: number, { isCoordinator }: Hold): DriverInfo {
  const own = isCoordinator ? undefined : { host: hostname(), pid: process.pid };
  return { number, startedAt: new Date().toISOString(), process: own };
}

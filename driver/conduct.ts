/** One driver's time with a run: it calls the body, and then ends the run or leaves it to another. */
import { surroundings } from "../core/api/context.ts";
import { FanwiseError, hasCode, messageOf } from "../core/errors.ts";
import { IDLE_TURNS_MAX, TURN_DRAIN_MS } from "../core/limits.ts";
import { printOwn } from "../core/logs/capture.ts";
import { maskedFailure, noteCredentials } from "../core/logs/secrets.ts";
import { planned } from "./api/call.ts";
import { FanwiseContext } from "./api/context.ts";
import type { Venue } from "./backends/open.ts";
import type { Bundle } from "./bundle/bundle.ts";
import { REAL_CLOCK, stopwatch } from "./clock.ts";
import { nodes } from "./frames/node.ts";
import { type Args, type Job, loadJob } from "./job.ts";
import { failureOf, JobError } from "./job-error.ts";
import type { Options } from "./options.ts";
import { showBars } from "./report/bars.ts";
import { listPrices } from "./report/cost.ts";
import { writeReport } from "./report/file.ts";
import { progressLines, summaryLine } from "./report/progress.ts";
import { Recorder } from "./report/recorder.ts";
import type { RunReport } from "./report/report.ts";
import { findingLines } from "./report/summary.ts";
import { cancelled, type Keeper } from "./runs/keeper.ts";
import { RunLog } from "./runs/logs-writer.ts";
import { failureText } from "./schedule/failures.ts";
import { Session, type SessionSetup } from "./session.ts";
import { Sources } from "./ship/scripts.ts";
import { isLiveTerminal } from "./terminal.ts";
import { mistypedArgs } from "./unread-args.ts";

export interface RunResult<R> {
  readonly result: R;
  readonly report: RunReport;
}

export type Setup = Pick<
  SessionSetup,
  "options" | "observer" | "runId" | "environment" | "startMs" | "requests" | "isRehearsal"
>;

export interface Duty {
  readonly job: Job | { readonly bundle: Bundle; readonly name: string; readonly api: object };
  readonly args: Args;
  readonly venue: Venue;
  /** Absent for a run that the store is not told of. */
  readonly keeper?: Keeper;
  readonly signal?: AbortSignal;
  readonly turnMs?: number;
  /** On a terminal. @default - unless the run is quiet */
  readonly hasBars?: boolean;
  /** The same job has just run, with the same args. */
  readonly isRepeat?: boolean;
  /** Sees the result before the run counts as a success. What it returns is stored as the result's JSON. */
  readonly accept?: (result: unknown) => string | void;
}

type Outcome = { readonly result: unknown; readonly json?: string } | { readonly error: unknown };

const print = (line: string): void => printOwn(`${line}\n`);

export function setUp(options: Options, runId: string): Setup {
  noteCredentials();
  const observer = progressLines(print, options.quiet ?? true);
  const requests = { get: 0, put: 0, list: 0 };
  return { options, observer, runId, environment: { ...process.env }, startMs: performance.now(), requests };
}

/** Rejects with a `JobError` if the run has ended badly, and with any other error if it goes on without this driver. */
export async function conduct(setup: Setup, duty: Duty): Promise<RunResult<unknown>> {
  const { job, args, venue, keeper, signal, accept } = duty;
  const sources = new Sources(typeof job === "function" ? undefined : job.bundle);
  const log = keeper && (await openLog(keeper, setup.options, venue));
  const heard = <T>(work: () => T): T => (log ? log.hear(work) : work());
  let session: Session | undefined;
  let hideBars: (() => void) | undefined;
  let outcome: Outcome;
  try {
    const { body, code } =
      typeof job === "function" ? { body: job } : heard(() => loadJob(job.bundle, job.name, job.api));
    const mistyped = code && !duty.isRepeat ? mistypedArgs(body, code.bundle, args) : [];
    for (const warning of mistyped) (log ?? setup).observer.warn?.(warning);
    const { journal, record } = keeper ?? {};
    session = new Session({
      ...setup,
      ...venue,
      observer: log?.observer ?? setup.observer,
      job: code,
      name: record?.name,
      args,
      trigger: record?.trigger,
      journal,
    });
    keeper?.watch(session.recorder);
    if ((duty.hasBars ?? setup.options.quiet === false) && isLiveTerminal()) hideBars = showBars(session);
    if (keeper && duty.turnMs !== undefined) limitTurn(keeper, session, duty.turnMs);
    const signals = [signal, keeper?.interruption.signal].filter((each) => each !== undefined);
    const result = await heard(
      unlessAborted.bind(undefined, perform.bind(undefined, body, session, args), signals),
    );
    outcome = { result, json: accept?.(result) ?? undefined };
  } catch (error) {
    outcome = { error };
  }
  hideBars?.();
  keeper?.stop();
  const leaving = keeper && (await letGo(keeper, session, outcome, setup.options));
  await (session?.close() ?? leave(venue));
  const recorder = session?.recorder ?? idleRecorder(setup);
  if (leaving) {
    await log?.close(messageOf(leaving.reason));
    if (leaving.report) await keeper.saveReport(leaving.report).catch(() => undefined);
    throw leaving.reason;
  }
  const report = reportOf(outcome, recorder, sources, session);
  const failure = "error" in outcome ? new JobError(outcome.error, report) : undefined;
  // Before the record's end, at which a follower stops reading.
  await log?.close(...findingLines(report), summaryLine(report), ...(failure ? [failureText(failure)] : []));
  const warn = (message: string): void => setup.observer.warn?.(message);
  await keeper
    ?.finish(report, "result" in outcome ? outcome.json : undefined, warn)
    .catch((error: unknown) => {
      // Another coordinator can store it. A user who is here wants the outcome more.
      if (duty.turnMs !== undefined) throw error;
      warn(`The end of run ${setup.runId} could not be stored. ${messageOf(error)}`);
    });
  publish(report, setup);
  if ("result" in outcome) return { result: outcome.result, report };
  throw failure;
}

/** For a run that could not start. */
export function unstarted(error: unknown, setup: Setup): JobError {
  return new JobError(
    error,
    publish(reportOf({ error }, idleRecorder(setup), new Sources(), undefined), setup),
  );
}

export async function leave({ backend, dispose }: Venue): Promise<void> {
  await backend.close();
  dispose?.();
}

export function publish(report: RunReport, { options, observer }: Setup): RunReport {
  for (const line of [...findingLines(report), summaryLine(report)]) observer.note?.(line);
  if (options.report === undefined) return report;
  try {
    writeReport(options.report, report);
  } catch (error) {
    // The job's own outcome matters more.
    observer.warn?.(`Cannot write the report to ${options.report}: ${messageOf(error)}`);
  }
  return report;
}

function openLog({ runs, record }: Keeper, { quiet = true }: Options, { clock }: Venue): Promise<RunLog> {
  return RunLog.open(runs, record.runId, record.driver?.number ?? 1, { print, quiet, clock });
}

function limitTurn(keeper: Keeper, { executor }: Session, turnMs: number): void {
  if ((keeper.journal?.past.idleDrivers ?? 0) >= IDLE_TURNS_MAX) {
    throw new FanwiseError(
      "JOB_FAILED",
      `${IDLE_TURNS_MAX} coordinators in a row got nothing done. The job's body may take longer than one of them ` +
        "lasts, or more memory than it has. Move that work into tasks, or resume the run on a machine of your own.",
    );
  }
  const drainMs = Math.min(TURN_DRAIN_MS, turnMs / 5);
  const pause = (): void =>
    keeper.interruption.abort(new FanwiseError("PAUSED", "The driver's turn is over."));
  keeper.meanwhile(turnMs, pause);
  keeper.meanwhile(turnMs - drainMs, () => {
    executor.hold();
    // Once the last task has ended, the process would find nothing to wait for, and blame the body.
    keeper.meanwhile(drainMs, pause, "after");
  });
}

/** Journals that the run ends or pauses. Gives the reason if this driver is to leave all as it is. */
async function letGo(
  { journal, interruption }: Keeper,
  session: Session | undefined,
  outcome: Outcome,
  { keep }: Options,
): Promise<{ reason: unknown; report?: RunReport } | undefined> {
  const error = "error" in outcome ? outcome.error : undefined;
  try {
    if (error !== interruption.signal.reason || !hasCode(error, "PAUSED"))
      return void (await journal?.end(error, !keep));
    session?.executor.handOver();
    const report = session?.recorder.report("running");
    await journal?.pause();
    return { reason: error, report };
  } catch (reason) {
    return { reason };
  }
}

export async function perform(body: Job, session: Session, args: Args): Promise<unknown> {
  const start = (): unknown => body(new FanwiseContext(session), { ...args });
  // A trigger's rules, or a rehearsal's, hold for the body's readFile and writeFile too.
  const around = (session.run.trigger || session.isRehearsal) && { store: session.store, cwd: process.cwd() };
  const result = await (around ? surroundings.run(around, start) : start());
  await session.settle();
  if (!planned.has(result as object) && !nodes.has(result as object)) return result;
  throw new FanwiseError(
    "BAD_JOB",
    `The job returned a ${nodes.has(result as object) ? "DataFrame" : "dataset"}, which is only a plan. Return an action on it, such as collect().`,
  );
}

export function unlessAborted<T>(work: () => Promise<T>, signals: readonly AbortSignal[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      const reason: unknown = signals.find(({ aborted }) => aborted)?.reason;
      reject((reason as Error)?.name === "AbortError" ? cancelled() : reason);
      forget();
    };
    const forget = (): void => signals.forEach((signal) => signal.removeEventListener("abort", abort));
    if (signals.some(({ aborted }) => aborted)) return abort();
    for (const signal of signals) signal.addEventListener("abort", abort);
    work().then(resolve, reject).finally(forget);
  });
}

export function reportOf(
  outcome: Outcome,
  recorder: Recorder,
  sources: Sources,
  session: Session | undefined,
): RunReport {
  if ("result" in outcome) return recorder.report("succeeded");
  const { error } = outcome;
  return recorder.report(
    hasCode(error, "CANCELLED") ? "cancelled" : "failed",
    maskedFailure(failureOf(error, sources, session)),
  );
}

export function idleRecorder({ runId, startMs }: Setup): Recorder {
  return new Recorder({
    runId,
    observer: {},
    sources: new Sources(),
    stopwatch: stopwatch(REAL_CLOCK, startMs),
    prices: listPrices("x86_64"),
    driverRequests: { get: 0, put: 0, list: 0 },
  });
}

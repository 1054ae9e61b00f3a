/** Runs a job from start to end, or opens a run for a program to drive. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { types } from "node:util";
import { FanwiseError, hasCode, messageOf } from "../core/errors.ts";
import { preview } from "../core/operators/operator.ts";
import { planned } from "./api/call.ts";
import { FanwiseContext } from "./api/context.ts";
import { nodes } from "./frames/node.ts";
import { openVenue, type Venue } from "./backends/open.ts";
import { REAL_CLOCK, stopwatch } from "./clock.ts";
import { type Args, type Job, loadJob } from "./job.ts";
import { checkOptions, type Options } from "./options.ts";
import { listPrices } from "./report/cost.ts";
import { progressLines, summaryLine } from "./report/progress.ts";
import { Recorder } from "./report/recorder.ts";
import type { Failure, RunReport } from "./report/report.ts";
import { framesOf, headlineOf, TaskError } from "./schedule/failures.ts";
import { newRunId, Session, type SessionSetup } from "./session.ts";
import { Sources } from "./ship/scripts.ts";

export interface RunOptions extends Options {
  /** The job gets each value as a string. */
  readonly args?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Aborting it cancels the run. */
  readonly signal?: AbortSignal;
}

export interface RunResult<R> {
  readonly result: R;
  readonly report: RunReport;
}

/** A job that failed. `cause` is what its body threw, and `code` is that error's, if it is one of ours. */
export class JobError extends FanwiseError {
  override name = "JobError";
  readonly report: RunReport;

  constructor(cause: unknown, report: RunReport) {
    const failure = report.error as Failure;
    super(cause instanceof FanwiseError ? cause.code : "JOB_FAILED", headlineOf(failure), { cause });
    this.report = report;
    this.stack = [`${this.name}: ${this.message}`, ...framesOf(failure.stack)].join("\n");
  }
}

/** What differs between the real thing and `fanwise/testing`. */
export interface Runner {
  /** What a job file's import of `fanwise` gives. */
  readonly api: object;
  openVenue(options: Options): Promise<Venue>;
  /** Sees the result before the run counts as a success. */
  readonly accept?: (result: unknown) => void;
}

export function runnerFor(api: object): Runner {
  return { api, openVenue };
}

export async function runJob<R>(
  job: string | Job<R>,
  { args = {}, signal, ...options }: RunOptions,
  runner: Runner,
): Promise<RunResult<R>> {
  checkOptions(options);
  if (typeof job !== "string" && typeof job !== "function") {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `run needs the path of a job file, or a job, but got ${preview(job)}.`,
    );
  }
  const setup = setUp(options);
  let [venue, session, sources]: [Venue?, Session?, Sources?] = [];
  let outcome: { result: R } | { error: unknown };
  try {
    venue = await runner.openVenue(options);
    let [body, code] = [job, undefined] as [Job, SessionSetup["job"]];
    if (typeof job === "string") {
      const bundle = await (await import("./bundle/bundle.ts")).bundleJob(job);
      sources = new Sources(bundle);
      ({ body, code } = loadJob(bundle, job, runner.api));
    }
    session = new Session({ ...setup, ...venue, job: code });
    const result = await unlessAborted(perform.bind(undefined, body, session, args), signal);
    runner.accept?.(result);
    outcome = { result: result as R };
  } catch (error) {
    outcome = { error };
  }
  await (session?.close() ?? (venue && leave(venue)));
  const recorder =
    session?.recorder ??
    new Recorder(
      setup.runId,
      stopwatch(REAL_CLOCK, setup.startMs),
      listPrices("x86_64"),
      { get: 0, put: 0, list: 0 },
      {},
    );
  if ("result" in outcome)
    return { result: outcome.result, report: publish(recorder.report("succeeded"), setup) };
  const { error } = outcome;
  const status = hasCode(error, "CANCELLED") ? "cancelled" : "failed";
  throw new JobError(
    error,
    publish(recorder.report(status, failureOf(error, sources ?? new Sources(), session)), setup),
  );
}

/** An `fw` outside any job. Close it to stop its workers and remove its scratch. */
export class Connection extends FanwiseContext {
  readonly #session: Session;
  readonly #setup: Setup;
  #closed: Promise<RunReport> | undefined;

  /** @internal */
  constructor(session: Session, setup: Setup) {
    super(session);
    this.#session = session;
    this.#setup = setup;
  }

  /** The report so far. */
  report(): RunReport {
    return this.#session.recorder.report("running");
  }

  /** Actions that are still running reject. Resolves to the final report. */
  close(): Promise<RunReport> {
    return (this.#closed ??= this.#session
      .close()
      .then(() => publish(this.#session.recorder.report("succeeded"), this.#setup)));
  }
}

export async function openConnection(options: Options, runner: Runner): Promise<Connection> {
  checkOptions(options);
  const setup = setUp(options);
  const venue = await runner.openVenue(options);
  try {
    return new Connection(new Session({ ...setup, ...venue }), setup);
  } catch (error) {
    await leave(venue);
    throw error;
  }
}

async function leave({ backend, dispose }: Venue): Promise<void> {
  await backend.close();
  dispose?.();
}

type Setup = Pick<SessionSetup, "options" | "observer" | "runId" | "environment" | "startMs">;

function setUp(options: Options): Setup {
  const observer = progressLines((line) => process.stderr.write(`${line}\n`), options.quiet ?? true);
  return {
    options,
    observer,
    runId: newRunId(),
    environment: { ...process.env },
    startMs: performance.now(),
  };
}

async function perform(body: Job, session: Session, args: NonNullable<RunOptions["args"]>): Promise<unknown> {
  const strings = Object.entries(args).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, String(value)]],
  );
  const result = await body(new FanwiseContext(session), Object.fromEntries(strings) as Args);
  await session.settle();
  if (!planned.has(result as object) && !nodes.has(result as object)) return result;
  throw new FanwiseError(
    "BAD_JOB",
    `The job returned a ${nodes.has(result as object) ? "DataFrame" : "dataset"}, which is only a plan. Return an action on it, such as collect().`,
  );
}

function unlessAborted<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return work();
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      const reason: unknown = signal.reason;
      reject(
        (reason as Error)?.name === "AbortError"
          ? new FanwiseError("CANCELLED", "The run was cancelled.")
          : reason,
      );
    };
    if (signal.aborted) return abort();
    signal.addEventListener("abort", abort);
    work()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

function failureOf(error: unknown, sources: Sources, session: Session | undefined): Failure {
  if (error instanceof TaskError) return error.failure;
  if (!(error instanceof Error || types.isNativeError(error))) {
    return { name: "Error", message: typeof error === "string" ? error : preview(error), stack: "" };
  }
  const { name, message, stack = "" } = error;
  const thrownAt = sources.placeOfThrow(stack);
  const { name: action, site } = session?.failedActions.get(error) ?? {};
  const place = thrownAt ? `thrown at ${thrownAt}` : site && `in ${action} at ${sources.place(site)}`;
  const isPlaced =
    place === undefined || hasCode(error, "CANNOT_CAPTURE") || /\n {2}in \S+ at .+$/.test(message);
  return { name, message: isPlaced ? message : `${message}\n  ${place}`, stack: sources.mapStack(stack) };
}

function publish(report: RunReport, { options, observer }: Setup): RunReport {
  observer.note?.(summaryLine(report));
  if (options.report === undefined) return report;
  try {
    mkdirSync(dirname(options.report), { recursive: true });
    writeFileSync(options.report, `${JSON.stringify(report, null, 1)}\n`);
  } catch (error) {
    // The job's own outcome matters more.
    observer.warn?.(`Cannot write the report to ${options.report}: ${messageOf(error)}`);
  }
  return report;
}

/** Runs a job from start to end, or opens a run for a program to drive. */
import { basename } from "node:path";
import { FanwiseError, messageOf } from "../core/errors.ts";
import { asFullDisk } from "../core/full-disk.ts";
import { ATTENDED_RESULT_BYTES_MAX } from "../core/limits.ts";
import { preview } from "../core/operators/operator.ts";
import { type NewRun, RunStore } from "../core/runs/run-store.ts";
import { CountingStore } from "../core/store/counting-store.ts";
import { openStore } from "../core/store/open.ts";
import { FanwiseContext } from "./api/context.ts";
import { openVenue, type Venue } from "./backends/open.ts";
import {
  conduct,
  type Duty,
  leave,
  publish,
  type RunResult,
  type Setup,
  setUp,
  unstarted,
} from "./conduct.ts";
import type { Args, Job } from "./job.ts";
import { JobError } from "./job-error.ts";
import { checkOptions, type Options } from "./options.ts";
import type { RunReport } from "./report/report.ts";
import { newRunId } from "./run-id.ts";
import { type Hold, Keeper } from "./runs/keeper.ts";
import { Session } from "./session.ts";
import { checkNoCredentials } from "./ship/no-secrets.ts";

export { JobError, type RunResult };

export interface RunOptions extends Options {
  /** The job gets each value as a string. */
  readonly args?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Aborting it cancels the run. */
  readonly signal?: AbortSignal;
}

/** What differs between the real thing and `fanwise/testing`. */
export interface Runner {
  /** What a job file's import of `fanwise` gives. */
  readonly api: object;
  openVenue(options: Options): Promise<Venue>;
  readonly accept?: Duty["accept"];
}

export function runnerFor(api: object): Runner {
  return { api, openVenue };
}

export async function runJob<R>(
  job: string | Job<R>,
  given: RunOptions,
  runner: Runner,
): Promise<RunResult<R>> {
  const { args, signal, ...options } = given;
  checkOptions(options);
  if (typeof job !== "string" && typeof job !== "function") {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `run needs the path of a job file, or a job, but got ${preview(job)}.`,
    );
  }
  const setup = setUp(options, newRunId());
  const run = newRun(setup.runId, typeof job === "string" ? basename(job) : job.name || "job", given);
  let venue: Venue | undefined;
  let loaded: Duty["job"];
  try {
    venue = await runner.openVenue(options);
    loaded =
      typeof job === "function"
        ? job
        : { bundle: await (await import("./bundle/bundle.ts")).bundleJob(job), name: job, api: runner.api };
  } catch (error) {
    if (venue) await leave(venue);
    throw unstarted(asFullDisk(error), setup);
  }
  const keeper = await keep({ ...run, cwd: process.cwd() }, loaded, venue, setup);
  const accept = (result: unknown): string | void => {
    const json = runner.accept?.(result);
    return json && json.length <= ATTENDED_RESULT_BYTES_MAX ? json : undefined;
  };
  try {
    return (await conduct(setup, {
      job: loaded,
      args: run.args,
      venue,
      keeper,
      signal,
      accept,
    })) as RunResult<R>;
  } catch (error) {
    throw error instanceof JobError ? error : unstarted(error, setup);
  }
}

/** What a run's record says of how it was asked for. */
export function newRun(runId: string, name: string, given: RunOptions): NewRun {
  const { args = {}, signal, store, quiet, report, ...options } = given;
  const strings = Object.entries(args).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, String(value)]],
  );
  const run = { runId, name, args: Object.fromEntries(strings) as Args, options };
  checkNoCredentials(run.args);
  return run;
}

export function holdAt({ backend, clock }: Venue, options: Options, isCoordinator = false): Hold {
  return {
    clock,
    concurrency: options.concurrency ?? backend.concurrency,
    invokeMs: backend.invokeMs,
    isCoordinator,
  };
}

/** Tells the store of the run. A test's run stays private, unless it is that of a file in a store that the test named. */
async function keep(run: NewRun, job: Duty["job"], venue: Venue, setup: Setup): Promise<Keeper | undefined> {
  const { options, observer, requests } = setup;
  const bundle = typeof job === "function" ? undefined : job.bundle;
  if (venue.isInProcess && !(bundle && options.store)) return undefined;
  const runs = new RunStore(new CountingStore(venue.store ?? openStore(), requests), venue.storeUrl);
  try {
    return await Keeper.start(
      runs,
      { ...run, job: bundle && (await runs.putJob(bundle)) },
      holdAt(venue, options),
    );
  } catch (error) {
    // A job that needs no scratch can do without the store.
    observer.warn?.(`The run cannot be recorded, so it cannot be resumed. ${messageOf(error)}`);
    return undefined;
  }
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
  const setup = setUp(options, newRunId());
  const venue = await runner.openVenue(options);
  try {
    return new Connection(new Session({ ...setup, ...venue }), setup);
  } catch (error) {
    await leave(venue);
    throw error;
  }
}

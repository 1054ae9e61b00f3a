/** Runs that outlive their driver: one process registers a run, and others drive it until it ends. */
import { basename } from "node:path";
import { FanwiseError } from "../../core/errors.ts";
import type { RunRecord } from "../../core/runs/record.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { parseStored, parseVersioned } from "../../core/runs/stored-json.ts";
import { CountingStore } from "../../core/store/counting-store.ts";
import type { Bundle } from "../bundle/bundle.ts";
import { conduct, type Duty, leave, publish, type Setup, setUp } from "../conduct.ts";
import type { Job } from "../job.ts";
import { checkOptions, type Options } from "../options.ts";
import { REPORT_VERSION, type RunReport } from "../report/report.ts";
import { holdAt, JobError, newRun, type Runner, type RunOptions, type RunResult } from "../run.ts";
import { newRunId } from "../run-id.ts";
import { cancelled, Keeper } from "./keeper.ts";
import { driverStateOf } from "./list-drivers.ts";
import { resultAsJson } from "./result.ts";

export { cancelRun } from "./cancel.ts";

export interface DriveOptions extends Pick<Options, "quiet" | "report" | "maxCost"> {
  /** Aborting it cancels the run. */
  readonly signal?: AbortSignal;
  /** Set for a coordinator. After about this long it leaves the run, and its running tasks, to the next one. */
  readonly turnMs?: number;
  /** In place of the stored job. */
  readonly body?: Job;
}

/** Stores a job and its record. Nothing runs until some process calls `driveRun`. */
export async function registerRun(runs: RunStore, file: string, given: RunOptions): Promise<RunRecord> {
  const run = newRun(newRunId(), basename(file), given);
  checkOptions(run.options);
  const job = await runs.putJob(await (await import("../bundle/bundle.ts")).bundleJob(file));
  return runs.create({ ...run, job, cwd: given.backend === "aws" ? undefined : process.cwd() });
}

/** Lets a run that failed or was cancelled be driven again. */
export async function reopenRun(runs: RunStore, runId: string): Promise<RunRecord> {
  await runs.store.delete([runs.urlOf(runId, "cancel")]);
  return runs.update(runId, (record) => {
    if (record.status === "succeeded") return record;
    if (record.job === undefined) throw notResumable(record);
    if (record.status === "running" && driverStateOf(record) !== "dead") return record;
    const { error, endedAt, durationMs, usd, driver, ...rest } = record;
    return { ...rest, status: "running", driver: driver && { ...driver, hasLeft: true } };
  });
}

/**
 * Takes a run over, and drives it to its end. A run that has ended gives its outcome again, with `result` parsed from
 * its JSON. Rejects with a `JobError` if the run fails or is cancelled. After any other error, such as `PAUSED` or
 * `SUPERSEDED`, the run goes on without this driver.
 */
export async function driveRun(
  runs: RunStore,
  runId: string,
  { body, turnMs, signal, ...given }: DriveOptions,
  runner: Runner,
): Promise<RunResult<unknown>> {
  const record = await runs.read(runId);
  const changes = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: Options = { ...record.options, ...Object.fromEntries(changes), store: runs.root };
  const setup = setUp(options, runId);
  if (record.status !== "running") return outcomeOf(runs, record, setup);
  checkOptions(options);
  const job = body ?? (await storedJob(runs, record, runner));
  const venue = await runner.openVenue(options);
  const counted = new RunStore(new CountingStore(runs.store, setup.requests), runs.root);
  let keeper: Keeper | undefined;
  try {
    keeper = await Keeper.takeOver(counted, record, holdAt(venue, options, turnMs !== undefined));
  } finally {
    if (!keeper) await leave(venue);
  }
  if (!keeper) return outcomeOf(runs, await runs.read(runId), setup);
  const accept = runner.accept ?? resultAsJson;
  return conduct(setup, { job, args: record.args, venue, keeper, signal, turnMs, accept });
}

/** Gives nothing if no driver has stored one yet. */
async function storedReport(runs: RunStore, runId: string): Promise<RunReport | undefined> {
  const url = runs.urlOf(runId, "report.json");
  const json = await runs.textAt(url);
  if (json === undefined) return undefined;
  return parseVersioned<RunReport>(json, url, REPORT_VERSION, (await import("../report/read.ts")).isReport);
}

/** The stored report, brought into line with the record. A run may have ended with no driver to say so. */
export async function reportOf(runs: RunStore, record: RunRecord): Promise<RunReport> {
  const { runId, status, error } = record;
  const requests = { invoke: 0, get: 0, put: 0, list: 0 };
  const blank: RunReport = {
    status,
    version: REPORT_VERSION,
    runId,
    durationMs: 0,
    jobs: [],
    requests,
    cost: { usd: 0 },
    findings: [],
  };
  const stored = await storedReport(runs, runId);
  if (stored?.status === status) return stored;
  return { ...(stored ?? blank), status, error: error && { ...error, stack: "" } };
}

async function storedJob(runs: RunStore, record: RunRecord, { api }: Runner): Promise<Duty["job"]> {
  if (record.job === undefined) throw notResumable(record);
  return { bundle: (await runs.getJob(record.job)) as Bundle, name: record.name, api };
}

async function outcomeOf(runs: RunStore, record: RunRecord, setup: Setup): Promise<RunResult<unknown>> {
  const report = publish(await reportOf(runs, record), setup);
  if (record.status === "succeeded") {
    const url = runs.urlOf(record.runId, "result.json");
    const json = await runs.textAt(url);
    return { result: json === undefined ? undefined : parseStored(json, url), report };
  }
  const cause =
    record.status === "cancelled" ? cancelled() : new FanwiseError("JOB_FAILED", "The run has failed.");
  const { error = { name: cause.name, message: cause.message, stack: "" } } = report;
  throw new JobError(cause, { ...report, error });
}

function notResumable({ runId }: RunRecord): FanwiseError {
  return new FanwiseError(
    "BAD_OPTION",
    `Run ${runId} had no job file, so it cannot be resumed. Start it again.`,
  );
}

/** The package's main entry point. */
import type { Job } from "./job.ts";
import * as jobApi from "./job-api.ts";
import { isDetached, type Options } from "./options.ts";
import {
  type Connection,
  openConnection,
  runJob,
  runnerFor,
  type RunOptions,
  type RunResult,
} from "./run.ts";
import type { ResumeOptions, WaitOptions } from "./runs/control.ts";
import type { DetachedRun } from "./runs/detach.ts";
import type { RunFilter, RunSummary } from "./runs/list.ts";
import type { Place } from "./runs/open.ts";

export * from "./job-api.ts";
export type { TaskContext } from "../core/api/context.ts";
export type { Partitioner } from "../core/api/partitioners.ts";
export type { ErrorCode } from "../core/errors.ts";
export type { FileRecord } from "../core/formats/listing.ts";
export type { SequenceOptions } from "../core/formats/sequence.ts";
export type { Paths } from "./api/sources.ts";
export type * from "./api/types.ts";
export type { WriteMode } from "./catalog/write.ts";
export type { Column as SchemaColumn } from "../core/sql/types.ts";
export type { DataFrameWriter } from "./api/writer.ts";
export type { Row, RowOptions } from "./frames/actions.ts";
export type { JoinType } from "./frames/data-frame.ts";
export type { RowSchema } from "./frames/from-records.ts";
export type { GroupedData } from "./frames/grouped-data.ts";
export type { NaFunctions } from "./frames/na-functions.ts";
export type { DataFrameReader, FolderOptions } from "./frames/reader.ts";
export type { ShowOptions } from "./sql/show.ts";
export type { CsvOptions, JsonOptions } from "./sql/sources/text-options.ts";
export type { BadRow } from "../core/formats/bad-rows.ts";
export type { BadRowsOption } from "./inputs/bad-rows-option.ts";
export type { Schema, SqlParameters } from "./sql/text/index.ts";
export type { Args, Job } from "./job.ts";
export type { Options } from "./options.ts";
export type { StageOptions } from "./plan/plan.ts";
export type { Prices } from "./report/cost.ts";
export type * from "./report/report.ts";
export type { Connection, RunOptions, RunResult } from "./run.ts";
export type { RunStatus } from "../core/runs/record.ts";
export type { ResumeOptions, WaitOptions } from "./runs/control.ts";
export type { DetachedRun } from "./runs/detach.ts";
export type { RunFilter, RunSummary } from "./runs/list.ts";
export type { Place } from "./runs/open.ts";

interface Detach<T extends boolean | undefined> {
  /** Drives the run in the background, or in the cloud with `backend: "aws"`, and gives its id at once. */
  readonly detach: T;
}
type Attached = Partial<Detach<false | undefined>>;
type Either = Partial<Detach<boolean | undefined>>;

const runner = runnerFor({ ...jobApi, run, connect, listRuns, waitForRun, resumeRun, cancelRun });

/**
 * Runs a job file, or a job whose callbacks import no package. Rejects with a `JobError`, which carries the
 * report, if the job fails.
 */
export function run<R = unknown>(
  job: string | Job<R>,
  options?: RunOptions & Attached,
): Promise<RunResult<R>>;
export function run(job: string, options: RunOptions & Detach<true>): Promise<DetachedRun>;
export function run<R = unknown>(
  job: string,
  options: RunOptions & Either,
): Promise<RunResult<R> | DetachedRun>;
export async function run(
  job: string | Job,
  { detach, ...options }: RunOptions & Either = {},
): Promise<unknown> {
  if (!isDetached(detach)) return runJob(job, options, runner);
  return (await import("./runs/detach.ts")).detachRun(job, options);
}

/** Opens a run for this program to drive. Its callbacks can use the program's own code, but no package. */
export function connect(options: Options = {}): Promise<Connection> {
  return openConnection(options, runner);
}

/** Newest first. A record that cannot be read is left out, with a warning on standard error. */
export async function listRuns(options: Place & RunFilter = {}): Promise<RunSummary[]> {
  return (await import("./runs/control.ts")).listRuns(options);
}

/**
 * Resolves or rejects as `run` would have, once the run has ended, but `result` has been through JSON. Here and
 * below, `run` is an id, the start of just one, or `"latest"`.
 */
export async function waitForRun<R = unknown>(run: string, options: WaitOptions = {}): Promise<RunResult<R>> {
  return (await import("./runs/control.ts")).awaitRun(run, options, runner) as Promise<RunResult<R>>;
}

/** Goes on with a run that failed, was cancelled or lost its driver. */
export function resumeRun<R = unknown>(
  run: string,
  options?: ResumeOptions & Attached,
): Promise<RunResult<R>>;
export function resumeRun(run: string, options: ResumeOptions & Detach<true>): Promise<DetachedRun>;
export async function resumeRun(
  run: string,
  { detach, ...options }: ResumeOptions & Either = {},
): Promise<unknown> {
  const { findResumable, resumeElsewhere, resumeHere } = await import("./runs/control.ts");
  const found = await findResumable(run, options);
  return isDetached(detach) ? resumeElsewhere(found, options) : resumeHere(found, options, runner);
}

/** Resolves once the run has ended. One that had ended already keeps its status. */
export async function cancelRun(run: string, options: Place = {}): Promise<RunSummary> {
  const { cancel } = await import("./runs/control.ts");
  return (await cancel(run, options)).after;
}

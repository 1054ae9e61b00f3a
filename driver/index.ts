/** The package's main entry point. */
import type { Job } from "./job.ts";
import * as jobApi from "./job-api.ts";
import type { Options } from "./options.ts";
import {
  type Connection,
  openConnection,
  runJob,
  runnerFor,
  type RunOptions,
  type RunResult,
} from "./run.ts";

export * from "./job-api.ts";
export type { TaskContext } from "../core/api/context.ts";
export type { Partitioner } from "../core/api/partitioners.ts";
export type { ErrorCode } from "../core/errors.ts";
export type { FileRecord } from "../core/formats/listing.ts";
export type { SequenceOptions } from "../core/formats/sequence.ts";
export type { Paths } from "./api/context.ts";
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
export type { Schema, SqlParameters } from "./sql/text/index.ts";
export type { Args, Job } from "./job.ts";
export type { Options } from "./options.ts";
export type { StageOptions } from "./plan/plan.ts";
export type { Prices } from "./report/cost.ts";
export type * from "./report/report.ts";
export type { Connection, RunOptions, RunResult } from "./run.ts";

const runner = runnerFor({ ...jobApi, run, connect });

/**
 * Runs a job file, or a job whose callbacks import no package. Rejects with a `JobError`, which carries the
 * report, if the job fails.
 */
export function run<R = unknown>(job: string | Job<R>, options: RunOptions = {}): Promise<RunResult<R>> {
  return runJob(job, options, runner);
}

/** Opens a run for this program to drive. Its callbacks can use the program's own code, but no package. */
export function connect(options: Options = {}): Promise<Connection> {
  return openConnection(options, runner);
}

/** What a run asked of S3, and the least that its plan could have asked. */
import { sum } from "../../driver/report/analysis/measure.ts";
import type { JobReport, RunReport, StageReport, TaskReport } from "../../driver/report/report.ts";
import type { Served } from "./trace.ts";

export interface Traffic {
  readonly get: number;
  /** With the requests that begin and complete an upload in parts, as S3 prices them alike. */
  readonly put: number;
  readonly readBytes: number;
  readonly writtenBytes: number;
}

/** These move no data, so they are given no floor. */
export interface Errands {
  readonly head: number;
  readonly list: number;
  readonly delete: number;
}

export function trafficOf(served: readonly Served[]): Traffic & Errands {
  const counts = { get: 0, put: 0, head: 0, list: 0, delete: 0 };
  for (const { operation } of served) counts[kindOf(operation)]++;
  return {
    ...counts,
    readBytes: sum(served, ({ bytesOut }) => bytesOut),
    writtenBytes: sum(served, ({ bytesIn }) => bytesIn),
  };
}

function kindOf(operation: string): "get" | "put" | keyof Errands {
  if (/^(Put|NewMultipart|CompleteMultipart)/.test(operation)) return "put";
  if (/^(Delete|Abort)/.test(operation)) return "delete";
  if (/^List/.test(operation)) return "list";
  if (/^Head/.test(operation)) return "head";
  if (/^Get/.test(operation)) return "get";
  throw new Error(`MinIO served a request of an unknown kind, ${operation}.`);
}

export interface Sizes {
  /** Of all the input files together. */
  readonly inputBytes: number;
  readonly saved: readonly number[];
}

/**
 * For the tasks that succeeded: one GET for each that read input, and one for each pair of a task that wrote blocks
 * and a task that read them. One PUT for each that wrote blocks, and for each saved file. The bytes that tasks took
 * in are read, but by no action more than the whole input. Each byte of a block or a saved file is written once.
 */
export function fewestFor(report: RunReport, { inputBytes, saved }: Sizes): Traffic {
  const stages = report.jobs.flatMap((job) => job.stages);
  const tasks = stages.flatMap(succeeded);
  const blockReads = sum(stages, (stage) => {
    const readers = succeeded(stage).filter(blockBytesRead).length;
    return sum(stage.parents, (id) => {
      const parts = stages.filter((each) => each.id === id);
      const writers = parts.flatMap(succeeded).filter(blockBytesWritten).length;
      if (readers === 0 || writers === 0) return 0;
      // Rows that are only kept are not dealt out, so one task may be all that reads them.
      return parts[0].output?.kind === "shuffle" ? writers * readers : writers;
    });
  });
  const inputOf = (action: JobReport): number =>
    Math.min(
      inputBytes,
      sum(action.stages.flatMap(succeeded), ({ input }) => input.bytes),
    );
  return {
    get: tasks.filter(({ input }) => input.bytes > 0).length + blockReads,
    put: tasks.filter(blockBytesWritten).length + saved.length,
    readBytes: sum(report.jobs, inputOf) + sum(tasks, blockBytesRead),
    writtenBytes: sum(tasks, blockBytesWritten) + sum(saved, (size) => size),
  };
}

function succeeded({ tasks }: StageReport): TaskReport[] {
  return tasks.filter(({ status }) => status === "succeeded");
}

function blockBytesRead({ shuffleRead, cacheRead }: TaskReport): number {
  return shuffleRead.bytes + cacheRead.bytes;
}

function blockBytesWritten({ shuffleWrite, cacheWrite }: TaskReport): number {
  return shuffleWrite.bytes + cacheWrite.bytes;
}

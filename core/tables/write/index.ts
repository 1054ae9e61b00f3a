import type { TaskResult } from "../../messages.ts";
import type { OpenQuery } from "../query.ts";

export interface TableFilesOutput {
  readonly kind: "tableFiles";
  readonly folder: string;
  readonly commitId: string;
}

/** Stages one partition's files for the driver to publish. */
export function writeTableFiles(
  query: OpenQuery,
  output: TableFilesOutput,
  partition: number,
): Promise<TaskResult> {
  return Promise.reject(new Error(`Not written yet: ${query.sql} ${output.folder} ${partition}`));
}

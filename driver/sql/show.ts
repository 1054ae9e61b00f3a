import type { Rows } from "./run.ts";

export interface ShowOptions {
  /** The most characters in a cell. `true` is 20, as in Spark, and `false` or 0 is no limit. */
  readonly truncate?: boolean | number;
  /** One line for each value, in place of a grid. */
  readonly vertical?: boolean;
  /** Rows to print. If there are more, a last line says so. */
  readonly limit?: number;
}

/** `rows` are as from `collect({ exact: true })`. The text ends with a newline. */
export function tableText({ columns, rows }: Rows, options: ShowOptions = {}): string {
  throw new Error(`Not written yet: ${columns.length} ${rows.length} ${options.limit}`);
}

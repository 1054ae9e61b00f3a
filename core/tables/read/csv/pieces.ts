/** A split's rows reach DuckDB as a file: of the bytes that they are, or parsed here and written anew. */
import { MIB } from "../../../limits.ts";
import { nameOf } from "../../../store/url.ts";
import type { Range, Text } from "../text/content.ts";
import type { Head } from "./head.ts";
import type { CsvPlan } from "./plan.ts";
import { isBare, isBlank, type Row } from "./rows.ts";

export interface Piece {
  readonly text: Text;
  readonly head: Head;
  readonly range: Range;
  /** The fields that a row may fill. */
  readonly width: number;
  /** A row of bare delimiters is a row of nulls, as is a blank line in a table of one column. */
  readonly keepsEmptyRows: boolean;
}

/** Spark and fanwise, which name their files so, write nothing else for a row of nulls. */
export function keepsEmptyRows({ name }: Text, plan: CsvPlan): boolean {
  return plan.keepsEmptyRows ?? /^part-\d{5}/.test(nameOf(name));
}

export function isPassedOver(row: Row, { head, keepsEmptyRows }: Piece): boolean {
  return (head.keys.length > 1 && isBlank(row)) || (!keepsEmptyRows && isBare(row));
}

/** A file that DuckDB can read. Its field at position 3 is `f3`. */
export interface Staged {
  readonly path: string;
  readonly bytes: number;
  /** The arguments of `read_csv` after the paths. */
  readonly options: string;
  readonly isLink?: boolean;
  /** It has only the wanted fields, and no row that is to be passed over. */
  readonly isNarrow?: boolean;
}

/** DuckDB's buffers are sized by the longest row that it is to take. */
export const ROW_BYTES = MIB;

export function readOptions(names: readonly string[], rowBytes: number): string {
  const columns = names.map((name) => `${name}: 'VARCHAR'`).join(", ");
  return `auto_detect = false, hive_partitioning = false, compression = 'none', columns = {${columns}},
    max_line_size = ${rowBytes}, buffer_size = ${Math.max(4 * ROW_BYTES, 2 * rowBytes)}`;
}

/** What stands for null where it is not in quotes. Other files have their `nullValues` applied later. */
export function savedNulls({ spelling }: CsvPlan): readonly string[] {
  return [...new Set(["", ...(spelling.isSaved ? spelling.nullValues : [])])];
}

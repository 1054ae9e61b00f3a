/** What the planner knows of files that hold a table. */
import type { Duck } from "../../../core/duck/engine.ts";
import type { Column } from "../../../core/sql/types.ts";
import type { FileSplit, FormatOptions, Label } from "../../../core/stage.ts";
import type { TableFormatName, TableScan } from "../../../core/tables/read/index.ts";
import type { Account } from "../../inputs/bad-rows-option.ts";
import type { ScanEnv } from "../../plan/scan.ts";

/** A read as the user asked for it. */
export interface TableRead {
  readonly format: TableFormatName;
  readonly paths: readonly string[];
  /** What relative paths start from. */
  readonly cwd: string;
  readonly options: FormatOptions;
  readonly label: Label;
  /** Set if the path is that of a named table. */
  readonly tableName?: string;
}

export interface SourceEnv extends ScanEnv {
  /** The driver's own. It can open only files in its folder, and serves other queries in between. */
  readonly duck: Duck;
  /** Set for a read that leaves bad rows out. */
  readonly badRows?: Account;
}

/** Files as they were listed once. A source never changes. */
export interface TableSource {
  /** With names that differ, also without regard to case. */
  readonly columns: readonly SourceColumn[];
  /** An estimate. */
  readonly rows: number;
  /** If set, every scan has `count` partitions, and partition `i` holds bucket `i`. */
  readonly bucketing?: Bucketing;
  /**
   * Present while types or the places to cut are guesses from a sample. A task that meets a wrong guess fails, the
   * driver calls this, and the query starts again on the source that it gives.
   */
  settle?(survey: TableSurvey): Promise<TableSource>;
  /** Whether `settle` may find columns that the sample did not show. */
  readonly mayGainColumns?: boolean;
  /** A schema or a manifest gives the columns, so `settle` changes none of them. */
  readonly hasSureColumns?: boolean;
  scan(request: ScanRequest): Promise<SourceScan>;
}

export interface SourceColumn extends Column {
  /** For estimates only. Dates count in days, timestamps in microseconds, and decimals by their value. */
  readonly min?: number;
  readonly max?: number;
  readonly distinct?: number;
  /** The average, of a value in memory. */
  readonly bytes?: number;
}

/** Rows lie in the partition that Spark's Murmur3 of these columns gives. */
export interface Bucketing {
  readonly columns: readonly string[];
  readonly count: number;
}

/** Runs a task on each list of splits, and gives the records of the reader's `survey`, in order. */
export type TableSurvey = (
  scan: TableScan,
  partitions: readonly (readonly FileSplit[])[],
) => Promise<unknown[]>;

export interface ScanRequest {
  /** Positions in the source's columns, rising. There may be none. */
  readonly columns: readonly number[];
  /** Every wanted row meets all of these. They serve to skip data: the query still applies them. */
  readonly predicates: readonly Predicate[];
}

export interface Predicate {
  /** A condition that always gives the same answer, in which the source's column at position 3 is `c3`. */
  readonly sql: string;
  /** The positions that it uses. */
  readonly columns: readonly number[];
  /** The same condition, where it compares one column with constants of its own type. */
  readonly test?: ColumnTest;
}

export type ColumnTest =
  /** `value` and `values` are SQL. */
  | { readonly kind: "=" | "<" | "<=" | ">" | ">="; readonly value: string }
  | { readonly kind: "in"; readonly values: readonly string[] }
  | { readonly kind: "isNull" | "isNotNull" };

export interface SourceScan {
  readonly scan: TableScan;
  /** At least one, though it may be empty. The files are not yet within reach of tasks on Lambda. */
  readonly partitions: readonly (readonly FileSplit[])[];
  /** Estimates of what the tasks will read, after skipping. */
  readonly rows: number;
  readonly bytes: number;
  /** For `explain`, such as "1 of 59 files". */
  readonly note?: string;
  /** What statistics show of the column of this name, if they bound all its values. */
  readonly spreadOf?: (column: string) => KeySpread | undefined;
}

/** Where the values of one column lie among the parts of a scan, such as its row groups. */
export interface KeySpread {
  readonly parts: readonly KeySpan[];
  /** The scan's rows in one more partition than there are `bounds`, which rise. Tasks know the column as `name`. */
  cutAt(bounds: readonly Key[], name: string): readonly (readonly FileSplit[])[];
}

export interface KeySpan {
  readonly rows: number;
  /** No value lies outside these. There are none if all are null. */
  readonly limits?: readonly [min: Key, max: Key];
  readonly mayHoldNull: boolean;
}

export interface Key {
  /** It casts to the column's type. */
  readonly text: string;
  /** JavaScript orders these as DuckDB orders the values. */
  readonly rank: bigint | string;
}

/** The half of a format that runs on the driver. It knows nothing of folders or manifests. */
export interface TableFormat {
  readonly optionNames: readonly string[];
  /** `files` are whole, and in order. `saved` are the columns that a manifest says all of them have. */
  open(
    files: readonly FileSplit[],
    options: FormatOptions,
    saved: readonly Column[] | undefined,
    env: SourceEnv,
    /** The rows of all the files, if manifests count them. */
    savedRows?: number,
    /** The columns that folders give. A schema may name them though the files lack them. */
    inFolders?: readonly string[],
  ): Promise<FileTable>;
}

export interface FileTable extends Pick<
  TableSource,
  "columns" | "rows" | "mayGainColumns" | "hasSureColumns"
> {
  settle?(survey: TableSurvey): Promise<FileTable>;
  scan(request: ScanRequest, layout: Layout): Promise<SourceScan>;
}

/** Which of a table's files a scan reads. */
export type Layout =
  /** The format cuts and packs them in order: into `count` partitions, or as many as their size calls for. */
  | { readonly kind: "free"; readonly files: readonly FileSplit[]; readonly count?: number }
  /** Each list is one partition. */
  | { readonly kind: "fixed"; readonly partitions: readonly (readonly FileSplit[])[] };

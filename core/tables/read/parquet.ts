/** Parquet in a task. The `SELECT` is kept plain, so that DuckDB pushes the query's filters and columns into its scan. */
import { mapConcurrently } from "../../concurrently.ts";
import { STORE_REQUESTS_AT_ONCE } from "../../limits.ts";
import { nameAt, quoteText, selectList, unionAll } from "../../sql/text.ts";
import type { FileSplit } from "../../stage.ts";
import { placeOf } from "../../store/rehearsal-store.ts";
import { isS3 } from "../../store/url.ts";
import { folderValue } from "./folder-columns.ts";
import type { TableReader, TableScan } from "./index.ts";
import { damageIn } from "./parquet-checksums.ts";
import { explainFault, unreadable } from "./parquet-faults.ts";
import { fetchCopies, linkFile } from "./parquet-files.ts";
import { detailOf } from "./parquet-stretch.ts";

// A type, not an interface, so that it counts as `FormatOptions`.
export type ParquetOptions = { readonly shapes: readonly Shape[] };

/** How some files with one schema hold the scan's columns. */
export interface Shape {
  /** How many columns the files have. */
  readonly width: number;
  /** For each column that is read from files, its position in them, or null where they lack it. */
  readonly positions: readonly (number | null)[];
  /** Positions whose statistics may be wrong. */
  readonly doubtful: readonly number[];
  /** Positions of `INT96` timestamps. */
  readonly int96: readonly number[];
  /** The statistics of a wanted column do not say if it holds NaN. */
  readonly mayHoldNan: boolean;
}

/** With the end excluded. */
export type ByteRange = readonly [start: number, end: number];

/** The `detail` of a split. */
export interface ParquetDetail {
  readonly shape: number;
  readonly rows: number;
  readonly bytes: number;
  /** Rising. Default: all. */
  readonly groups?: readonly number[];
  /** Set if only these rows of the groups are wanted. They count from the file's start, and the end is excluded. */
  readonly between?: readonly [number, number];
  /** With `groups`: the wanted rows of the file, counted in the same way. */
  readonly spans?: readonly (readonly [number, number])[];
  /** Of those rows, only the ones that meet this SQL, over the scan's columns `c0`, `c1` and so on. */
  readonly where?: string;
  /** What to fetch, if the file is out of the task's reach. */
  readonly ranges?: readonly ByteRange[];
  readonly hasBloomFilters?: boolean;
  /** Where the wanted pages lie, if their writer may have given them checksums. */
  readonly pages?: readonly ByteRange[];
}

export interface Opened {
  readonly split: FileSplit;
  readonly detail: ParquetDetail;
  readonly shape: Shape;
  /** Where DuckDB finds it. */
  readonly path: string;
}

/**
 * These find a top-N by a few columns, and get the others from a second scan that has no filter. It would run into
 * the holes of a copy, and DuckDB fails to plan it at all if the first scan uses a virtual column.
 */
const RESCANNING_OPTIMIZERS = ["late_materialization", "top_n_window_elimination"];

const DAY_MICROS = 86_400_000_000n;
const JULIAN_DAY_OF_1970 = 2_440_588n;

export const parquet: TableReader = {
  async read(scan, splits, site) {
    const { shapes } = scan.options as ParquetOptions;
    const { input } = site.runtime.metrics;
    const files = await mapConcurrently(splits, STORE_REQUESTS_AT_ONCE, async (split): Promise<Opened> => {
      const detail = detailOf(split);
      const shape = shapes[detail.shape];
      input.records += detail.rows;
      input.bytes += detail.bytes;
      const path = isS3(placeOf(split)) ? site.newPath() : await linkFile(split, site);
      return { split, detail, shape, path };
    });
    await fetchCopies(
      files.filter(({ split }) => isS3(placeOf(split))),
      site,
    );
    for (const { split, path, detail } of files) {
      const damage = detail.pages && damageIn(path, detail.pages);
      if (damage) throw unreadable(split.name ?? split.url, new Error(damage));
    }
    const runs: Opened[][] = [];
    for (const [at, file] of files.entries()) {
      const last = files[at - 1] as Opened | undefined;
      // Whole files of one shape share a scan, which opens them one at a time.
      if (last?.shape === file.shape && [last, file].every(isWhole)) runs[runs.length - 1].push(file);
      else runs.push([file]);
    }
    if (scan.fromFolders || files.some((file) => whereOf(file) !== "" || file.detail.where))
      await site.disableOptimizers(RESCANNING_OPTIMIZERS);
    site.explainers.push((error) => explainFault(error, files, (file) => selectOf([file], scan), site));
    return unionAll(runs.map((run) => selectOf(run, scan)));
  },
};

function isWhole({ detail }: Opened): boolean {
  return !detail.groups && !detail.between && !detail.where;
}

function selectOf(files: readonly Opened[], { columns, fromFolders }: TableScan): string {
  const [{ shape, detail }] = files;
  const splits = files.map(({ split }) => split);
  let inFiles = 0;
  const items = columns.map(({ type }, at) => {
    const inFolders = fromFolders?.[at] ?? null;
    if (inFolders !== null) return `${folderValue(splits, "file_index", inFolders, type)} AS ${nameAt(at)}`;
    return `CAST(${fileValue(shape, shape.positions[inFiles++])} AS ${type}) AS ${nameAt(at)}`;
  });
  // With every column renamed, none can hide a virtual one such as `file_row_number`.
  const names = Array.from({ length: shape.width }, (_, at) => `f${at}`);
  const paths = files.map(({ path }) => quoteText(path));
  // Most writers leave NaN out of the maximum, and unless told so DuckDB skips row groups that hold one.
  const from = `read_parquet([${paths.join(", ")}], hive_partitioning = false, can_have_nan = true)`;
  const rows = `SELECT ${selectList(items)} FROM ${from} AS t(${names.join(", ")})${whereOf(files[0])}`;
  return detail.where ? `SELECT * FROM (${rows}) WHERE ${detail.where}` : rows;
}

function fileValue({ doubtful, int96 }: Shape, position: number | null): string {
  if (position === null) return "NULL";
  // DuckDB believes any statistics, and has no switch for that. It cannot see through a lambda.
  const value = doubtful.includes(position)
    ? `list_transform([f${position}], lambda v: v)[1]`
    : `f${position}`;
  return int96.includes(position) ? withSignedDay(value) : value;
}

/**
 * An `INT96` counts days from 4714 BC. Spark's count wraps to a negative one after the year 287,000 or so, and DuckDB
 * takes it for unsigned. That adds 2³² days, modulo 2⁶⁴ microseconds, and gives a time before the count's start.
 */
function withSignedDay(value: string): string {
  const micros = `(CAST(epoch_us(${value}) AS HUGEINT) - ${(2n ** 32n * DAY_MICROS) % 2n ** 64n})`;
  const wrapped = `${micros} + CASE WHEN ${micros} < ${-(2n ** 63n)} THEN ${2n ** 64n} ELSE 0 END`;
  return `CASE WHEN ${value} < make_timestamp(${-JULIAN_DAY_OF_1970 * DAY_MICROS})
    THEN make_timestamp(CAST(${wrapped} AS BIGINT)) ELSE ${value} END`;
}

function whereOf({ shape, detail: { groups, between } }: Opened): string {
  const conditions: string[] = [];
  if (groups) {
    const [first, last] = [groups[0], groups[groups.length - 1]];
    const which = last - first < groups.length ? `BETWEEN ${first} AND ${last}` : `IN (${groups.join(", ")})`;
    conditions.push(`file_row_group_number ${which}`);
    // DuckDB would answer `max` from the statistics, with NaN where there only may be one. Any such filter stops that.
  } else if (shape.mayHoldNan || between) conditions.push("file_row_group_number >= 0");
  if (between) conditions.push(`file_row_number >= ${between[0]} AND file_row_number < ${between[1]}`);
  return conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "";
}

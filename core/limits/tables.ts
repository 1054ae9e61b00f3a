// Reading Parquet, and writing and committing tables.
import { KIB, MIB } from "./units.ts";

/** The most for a task that reads Parquet, counting the wanted columns before compression. DuckDB streams them. */
export const PARQUET_SCAN_BYTES_MAX = 256 * MIB;
/** Opening a Parquet file takes about as long as reading this much of it. */
export const PARQUET_FILE_COST_BYTES = 256 * KIB;
/** One request for a range of a Parquet file. Several run at once. */
export const PARQUET_FETCH_BYTES_MAX = 8 * MIB;
export const PARQUET_FOOTER_BYTES_MAX = 64 * MIB;
/** Footers of a saved table that are read for the planner's estimates. */
export const PARQUET_FOOTERS_SAMPLED = 64;

/** Times that a folder is listed or an object read, or a manifest switched, while other writers keep changing it. */
export const LISTING_TRIES = 5;
export const COMMIT_TRIES = 50;
/** Ids of the latest commits that a manifest keeps. */
export const COMMIT_IDS_KEPT = 100;
/** Long rows end a Parquet row group at this size, before it has DuckDB's usual number of them. */
export const ROW_GROUP_BYTES_MAX = 128 * MIB;
/** Files that one task may write, which bounds its reply. */
export const TASK_FILES_MAX = 100_000;
/** For up to this many files, one pass over a task's rows for each is quicker than sorting them. */
export const UNSORTED_FILES_MAX = 8;
/** Files that one task, or the driver, uploads at once. Each holds a few parts in memory. */
export const UPLOADS_AT_ONCE = 8;
/** The longest name of a local file or folder. */
export const FILE_NAME_BYTES_MAX = 255;
/** Escaped, a table's name takes up to three times this, and must fit the name of a folder. */
export const TABLE_NAME_BYTES_MAX = 80;

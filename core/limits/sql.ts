// DataFrames and queries.
import { MIB } from "./units.ts";

/** Levels of lists, structs and maps inside one column that is made from JavaScript values. */
export const COLUMN_DEPTH_MAX = 64;
/** Columns, or fields of one struct, that `toDF` makes unasked. More are most likely the keys of a dictionary. */
export const INFERRED_COLUMNS_MAX = 2000;
/** Values that a `PIVOT` finds in one column. As in Spark. */
export const PIVOT_VALUES_MAX = 10_000;
/** The greatest fraction of a DataFrame's sample with replacement, whose SQL grows with it. */
export const SAMPLE_COPIES_MAX = 1_000;

/** The driver's DuckDB only binds queries and looks at samples. */
export const DRIVER_DUCK_MEMORY_MB = 1024;
/** The most that each reducer of a SQL shuffle that names no count gets, as a share of a task's memory. */
export const SQL_REDUCER_MEMORY_SHARE = 1 / 16;
/** A side of a join that the planner sends to every task unasked, as a share of a task's memory. */
export const BROADCAST_MEMORY_SHARE = 1 / 16;
/** Every task reads a table of up to this size for itself, which is quicker than a stage that hands it out. */
export const REREAD_BYTES_MAX = 4 * MIB;

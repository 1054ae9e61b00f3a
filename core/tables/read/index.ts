import type { Column } from "../../sql/types.ts";
import type { Batches, FileSplit, FormatOptions } from "../../stage.ts";
import type { Intake } from "../../task/intake.ts";
import type { Site } from "../site.ts";
import type { TableFormatName } from "../table-formats.ts";
import { csv } from "./csv.ts";
import { json } from "./json.ts";
import { parquet } from "./parquet.ts";

export type { TableFormatName };

/** What every task of a scan is told. */
export interface TableScan {
  readonly format: TableFormatName;
  /** The columns to give, in this order. */
  readonly columns: readonly Column[];
  /** What the format's half on the driver has settled. */
  readonly options: FormatOptions;
  /** For each column, its position in a split's `folderValues`, or null if files hold it. */
  readonly fromFolders?: readonly (number | null)[];
}

/** The half of a format that runs in tasks. */
export interface TableReader {
  /**
   * A `SELECT` of the splits' rows in order, with exactly the scan's columns and types, or any one column if it has
   * none. It may be run once, or never. Adds to the task's `input` metrics. A reader that loads the rows first stops
   * at a split that `intake` refuses.
   */
  read(scan: TableScan, splits: readonly FileSplit[], site: Site, intake?: Intake): Promise<string>;
  /** Records for the driver about the splits, from which it settles what it had guessed. */
  survey?(scan: TableScan, splits: readonly FileSplit[], site: Site): Batches;
}

export const READERS: Readonly<Record<TableFormatName, TableReader>> = { csv, json, parquet };

export function readTable(
  scan: TableScan,
  splits: readonly FileSplit[],
  site: Site,
  intake?: Intake,
): Promise<string> {
  return READERS[scan.format].read(scan, splits, site, intake);
}

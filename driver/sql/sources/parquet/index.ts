/** Parquet on the driver. All that it knows comes from footers, so nothing is a guess. */
import { FanwiseError } from "../../../../core/errors.ts";
import { PARQUET_FOOTERS_SAMPLED } from "../../../../core/limits.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import type { TableFormat } from "../source.ts";
import { withEstimates } from "./estimates.ts";
import { readFooters } from "./read-footers.ts";
import { planScan } from "./scan.ts";
import { settleColumns } from "./schema.ts";

export const parquet: TableFormat = {
  optionNames: [],

  async open(listed, _options, saved, env, savedRows) {
    // An empty object is a marker, or what a failed writer left.
    const files = listed.filter(({ size }) => size > 0);
    if (files.length === 0 && saved === undefined) {
      throw new FanwiseError(
        "BAD_INPUT",
        `${listed.length > 0 ? `${listed[0].url} is empty, and the` : "The"} path holds no Parquet file, ` +
          "so the table's columns are not known. Check the path, and that the write has ended.",
      );
    }
    const footers = await readFooters(saved && savedRows !== undefined ? sampleOf(files) : files, env);
    const columns = saved ?? settleColumns(files, footers);
    const rows = savedRows ?? footers.reduce((sum, footer) => sum + footer.rows, 0);
    return {
      columns: columns.map((column) => withEstimates(column, footers, rows)),
      rows,
      scan: (request, layout) => planScan(columns, request, layout, env),
    };
  },
};

/** Where a manifest gives columns and rows, footers serve only estimates. A folder that a filter may skip is left alone. */
function sampleOf(files: readonly FileSplit[]): FileSplit[] {
  const step = Math.ceil(files.length / PARQUET_FOOTERS_SAMPLED);
  return files.filter(
    ({ folderValues }, at) => !folderValues && (at % step === 0 || at === files.length - 1),
  );
}

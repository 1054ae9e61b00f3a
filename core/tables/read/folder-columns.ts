/** Adds the columns whose values are in the names of folders to what a format reads from the files. */
import { nameAt, quoteText } from "../../sql/text.ts";
import type { Column } from "../../sql/types.ts";
import type { FileSplit } from "../../stage.ts";
import type { TableScan } from "./index.ts";

export function columnsInFiles({ columns, fromFolders }: TableScan): readonly Column[] {
  return columns.filter((_, at) => (fromFolders?.[at] ?? null) === null);
}

/** `index` is SQL for the position of a row's split, and `position` that of the column in its `folderValues`. */
export function folderValue(
  splits: readonly FileSplit[],
  index: string,
  position: number,
  type: string,
): string {
  const values = splits.map(({ folderValues }) => {
    const value = folderValues?.[position] ?? null;
    return `CAST(${value === null ? "NULL" : quoteText(value)} AS ${type})`;
  });
  if (values.every((value) => value === values[0])) return values[0] ?? `CAST(NULL AS ${type})`;
  return `[${values.join(", ")}][CAST(${index} AS BIGINT) + 1]`;
}

/** `from` is an item of `FROM`, which has `columnsInFiles` as `c0`, `c1` and so on. */
export function withFolders(
  scan: TableScan,
  splits: readonly FileSplit[],
  from: string,
  index: string,
): string {
  if (scan.fromFolders === undefined) return `SELECT * FROM ${from}`;
  let inFiles = 0;
  const items = scan.fromFolders.map((position, at) => {
    const value =
      position === null
        ? `t.${nameAt(inFiles++)}`
        : folderValue(splits, "t.split", position, scan.columns[at].type);
    return `${value} AS ${nameAt(at)}`;
  });
  return `SELECT ${items.join(", ")} FROM (SELECT *, ${index} AS split FROM ${from}) AS t`;
}

/** SQL for the position of the split that the row numbered `row` is from, given the number of each one's first row. */
export function splitOfRow(row: string, firsts: readonly number[], from = 0, to = firsts.length): string {
  if (to - from <= 1) return String(from);
  const middle = (from + to) >> 1;
  const [below, above] = [splitOfRow(row, firsts, from, middle), splitOfRow(row, firsts, middle, to)];
  return `CASE WHEN ${row} < ${firsts[middle]} THEN ${below} ELSE ${above} END`;
}

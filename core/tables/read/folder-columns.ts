/** Adds the columns whose values are in the names of folders to what a format reads from the files. */
import { nameAt, quoteText, subquery, unionAll } from "../../sql/text.ts";
import type { FileSplit } from "../../stage.ts";
import type { Site } from "../site.ts";
import type { TableReader, TableScan } from "./index.ts";

export function folderValueSql(value: string | null, type: string): string {
  return `CAST(${value === null ? "NULL" : quoteText(value)} AS ${type})`;
}

export async function readWithFolders(
  reader: TableReader,
  { fromFolders = [], ...scan }: TableScan,
  splits: readonly FileSplit[],
  site: Site,
): Promise<string> {
  const inFiles = { ...scan, columns: scan.columns.filter((_, at) => fromFolders[at] === null) };
  const names = fromFolders.flatMap((position, at) => (position === null ? [nameAt(at)] : []));
  const runs: { items: string; splits: FileSplit[] }[] = [];
  for (const split of splits) {
    const itemAt = (position: number | null, at: number): string =>
      position === null
        ? nameAt(at)
        : `${folderValueSql(split.folderValues?.[position] ?? null, scan.columns[at].type)} AS ${nameAt(at)}`;
    const items = fromFolders.map(itemAt).join(", ");
    if (runs.at(-1)?.items !== items) runs.push({ items, splits: [] });
    runs[runs.length - 1].splits.push(split);
  }
  const selects: string[] = [];
  for (const run of runs)
    selects.push(`SELECT ${run.items} FROM ${subquery(await reader.read(inFiles, run.splits, site), names)}`);
  return unionAll(selects);
}

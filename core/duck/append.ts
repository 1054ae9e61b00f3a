import type { Column } from "../sql/types.ts";
import type { Batches } from "../stage.ts";
import type { Site } from "../tables/site.ts";

/** Puts records in a temporary table, and gives a `SELECT` of them in order, with exactly these columns. */
export function loadRecords(site: Site, records: Batches, columns: readonly Column[]): Promise<string> {
  return Promise.reject(
    new Error(`Not written yet: ${site.duck.folder} ${typeof records} ${columns.length}`),
  );
}

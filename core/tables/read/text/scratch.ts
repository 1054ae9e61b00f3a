import { closeSync, openSync, writeSync } from "node:fs";
import type { Duck } from "../../../duck/engine.ts";
import { noRows } from "../../../sql/text.ts";
import type { Column } from "../../../sql/types.ts";
import type { Site } from "../../site.ts";

/** Where text is handed to DuckDB: a task's `Site`, or the driver's own database for a sample. */
export interface Scratch {
  readonly duck: Duck;
  newPath(extension: string): string;
  link?(file: string, extension: string): string;
}

/** Resolves to the number of bytes. */
export async function writeChunks(path: string, chunks: AsyncIterable<Buffer>): Promise<number> {
  const fd = openSync(path, "w");
  let bytes = 0;
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) at += writeSync(fd, chunk, at);
      bytes += chunk.length;
    }
  } finally {
    closeSync(fd);
  }
  return bytes;
}

/**
 * A table for the rows of a read. They are loaded before the query starts: if they were read as it runs, DuckDB would
 * move its filters ahead of the checks, or stop early, and a row that proves a guess wrong could go unseen.
 */
export async function newRowsTable(site: Site, columns: readonly Column[]): Promise<string> {
  const table = site.newTable();
  await site.duck.run(`CREATE TEMP TABLE ${table} AS ${noRows(columns.map(({ type }) => type))}`);
  return table;
}

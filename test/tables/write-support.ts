import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { namesIn } from "../catalog/support.ts";

const connection = await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();
await connection.run("SET TimeZone = 'UTC'");

/** The rows that plain DuckDB gives, as arrays. Numbers of 64 bits and more are strings. */
export async function duckRows(sql) {
  return (await connection.runAndReadAll(sql)).getRowsJson();
}

export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, "_fanwise.json"), "utf8"));

/** The paths of a folder's data files. */
export const partsIn = (folder) => namesIn(folder).filter((name) => !/^_[^/]*$/.test(name));

/** The rows of a frame as arrays, in the order of their text. */
export async function rowsOf(frame) {
  return inOrder((await frame.collect()).map(Object.values));
}

export function inOrder(rows) {
  return rows.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
}

export const layout = JSON.parse(
  readFileSync(join(import.meta.dirname, "../fixtures/golden/layout.json"), "utf8"),
);

import { join } from "node:path";
import { TPCH_TABLES } from "../../bench/data/tpch.ts";
import { quoteText } from "../../core/sql/text.ts";
import { openDuckDB } from "./duckdb.ts";

/** Single-node DuckDB, with a view of each TPC-H table in the folder. */
export async function tpchDuckDB(folder: string) {
  const duckdb = await openDuckDB();
  for (const table of TPCH_TABLES)
    await duckdb.run(`CREATE VIEW ${table} AS FROM ${quoteText(join(folder, `${table}.parquet`))}`);
  return duckdb;
}

/** Each TPC-H query has at most one ORDER BY, at its end, and that names columns of the answer. */
export function sortKeysOf(sql: string): string[] {
  const [, keys = ""] = sql.split("ORDER BY");
  return keys.match(/\b[a-z_]+\b/g) ?? [];
}

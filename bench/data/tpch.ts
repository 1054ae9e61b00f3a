import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { quoteText } from "../../core/sql/text.ts";
import { cachedFile } from "../cache.ts";
import { runSql } from "./run-sql.ts";

export const TPCH_TABLES = [
  "customer",
  "lineitem",
  "nation",
  "orders",
  "part",
  "partsupp",
  "region",
  "supplier",
] as const;

/** A cached folder with `TABLE.parquet` for each table, and `queries.json`. Scale 1 has 6 million line items. */
export function tpchFolder(scale: number): string {
  return cachedFile(`tpch-${scale}`, (folder) => {
    const raw = join(folder, "raw");
    mkdirSync(raw, { recursive: true });
    const file = (parent: string, table: string): string => quoteText(join(parent, `${table}.parquet`));
    const queries = runSql(
      [
        `CALL dbgen(sf = ${scale})`,
        ...TPCH_TABLES.map((table) => `COPY ${table} TO ${file(raw, table)}`),
        "SELECT query FROM tpch_queries() ORDER BY query_nr",
      ],
      "duckdb-tpch",
    ).map((query) => query.replace(/;\s*$/, ""));
    writeFileSync(join(folder, "queries.json"), JSON.stringify(queries, undefined, 2));
    // Written again, to have the encodings and row groups of the release that fanwise uses.
    runSql(TPCH_TABLES.map((table) => `COPY (FROM ${file(raw, table)}) TO ${file(folder, table)}`));
    rmSync(raw, { recursive: true });
  });
}

/** The 22 queries in order, with the specification's validation parameters. */
export function tpchQueries(folder: string): string[] {
  return JSON.parse(readFileSync(join(folder, "queries.json"), "utf8")) as string[];
}

/** The tables of the random queries. Their keys overlap, in different types. */
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { quoteText } from "../../core/sql/text.ts";
import { Draw, type Kind } from "./random-draw.ts";

export interface Table {
  readonly name: string;
  readonly rows: number;
  readonly files: number;
  /** The share of values that are null, and of the others that are their kind's first value. */
  readonly nulls: number;
  readonly skew: number;
  /** The types of `k` and `v`, `r`, and `t`. */
  readonly types: readonly [int: string, real: string, time: string];
}

export const TABLES: readonly Table[] = [
  { name: "mixed", rows: 40, files: 4, nulls: 0.15, skew: 0, types: ["INTEGER", "DOUBLE", "DATE"] },
  {
    name: "skewed",
    rows: 30,
    files: 3,
    nulls: 0.1,
    skew: 0.7,
    types: ["BIGINT", "DECIMAL(9,2)", "TIMESTAMP"],
  },
  { name: "filled", rows: 12, files: 2, nulls: 0, skew: 0, types: ["SMALLINT", "DECIMAL(18,3)", "DATE"] },
  { name: "sparse", rows: 7, files: 7, nulls: 0.5, skew: 0, types: ["BIGINT", "FLOAT", "TIMESTAMP"] },
  { name: "vacant", rows: 0, files: 1, nulls: 0, skew: 0, types: ["INTEGER", "DOUBLE", "DATE"] },
];

export const COLUMNS: Readonly<Record<string, Kind>> = {
  k: "int",
  v: "int",
  r: "real",
  s: "text",
  t: "time",
  b: "bool",
};

/** Negative numbers hash differently in each width. The long texts are alike in the 12 bytes that DuckDB inlines. */
export const LITERALS = {
  int: ["-1", "-5", "-2", "0", "1", "2", "3", "4", "7"],
  real: ["-1.0", "-5.0", "-0.25", "0.0", "1.0", "1.5", "2.0", "3.75"],
  text: ["'a'", "''", "'A'", "'b'", "'it''s'", "'é'", "'a rather long text'", "'a rather long tale'"],
  time: ["1970-01-01", "1969-12-31", "2024-02-29", "2024-03-01", "2024-12-31"].map((day) => `DATE '${day}'`),
  bool: ["true", "false"],
};

/** Values that only some types have. */
const SPECIALS = {
  DOUBLE: ["'-0.0'", "'NaN'"],
  FLOAT: ["'-0.0'"],
  TIMESTAMP: ["TIMESTAMP '2024-02-29 12:30:00'"],
};

/** Makes the tables in DuckDB. Their rows are the same for any `order`, which only stirs them. */
export async function createTables(duckdb, order = 0) {
  for (const [index, { name, rows, nulls, skew, types }] of TABLES.entries()) {
    const draw = new Draw(index + 1);
    const [int, real, time] = types;
    const typeOf = { int, real, time, text: "VARCHAR", bool: "BOOLEAN" };
    const cell = (kind) => {
      const values = [...LITERALS[kind], ...(SPECIALS[typeOf[kind]] ?? [])];
      const value = draw.chance(nulls) ? "NULL" : draw.chance(skew) ? values[0] : draw.pick(values);
      return `CAST(${value} AS ${typeOf[kind]})`;
    };
    const all = Array.from({ length: rows }, () => `(${Object.values(COLUMNS).map(cell)})`);
    const columns = Object.entries(COLUMNS).map(([column, kind]) => `${column} ${typeOf[kind]}`);
    await duckdb.run(`CREATE TABLE ${name} (${columns})`);
    const stirred = order === 0 ? all : new Draw(order).some(all, rows, rows);
    if (rows > 0) await duckdb.run(`INSERT INTO ${name} VALUES ${stirred}`);
  }
}

/** Writes each table as a folder of Parquet files. With no column to sort by, equal keys start in different tasks. */
export async function writeTables(duckdb, folder: string, sortedBy?: string) {
  for (const { name, files } of TABLES) {
    mkdirSync(join(folder, name), { recursive: true });
    for (let file = 0; file < files; file++) {
      const path = quoteText(join(folder, name, `${file}.parquet`));
      const own = sortedBy
        ? `QUALIFY ntile(${files}) OVER (ORDER BY ${sortedBy}, rowid) = ${file + 1}`
        : `WHERE rowid % ${files} = ${file}`;
      await duckdb.run(`COPY (FROM ${name} ${own}) TO ${path}`);
    }
  }
}

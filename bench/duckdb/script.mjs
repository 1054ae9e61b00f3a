// What the scripts in this folder share. They are plain JavaScript, so that no compiler's time is counted as DuckDB's.
import { DuckDBDateValue, DuckDBDecimalValue, DuckDBInstance } from "@duckdb/node-api";

/** A script's one argument is JSON. */
export const args = JSON.parse(process.argv[2]);

const instance = await DuckDBInstance.create(":memory:", {
  threads: args.threads,
  autoinstall_known_extensions: "false",
});
const connection = await instance.connect();

/** Rows as arrays of values that JSON can hold. */
export async function query(sql, parameters) {
  const rows = (await connection.runAndReadAll(sql, parameters)).getRows();
  return rows.map((row) => row.map(plain));
}

function plain(value) {
  if (value instanceof DuckDBDecimalValue) return Number(String(value));
  if (value instanceof DuckDBDateValue) return String(value);
  return typeof value === "bigint" ? Number(value) : value;
}

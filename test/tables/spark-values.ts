import { quoteText } from "../../core/sql/text.ts";

const TYPES = { int: "INTEGER", string: "VARCHAR", binary: "BLOB", timestamp: "TIMESTAMP WITH TIME ZONE" };

/** A value as the golden files write it, as SQL with its DuckDB type. */
export function sparkValue(sparkType, value) {
  const type = TYPES[sparkType] ?? sparkType.toUpperCase();
  const text = value === null ? "NULL" : type === "BLOB" ? `unhex('${value}')` : quoteText(String(value));
  return { sql: `CAST(${text} AS ${type})`, type };
}

/**
 * The formats of DataFrames, and what users call them. Each needs a reader for tasks, a writer, a source for the driver
 * and options for SQL. The compiler points at those four tables when a name is added here.
 */
export const TABLE_FORMATS = {
  parquet: { extensions: ["parquet", "parq", "pq"], functions: ["read_parquet", "parquet_scan"] },
  csv: { extensions: ["csv", "tsv"], functions: ["read_csv", "read_csv_auto"] },
  json: {
    extensions: ["json", "jsonl", "ndjson"],
    functions: ["read_json", "read_json_auto", "read_ndjson", "read_ndjson_auto"],
  },
};

export type TableFormatName = keyof typeof TABLE_FORMATS;

export const TABLE_FORMAT_NAMES = Object.keys(TABLE_FORMATS) as readonly TableFormatName[];

/** The format of each extension of a file, or of each function of SQL. */
export function formatsBy(kind: "extensions" | "functions"): ReadonlyMap<string, TableFormatName> {
  return new Map(TABLE_FORMAT_NAMES.flatMap((name) => TABLE_FORMATS[name][kind].map((each) => [each, name])));
}

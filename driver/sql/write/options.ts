/** The options of `df.write`, under Spark's names. */
import type { TableFormatName } from "../../../core/tables/read/index.ts";
import { type CsvDialect, type FileSettings, WRITERS } from "../../../core/tables/write/formats.ts";
import type { Call } from "../../api/call.ts";
import type { SavedTable } from "../../catalog/manifest.ts";

export interface WriteOptions {
  /** Parquet takes all of them, CSV and JSON only gzip. @default - snappy for Parquet, otherwise none */
  readonly compression?: "none" | "uncompressed" | "snappy" | "gzip" | "zstd" | "lz4";
  /** A task starts another file after this many rows. @default - no limit */
  readonly maxRecordsPerFile?: number;
  /** `"dynamic"` makes the mode `overwrite` mean `overwritePartitions`. @default "static" */
  readonly partitionOverwriteMode?: "static" | "dynamic";
}

export interface CsvWriteOptions extends WriteOptions {
  /** @default true */
  readonly header?: boolean;
  /** @default "," */
  readonly delimiter?: string;
  /** Another name for `delimiter`. */
  readonly sep?: string;
  /** @default '"' */
  readonly quote?: string;
  /** What stands before a quote inside a quoted field. @default - a second quote */
  readonly escape?: string;
  /** What is written for null. @default - nothing, while the empty string is `""` */
  readonly nullValue?: string;
  /** Puts `'` before text and column names that a spreadsheet would run as a formula. @default false */
  readonly escapeFormulas?: boolean;
}

export type GivenOptions = readonly (readonly [name: string, value: unknown])[];

export interface SettledOptions {
  readonly settings: FileSettings;
  readonly escapesFormulas?: true;
  readonly maxRecordsPerFile?: number;
}

const COMMON = ["compression", "maxRecordsPerFile", "partitionOverwriteMode"];
const OF_CSV = ["header", "delimiter", "quote", "escape", "nullValue", "escapeFormulas"];
const PLAIN_CSV: CsvDialect = { header: true, delimiter: ",", quote: '"', escape: '"' };

/** As in Spark, names may be in any case, and the last value of one counts. */
export function byName(given: GivenOptions): Record<string, unknown> {
  const nameOf = (name: string): string =>
    /^sep$/i.test(name)
      ? "delimiter"
      : ([...COMMON, ...OF_CSV].find((each) => each.toLowerCase() === name.toLowerCase()) ?? name);
  return Object.fromEntries(
    given.filter(([, value]) => value !== undefined).map(([name, value]) => [nameOf(name), value]),
  );
}

export function isDynamic(
  call: Call,
  { partitionOverwriteMode = "static" }: Record<string, unknown>,
): boolean {
  return (
    call.oneOf(lowered(partitionOverwriteMode), "partitionOverwriteMode", ["static", "dynamic"]) === "dynamic"
  );
}

/** `saved` is the table that is added to. It stands in for the defaults. */
export function settleOptions(
  call: Call,
  format: TableFormatName,
  given: Record<string, unknown>,
  saved?: SavedTable,
): SettledOptions {
  call.options(given, format === "csv" ? [...COMMON, ...OF_CSV] : COMMON);
  const { compressions } = WRITERS[format];
  const named = lowered(given.compression ?? compressions[0]);
  const compression = call.oneOf(named === "uncompressed" ? "none" : named, "compression", compressions);
  const { maxRecordsPerFile: most = 0, escapeFormulas = saved?.escapesFormulas ?? false } = given;
  const rows = typeof most === "string" && /^\d+$/.test(most) ? Number(most) : most;
  return {
    settings: {
      format,
      compression: compression as FileSettings["compression"],
      dialect:
        format === "csv" ? dialectOf(call, given, saved?.options as CsvDialect | undefined) : undefined,
    },
    escapesFormulas: flagOf(call, escapeFormulas, "escapeFormulas") || undefined,
    maxRecordsPerFile: call.whole(rows, "maxRecordsPerFile", 0) || undefined,
  };
}

function dialectOf(call: Call, given: Record<string, unknown>, saved: CsvDialect | undefined): CsvDialect {
  const sign = (name: "delimiter" | "quote" | "escape", otherwise: string): string => {
    const value = given[name] === "\\t" ? "\t" : (given[name] ?? otherwise);
    call.expect(
      typeof value === "string" && /^[\t -~]$/.test(value),
      `one ASCII character for ${name}`,
      value,
    );
    return value;
  };
  const base = saved ?? PLAIN_CSV;
  const [delimiter, quote] = [sign("delimiter", base.delimiter), sign("quote", base.quote)];
  const escape = sign("escape", saved?.escape ?? quote);
  call.expect(
    delimiter !== quote && delimiter !== escape,
    "a delimiter other than its quote and escape",
    delimiter,
  );
  const { header = base.header, nullValue = base.nullValues?.[0] ?? "" } = given;
  call.expect(
    typeof nullValue === "string" &&
      ![delimiter, quote, escape, "\n", "\r", "\0"].some((each) => nullValue.includes(each)),
    "text with no delimiter, quote, escape or line end for nullValue",
    nullValue,
  );
  return {
    header: flagOf(call, header, "header"),
    delimiter,
    quote,
    escape,
    ...(nullValue !== "" && { nullValues: [nullValue] }),
  };
}

function flagOf(call: Call, value: unknown, name: string): boolean {
  const flag = lowered(value);
  return call.flag(flag === "true" || flag === "false" ? flag === "true" : value, name);
}

function lowered(value: unknown): unknown {
  return typeof value === "string" ? value.toLowerCase() : value;
}

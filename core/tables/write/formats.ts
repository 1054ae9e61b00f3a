/** How DuckDB is told to write each format. */
import { duckMessage } from "../../duck/errors.ts";
import { FanwiseError } from "../../errors.ts";
import { rowGroupBytes } from "../../memory-plan.ts";
import { quoteName, quoteText } from "../../sql/text.ts";
import { type Column, parseType, typesIn } from "../../sql/types.ts";
import type { TableFormatName } from "../read/index.ts";
import { holdsJson, objectText } from "./json-text.ts";
import { storedInCsv, storedInJson, storedInParquet, WIDE_INTEGERS } from "./stored-values.ts";

export type Compression = "none" | "snappy" | "gzip" | "zstd" | "lz4";

/** The reader of CSV takes these as they are. */
export type CsvDialect = {
  readonly header: boolean;
  readonly delimiter: string;
  readonly quote: string;
  readonly escape: string;
  /** What is written for null, if not the empty field. */
  readonly nullValues?: readonly [string];
};

export interface FileSettings {
  readonly format: TableFormatName;
  readonly compression: Compression;
  readonly dialect?: CsvDialect;
}

export interface TableWriter {
  /** The first is the default. */
  readonly compressions: readonly Compression[];
  extension(settings: FileSettings): string;
  /** SQL for a value as it goes into the file. A cast to `type` gives it back. */
  stored(value: string, type: string): string;
  /** SQL for a whole row as one line, if the columns call for that in place of `stored`. */
  line?(columns: readonly (Column & { readonly sql: string })[]): string | undefined;
  copyOptions(settings: FileSettings, columns: readonly Column[], memoryMb: number): string[];
  explain?(error: unknown, columns: readonly Column[]): FanwiseError | undefined;
}

const SUFFIXES = { none: "", snappy: ".snappy", gzip: ".gz", zstd: ".zstd", lz4: ".lz4raw" };

const parquet: TableWriter = {
  compressions: ["snappy", "zstd", "gzip", "lz4", "none"],
  extension: ({ compression }) => `${SUFFIXES[compression]}.parquet`,
  stored: storedInParquet,
  copyOptions: ({ compression }, _, memoryMb) => [
    `FORMAT parquet, ROW_GROUP_SIZE_BYTES ${rowGroupBytes(memoryMb)}`,
    `COMPRESSION ${compression === "none" ? "uncompressed" : compression}`,
  ],
  explain(error, columns) {
    const message = duckMessage(error);
    const wide = columns.filter(({ type }) =>
      typesIn(parseType(type)).some((tree) => tree.kind === "scalar" && WIDE_INTEGERS.includes(tree.name)),
    );
    if (wide.length === 0 || !/^Conversion Error: .*\d{39}.*DECIMAL\(38,0\)/.test(message)) return undefined;
    return new FanwiseError(
      "BAD_RECORD",
      `Parquet holds integers of up to 38 digits, and ${wide.map(({ name }) => name).join(" or ")} has a longer ` +
        `one. Cast the column to VARCHAR. ${message}`,
    );
  },
};

const csv: TableWriter = {
  compressions: ["none", "gzip"],
  extension: ({ compression }) => `.csv${SUFFIXES[compression]}`,
  stored: storedInCsv,
  copyOptions({ compression, dialect }, columns) {
    const { header, delimiter, quote, escape, nullValues: [nullText] = [""] } = dialect as CsvDialect;
    const texts = columns.filter(({ type }) => holdsText(type));
    return [
      `FORMAT csv, COMPRESSION ${compression}, HEADER ${header}, DELIMITER ${quoteText(delimiter)}`,
      `QUOTE ${quoteText(quote)}, ESCAPE ${quoteText(escape)}, NULLSTR ${quoteText(nullText)}`,
      // DuckDB would leave the empty string bare, and readers take an empty field for null.
      ...(nullText !== "" && texts.length > 0
        ? [`FORCE_QUOTE (${texts.map(({ name }) => quoteName(name)).join(", ")})`]
        : []),
    ];
  },
};

const json: TableWriter = {
  compressions: ["none", "gzip"],
  extension: ({ compression }) => `.json${SUFFIXES[compression]}`,
  stored: storedInJson,
  line: (columns) => (columns.some(({ type }) => holdsJson(type)) ? objectText(columns) : undefined),
  copyOptions: ({ compression }, columns) => [
    columns.some(({ type }) => holdsJson(type))
      ? "FORMAT csv, HEADER false, QUOTE '', ESCAPE ''"
      : "FORMAT json",
    `COMPRESSION ${compression}`,
  ],
};

/** Whether a field of CSV of this type may be any text at all. */
export function holdsText(type: string): boolean {
  return /^(VARCHAR|BLOB|ENUM\(.*\))$/s.test(type);
}

/** Text does not tell a variant's type, no format tells a union's member, and Parquet has no struct without fields. */
export function canSave(type: string, format: TableFormatName): boolean {
  return typesIn(parseType(type)).every((tree) => {
    if (tree.kind !== "scalar") return tree.kind !== "union";
    return tree.name !== "STRUCT" && (tree.name !== "VARIANT" || format === "parquet");
  });
}

export const WRITERS: Readonly<Record<TableFormatName, TableWriter>> = { parquet, csv, json };

/** What `fw.read.csv` and `fw.read.json` take. */
import type { BadRowsOption } from "../../inputs/bad-rows-option.ts";

/** SQL such as `"id BIGINT, name VARCHAR"`, the same as an object, or what `df.schema()` gives. */
export type SchemaOption =
  string | Readonly<Record<string, string>> | readonly { readonly name: string; readonly type: string }[];

export interface JsonOptions {
  /** The columns to read, found by name. @default - every key, with a type that holds all its values */
  readonly schema?: SchemaOption;
  /** A name that `TextDecoder` knows. A byte order mark outranks it. @default - detected */
  readonly encoding?: string;
  /** Such as `"%d/%m/%Y"` or `"dd/MM/yyyy"`. @default - detected */
  readonly dateFormat?: string;
  /** What becomes of a malformed row, or of one that does not fit `schema`. @default "error" */
  readonly badRows?: BadRowsOption;
}

export interface CsvOptions extends Omit<JsonOptions, "schema"> {
  /** Matched with the header by name. With no header, or one that has none of the names, by position. */
  readonly schema?: SchemaOption;
  /** Whether the first row holds the columns' names. @default - detected */
  readonly header?: boolean;
  /** @default - detected among comma, semicolon, tab and bar */
  readonly delimiter?: string;
  /** One character, or `""` if fields are never quoted. @default '"' */
  readonly quote?: string;
  /** What stands before a quote inside a quoted field. @default - detected: a second quote, or a backslash */
  readonly escape?: string;
  /** Lines above the header. @default - detected */
  readonly skip?: number;
  /** Lines at the end of each file that are no part of the table, such as totals. Empty ones do not count. */
  readonly skipFooter?: number;
  /** A row of bare delimiters is a row of nulls. @default - only in files named as Spark and fanwise name theirs */
  readonly keepEmptyRows?: boolean;
  /** Null in every column, besides the empty field. With `[]`, an empty field of text stays `""`. */
  readonly nullValues?: readonly string[];
  /** Such as `"%d/%m/%Y %H:%M"` or `"dd/MM/yyyy HH:mm"`. @default - detected */
  readonly timestampFormat?: string;
  /** @default - detected */
  readonly decimalSeparator?: "." | ",";
  /** Such as `" "` or `"'"`. @default - a comma, a point or a no-break space */
  readonly thousandsSeparator?: string;
  /** What may stand before or after a number, such as `["$", "%"]`. It is dropped, so `12 %` is 12. */
  readonly units?: readonly string[];
  /** `(5)` and `5-` are negative, and a lone dash is zero. @default false */
  readonly accounting?: boolean;
  /** False reads every column as text. @default true */
  readonly inferSchema?: boolean;
}

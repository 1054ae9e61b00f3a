/** Finds the delimiter, the header and any title above it from the top of the first file. */
import { FanwiseError } from "../../../../core/errors.ts";
import { CSV_TITLE_ROWS_MAX } from "../../../../core/limits.ts";
import { keyOf } from "../../../../core/tables/read/csv/head.ts";
import { fromBytes, type Row, RowParser, type Syntax } from "../../../../core/tables/read/csv/rows.ts";
import type { CsvOptions } from "../text-options.ts";

export interface Dialect {
  readonly syntax: Syntax;
  readonly skip: number;
  readonly hasHeader: boolean;
  readonly hasTitles: boolean;
  /** Those of the first row of the table. */
  readonly cells: readonly string[];
  /** Lines that were taken for a title. */
  readonly titleLines: number;
}

/** Of two that fit equally well, the earlier is less likely to stand inside a value. */
const DELIMITERS = ["\t", ";", ",", "|"];
const ROWS_MAX = 200;
/** Alone on its line, such a word is no title. It heads a column whose values hold a delimiter, as `tags` does `a|b|c`. */
const COLUMN_NAME = /^[a-z_]\w*$/;
/** `Export-Csv` writes it above the header. */
const POWERSHELL_TITLE = "#TYPE ";

const DATA = /^(?:[-+]?[.,]?\d[-+\d.,/:eTZ\s]*|\d\d?[ -][a-z]{3,9}[ -]\d{4}|true|false|nan)$/i;

/**
 * `top` holds a byte in each character. `names` are those of a schema. Gives nothing for a file with no rows.
 */
export function detectDialect(
  top: string,
  isWhole: boolean,
  options: CsvOptions,
  names: readonly string[] = [],
): Dialect | undefined {
  // Excel's own way to name the delimiter.
  const hint = options.skip === undefined ? /^"?sep=([\t -~])"?[\r\n]/i.exec(top)?.[1] : undefined;
  const skip = options.skip ?? (hint ? 1 : 0);
  const text = top.slice(skip === 0 ? 0 : (lineStarts(top)[skip] ?? top.length));
  const named = options.delimiter ?? hint;
  const candidates = DELIMITERS.filter((mark) => mark !== options.decimalSeparator || named);
  const nulls = new Set(["", "NULL", "NA", ...(options.nullValues ?? [])]);
  const takesTitle = options.skip === undefined && options.header !== false;
  const tables = (named ? [named] : candidates).map((delimiter) => {
    const syntax = syntaxOf(options, delimiter);
    const rows = new RowParser(syntax)
      .firstRows(text, isWhole, ROWS_MAX + (options.skipFooter ?? 0))
      .slice(0, isWhole && options.skipFooter ? -options.skipFooter : undefined)
      .slice(0, ROWS_MAX);
    const table = rows.slice(takesTitle ? titleRows(rows, nulls, text) : 0);
    const width = table[0]?.fields.length ?? 0;
    const fit = table.filter(({ fields, fault }) => !fault && fields.length === width).length / table.length;
    // With some rows that do not fit, it is still the delimiter, and those rows are malformed.
    const score = width > 1 ? 1 + fit - (table.length < rows.length ? 0.01 : 0) : delimiter === "," ? 0.5 : 0;
    return { syntax, table, score, hasTitle: table.length < rows.length, width };
  });
  const best = tables.reduce((a, b) =>
    b.score > a.score || (b.score === a.score && b.syntax.delimiter === "|" && b.width > a.width) ? b : a,
  );
  if (best.table.length === 0) return undefined;

  const { table, hasTitle } = best;
  const isPadded =
    best.width > 1 &&
    best.syntax.delimiter !== " " &&
    table.every((row) => isPaddedRow(row, text, best.syntax));
  const syntax = { ...best.syntax, isPadded };
  const cells = new RowParser(syntax)
    .rows(text.slice(table[0].start, table[0].end), 0, true)[0]
    .fields.map(fromBytes);
  const titleLines = hasTitle ? lineStarts(text).indexOf(table[0].start) : 0;
  const schema = new Set(names.map(keyOf));
  const hasHeader =
    options.header ??
    (hasTitle ||
      cells.some((cell) => schema.has(keyOf(cell))) ||
      (headerSign(table, nulls) ?? schema.size === 0));
  const hasTitles = hasHeader && (hasTitle || hint !== undefined);
  return { syntax, skip: hasTitles ? 0 : skip, hasHeader, hasTitles, cells, titleLines };
}

export function syntaxOf(options: CsvOptions, delimiter: string): Syntax {
  const { quote = '"', escape } = options;
  if (quote !== "" && delimiter.includes(quote))
    throw new FanwiseError(
      "BAD_OPTION",
      `The options delimiter and quote must differ, but both have ${quote}.`,
    );
  return {
    delimiter: delimiter === "\\t" ? "\t" : delimiter,
    quote,
    escape: quote && (escape || quote),
    isPadded: false,
  };
}

function lineStarts(text: string): number[] {
  return [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
}

/** True if a word stands above a column of numbers or dates, and false if the first row is like the others. */
function headerSign([first, ...rest]: readonly Row[], nulls: ReadonlySet<string>): boolean | undefined {
  let sign: boolean | undefined;
  const cells = first.fields.map((cell) => cell.trim());
  if (isNumberedByPandas(cells, rest)) return true;
  for (const [at, cell] of cells.entries()) {
    if (nulls.has(cell)) continue;
    const below = rest.map(({ fields }) => fields[at]?.trim() ?? "").filter((value) => !nulls.has(value));
    const data = below.filter((value) => DATA.test(value)).length;
    if (!DATA.test(cell) && data > below.length / 2) return true;
    if (DATA.test(cell) && data >= below.length / 2) sign = false;
  }
  return sign === false && isRunOfYears(cells) && !rest.some(({ fields }) => isRunOfYears(fields))
    ? true
    : sign;
}

/** As in `,0,1`, above rows that start with their index. It is how pandas saves columns that have no names. */
function isNumberedByPandas([corner, ...names]: readonly string[], rest: readonly Row[]): boolean {
  return (
    corner === "" &&
    names.every((name, at) => name === String(at)) &&
    (names.length > 1 || (names.length === 1 && rest[0]?.fields[0] === "0")) &&
    rest.every(({ fields }) => fields[0] !== "")
  );
}

/** As in `country,2022,2023`. */
function isRunOfYears(cells: readonly string[]): boolean {
  const years = cells.filter((cell) => DATA.test(cell.trim())).map(Number);
  return (
    years.length > 1 &&
    years.every((year, at) => year > 1800 && year < 2200 && (at === 0 || year > years[at - 1]))
  );
}

/** Rows are taken for a title only if they are sparse, and what follows them is clearly a header. */
function titleRows(rows: readonly Row[], nulls: ReadonlySet<string>, text: string): number {
  const filled = ({ fields }: Row): number => fields.filter((field) => field.trim() !== "").length;
  const widths = rows.map(({ fields }) => fields.length).sort((a, b) => a - b);
  const width = widths[Math.floor(widths.length * 0.75)];
  const at = rows.findIndex((row) => row.fields.length === width && filled(row) > width / 2);
  if (at <= 0 || at > CSV_TITLE_ROWS_MAX || at === rows.length - 1 || width < 2) return 0;
  // A header with some names missing is no title.
  if (rows[0].fields.length === width && rows[0].fields[0] === "" && at === 1) return 0;
  const isAfterGap =
    filled(rows[at - 1]) === 0 || /[\r\n]/.test(text.slice(rows[at - 1].end, rows[at].start));
  const isAllWords = rows[at].fields.every((cell) => !DATA.test(cell.trim()));
  // Above columns of words, it takes one cell of a spreadsheet, or one line above three names or more.
  const isCaption = (row: Row): boolean =>
    filled(row) === 1 &&
    row.fields[0] !== "" &&
    !(row.fields.length === 1 && COLUMN_NAME.test(row.fields[0])) &&
    (row.fields.length === width || width > 2 || row.fields[0].startsWith(POWERSHELL_TITLE));
  const isCaptioned =
    rows.slice(0, at).every(isCaption) &&
    filled(rows[at]) === width &&
    new Set(rows[at].fields).size === width;
  return isAllWords && (isAfterGap || isCaptioned || headerSign(rows.slice(at), nulls)) ? at : 0;
}

/** Whether a space follows every delimiter, as when people type `a, b, c`. */
function isPaddedRow(row: Row, text: string, { delimiter, quote }: Syntax): boolean {
  const line = text.slice(row.start, row.end);
  const unquoted =
    quote === ""
      ? line
      : line
          .split(quote)
          .filter((_, at) => at % 2 === 0)
          .join(" ");
  return (
    unquoted.includes(`${delimiter} `) &&
    unquoted
      .split(delimiter)
      .slice(1)
      .every((field) => /^( |\s*$)/.test(field))
  );
}

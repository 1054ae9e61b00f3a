/** The two ways in which a split's rows reach DuckDB: as the bytes that they are, or parsed here and written anew. */
import { LINE_BYTES_MAX, MIB } from "../../../limits.ts";
import { quoteText } from "../../../sql/text.ts";
import { isS3 } from "../../../store/url.ts";
import type { Range, Text } from "../text/content.ts";
import type { BadRows, OnBadRows } from "../text/findings.ts";
import { type Scratch, writeChunks } from "../text/scratch.ts";
import type { Head } from "./head.ts";
import type { CsvPlan } from "./plan.ts";
import { asBytes, isBlank, readRows, type Row } from "./rows.ts";

export interface Piece {
  readonly text: Text;
  readonly head: Head;
  readonly range: Range;
  /** The fields that a row may fill. */
  readonly width: number;
}

/** A file that DuckDB can read. Its field at position 3 is `f3`. */
export interface Staged {
  readonly path: string;
  readonly bytes: number;
  /** The arguments of `read_csv` after the paths. */
  readonly options: string;
  readonly isLink?: boolean;
}

/** DuckDB's buffers are sized by the longest row that it is to take. */
const ROW_BYTES = MIB;

function readOptions(names: readonly string[], rowBytes: number): string {
  const columns = names.map((name) => `${name}: 'VARCHAR'`).join(", ");
  return `auto_detect = false, hive_partitioning = false, compression = 'none', columns = {${columns}},
    max_line_size = ${rowBytes}, buffer_size = ${Math.max(4 * ROW_BYTES, 2 * rowBytes)}`;
}

/** Whether DuckDB, if it reads the bytes at all, reads them as `RowParser` does. */
export function canCopy({ head, width }: Piece, { syntax, spelling }: CsvPlan): boolean {
  const isPlainSyntax = !syntax.isPadded && /^[\t!-~]$/.test(syntax.delimiter);
  return (
    isPlainSyntax &&
    (width > 1 || head.keys.length === 1) &&
    !spelling.nullValues.some((word) => spelling.isSaved && /[^\w\\/-]/.test(word))
  );
}

export async function copied(piece: Piece, plan: CsvPlan, scratch: Scratch): Promise<Staged> {
  const { text, head, range, width } = piece;
  const { syntax, spelling } = plan;
  const { url, size } = text.split;
  const isWhole = range.start === head.start && range.end === Infinity;
  const isLink = isWhole && head.isSimple && text.isPlain && size > MIB && !isS3(url) && !plan.survey;
  const link = isLink ? scratch.link?.(url, ".csv") : undefined;
  const path = link ?? scratch.newPath(".csv");
  const bytes = link ? size : await writeChunks(path, text.bytes(range.start, range.end));
  const nulls = spelling.isSaved && spelling.nullValues.length > 0 ? spelling.nullValues : [""];
  const options = [
    readOptions(
      Array.from({ length: width }, (_, at) => `f${at}`),
      ROW_BYTES,
    ),
    `header = ${link !== undefined && plan.hasHeader}, delim = ${quoteText(syntax.delimiter)}`,
    `quote = ${quoteText(syntax.quote)}, escape = ${quoteText(syntax.escape)}`,
    // DuckDB would take the first line end that it meets for that of all rows, even one inside quotes.
    `new_line = '${head.lineEnd}'`,
    `allow_quoted_nulls = ${!spelling.isSaved}, nullstr = [${nulls.map(quoteText).join(", ")}]`,
  ];
  return { path, bytes, options: options.join(", "), isLink: link !== undefined };
}

/** Has only the fields at `positions`, and each row's offset as `start`. Leaves malformed rows out. */
export async function rewritten(
  piece: Piece,
  positions: readonly number[],
  plan: CsvPlan,
  scratch: Scratch,
  onBad: OnBadRows,
): Promise<Staged> {
  const { text, head, range } = piece;
  const { isSaved, nullValues } = plan.spelling;
  const nulls = new Set(isSaved && nullValues.length > 0 ? nullValues.map(asBytes) : [""]);
  let longest = 0;
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const rows of readRows(text.bytes(range.start, range.end), range.start, plan.syntax)) {
      let lines = "";
      for (const row of rows) {
        if (head.keys.length > 1 && isBlank(row)) continue;
        const bad = faultOf(row, piece);
        const hasBackslash = bad && row.quoted && row.fields.some((field) => field.includes("\\"));
        if (bad && (await onBad(text, { ...bad, hasBackslash }))) continue;
        if (bad) return;
        let line = String(row.start);
        for (const at of positions) {
          const field = row.fields[at] ?? "";
          const isNull = nulls.has(field) && !(isSaved && row.quoted?.[at]);
          line += isNull ? "," : `,"${field.includes('"') ? field.replaceAll('"', '""') : field}"`;
        }
        longest = Math.max(longest, line.length);
        lines += `${line}\n`;
      }
      yield Buffer.from(lines, "latin1");
    }
  }
  const path = scratch.newPath(".csv");
  const bytes = await writeChunks(path, chunks());
  const options = `${readOptions(["start", ...positions.map((at) => `f${at}`)], Math.max(ROW_BYTES, longest + 16))},
    header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n', allow_quoted_nulls = false, parallel = false`;
  return { path, bytes, options };
}

function faultOf({ start: at, fields, fault }: Row, { head, width }: Piece): BadRows | undefined {
  if (fault === "long") {
    const why = `is longer than ${LINE_BYTES_MAX / MIB} MiB. Check that the file is CSV, and that its quotes are closed.`;
    return { at, count: 1, why, isFatal: true };
  }
  if (fault === "open") {
    const why =
      'opens a quote that is never closed. Close it, or pass { quote: "" } if quotes are plain text.';
    return { at, count: 1, why, isFatal: true };
  }
  if (fault === "stray") {
    const why =
      "has text after a closing quote. Double a quote that is inside a quoted field, name the option escape, " +
      'or pass { quote: "" } if quotes are plain text.';
    return { at, count: 1, why, isFatal: fields.some((field) => /[\r\n]/.test(field)) };
  }
  if (fields.length === width) return undefined;
  if (fields.length >= head.named && fields.every((field, at) => at < width || field === ""))
    return undefined;
  const why =
    `has ${fields.length} ${fields.length === 1 ? "field" : "fields"} where ${head.named} ${head.named === 1 ? "is" : "are"} expected. ` +
    "Mend it, or check the options delimiter, header and skip.";
  return { at, count: 1, why };
}

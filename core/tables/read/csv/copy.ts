import { rmSync } from "node:fs";
import { hasUtf8Mark } from "../../../formats/encoding.ts";
import { concat } from "../../../formats/open-file.ts";
import { MIB } from "../../../limits.ts";
import { quoteText } from "../../../sql/text.ts";
import { placeOf } from "../../../store/rehearsal-store.ts";
import { isS3 } from "../../../store/url.ts";
import { CR, LF } from "../text/content.ts";
import { type Scratch, writeChunks } from "../text/scratch.ts";
import { mayEndInLongRow } from "./last-row.ts";
import { Narrower } from "./narrow.ts";
import { type Piece, readOptions, ROW_BYTES, savedNulls, type Staged } from "./pieces.ts";
import type { CsvPlan } from "./plan.ts";

/** Rows are narrowed first if they have this many times the fields that are wanted. */
const NARROWING_MIN = 3;

/**
 * Gives nothing if DuckDB might read the bytes, with no error, otherwise than `RowParser` does. Of the fields, only
 * those at the positions `wanted` need be there.
 */
export async function copied(
  piece: Piece,
  wanted: readonly number[],
  plan: CsvPlan,
  scratch: Scratch,
): Promise<Staged | undefined> {
  const staged = await stage(piece, wanted, plan, scratch);
  return staged && mayEndInLongRow(staged, plan.syntax.quote) ? void rmSync(staged.path) : staged;
}

async function stage(
  piece: Piece,
  wanted: readonly number[],
  plan: CsvPlan,
  scratch: Scratch,
): Promise<Staged | undefined> {
  const { text, head, range, width } = piece;
  const { syntax } = plan;
  const isPlain =
    !syntax.isPadded &&
    /^[\t!-~]$/.test(syntax.delimiter) &&
    savedNulls(plan).every((word) => /^[\w\\]*$/.test(word));
  if (!isPlain || (width === 1 && head.keys.length > 1)) return undefined;
  const narrow = await narrowed(piece, wanted, plan, scratch);
  if (narrow) return narrow;

  const hazards = hazardsOf(piece, plan);
  const link =
    hazards.length === 0 && (await canLink(piece, plan))
      ? scratch.link?.(placeOf(text.split), ".csv")
      : undefined;
  const path = link ?? scratch.newPath(".csv");
  let isSafe = true;
  async function* chunks(): AsyncGenerator<Buffer> {
    let [last, lineBytes] = [LF, 0];
    for await (const chunk of text.validBytes(range.start, range.end)) {
      // DuckDB would take U+FEFF at the start of the first value for a byte order mark.
      isSafe = !(last === LF && hasUtf8Mark(chunk)) && !hazards.some((isIn) => isIn(chunk, last));
      // DuckDB would refuse the row, but only after all of it had been copied.
      lineBytes = chunk.includes(LF) || chunk.includes(CR) ? 0 : lineBytes + chunk.length;
      if (!(isSafe &&= lineBytes <= ROW_BYTES)) return;
      last = chunk[chunk.length - 1];
      yield chunk;
    }
    // At the very end of a file, DuckDB may overlook an open quote.
    if (last !== LF) yield Buffer.from(last === CR ? head.lineEnd.replace("\r", "") : head.lineEnd);
  }
  const bytes = link ? text.split.size : await writeChunks(path, chunks());
  if (!isSafe) return void rmSync(path);
  const names = Array.from({ length: width }, (_, at) => `f${at}`);
  const options = optionsOf(names, link !== undefined && plan.hasHeader, head.lineEnd, plan);
  return { path, bytes, options, isLink: link !== undefined };
}

async function narrowed(
  { text, head: { lineEnd, keys }, range, width, keepsEmptyRows }: Piece,
  wanted: readonly number[],
  plan: CsvPlan,
  scratch: Scratch,
): Promise<Staged | undefined> {
  const { delimiter, quote, escape } = plan.syntax;
  const isWide = width === keys.length && width >= NARROWING_MIN * Math.max(1, wanted.length);
  if (!isWide || plan.survey || lineEnd === "\r" || escape !== quote || !/^[!-~]$/.test(quote))
    return undefined;
  // DuckDB would skip the empty lines of rows with no field.
  const kept = wanted.length > 0 ? wanted : [0];
  const form = {
    delimiter: delimiter.charCodeAt(0),
    quote: quote.charCodeAt(0),
    hasCr: lineEnd === "\r\n",
    width,
    wanted: kept,
    skipsBareRows: !keepsEmptyRows,
  };
  const narrower = new Narrower(form);
  let isDone = false;
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const chunk of text.validBytes(range.start, range.end)) {
      const rows = narrower.push(chunk);
      if (rows === undefined || narrower.rest.length > ROW_BYTES) return;
      yield rows;
    }
    const last = narrower.push(Buffer.from(narrower.rest.length > 0 ? lineEnd : ""));
    isDone = last !== undefined && narrower.rest.length === 0;
    if (last) yield last;
  }
  const path = scratch.newPath(".csv");
  const bytes = await writeChunks(path, chunks());
  if (!isDone) return void rmSync(path);
  return {
    path,
    bytes,
    options: optionsOf(["lead", ...kept.map((at) => `f${at}`)], false, "\n", plan),
    isNarrow: true,
  };
}

function optionsOf(names: readonly string[], hasHeader: boolean, lineEnd: string, plan: CsvPlan): string {
  const { syntax, spelling } = plan;
  return [
    readOptions(names, ROW_BYTES),
    `header = ${hasHeader}, delim = ${quoteText(syntax.delimiter)}`,
    `quote = ${quoteText(syntax.quote)}, escape = ${quoteText(syntax.quote)}`,
    // DuckDB would take the first line end that it meets for that of all rows, even one inside quotes.
    `new_line = '${JSON.stringify(lineEnd).slice(1, -1)}'`,
    `allow_quoted_nulls = ${!spelling.isSaved}, nullstr = [${savedNulls(plan).map(quoteText).join(", ")}]`,
  ].join(", ");
}

/** `last` is the byte before the chunk. */
type Hazard = (chunk: Buffer, last: number) => boolean;

/** DuckDB drops a backslash before a comma. After a line end of another kind it may drop a space, or add a row. */
function hazardsOf({ head: { lineEnd }, width }: Piece, { syntax }: CsvPlan): Hazard[] {
  const has =
    (mark: string): Hazard =>
    (chunk) =>
      chunk.includes(mark.charCodeAt(0));
  const hasLoneCr: Hazard = (chunk, last) => {
    for (let at = chunk.indexOf(CR); at >= 0 && at + 1 < chunk.length; at = chunk.indexOf(CR, at + 1))
      if (chunk[at + 1] !== LF) return true;
    return last === CR && chunk[0] !== LF;
  };
  const lineEnds =
    lineEnd === "\r\n" ? [hasLoneCr] : lineEnd === "\r" ? [has("\n")] : width === 1 ? [has("\r")] : [];
  return syntax.escape === syntax.quote ? lineEnds : [...lineEnds, has(syntax.escape)];
}

/** A survey must see the bytes, to check their encoding. So must a query that leaves out rows with invalid ones. */
async function canLink({ text, head, range }: Piece, plan: CsvPlan): Promise<boolean> {
  const [url, { size }] = [placeOf(text.split), text.split];
  const isWhole = range.start === head.start && range.end === Infinity;
  if (!isWhole || !head.isSimple || !text.isPlain || size <= MIB || isS3(url) || plan.survey) return false;
  if (plan.skipsBadRows && !text.isUnmarked) return false;
  const bytesAt = (at: number): Promise<Buffer> => concat(text.raw(at, at + 3));
  return (await bytesAt(size - 1))[0] === LF && !hasUtf8Mark(await bytesAt(head.start));
}

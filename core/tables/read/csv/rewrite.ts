import { LINE_BYTES_MAX, MIB } from "../../../limits.ts";
import { type BadRows, NOT_UTF8, type OnBadRows } from "../text/findings.ts";
import { type Scratch, writeChunks } from "../text/scratch.ts";
import { isPassedOver, type Piece, readOptions, ROW_BYTES, savedNulls, type Staged } from "./pieces.ts";
import type { CsvPlan } from "./plan.ts";
import { withQuotesDoubled } from "./quotes.ts";
import { asBytes, isValid, readRows, type Row } from "./rows.ts";

/** Has only the fields at `positions`, and each row's place as `start` and `length`. Leaves malformed rows out. */
export async function rewritten(
  piece: Piece,
  positions: readonly number[],
  plan: CsvPlan,
  scratch: Scratch,
  onBad: OnBadRows,
): Promise<Staged> {
  const { text, range } = piece;
  const { isSaved } = plan.spelling;
  const nulls = new Set(savedNulls(plan).map(asBytes));
  let longest = 0;
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const rows of readRows(text.bytes(range.start, range.end), range.start, plan.syntax)) {
      let lines = "";
      for (const row of rows) {
        if (isPassedOver(row, piece)) continue;
        const fault = faultOf(row, piece);
        if (fault) {
          const hasBackslash = row.quoted && row.fields.some((field) => field.includes("\\"));
          if (await onBad(text, { ...fault, at: row.start, end: row.end, count: 1, hasBackslash })) continue;
          return;
        }
        let line = `${row.start},${row.end - row.start}`;
        for (const at of positions) {
          const field = row.fields[at] ?? "";
          const isNull = nulls.has(field) && !(isSaved && row.quoted?.[at]);
          line += isNull ? "," : `,"${withQuotesDoubled(field)}"`;
        }
        longest = Math.max(longest, line.length);
        lines += `${line}\n`;
      }
      yield Buffer.from(lines, "latin1");
    }
  }
  const path = scratch.newPath(".csv");
  const bytes = await writeChunks(path, chunks());
  const options = `${readOptions(["start", "length", ...positions.map((at) => `f${at}`)], Math.max(ROW_BYTES, longest + 16))},
    header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n', allow_quoted_nulls = false, parallel = false`;
  return { path, bytes, options };
}

const QUOTES_AS_TEXT = 'pass { quote: "" } if quotes are plain text.';

function faultOf(
  { fields, fault }: Row,
  { text, head, width }: Piece,
): Pick<BadRows, "why" | "remedy" | "isFatal"> | undefined {
  if (fault === "long") {
    const remedy = "Check that the file is CSV, and that its quotes are closed.";
    return { why: `is longer than ${LINE_BYTES_MAX / MIB} MiB`, remedy, isFatal: true };
  }
  if (fault === "open")
    return {
      why: "opens a quote that is never closed",
      remedy: `Close it, or ${QUOTES_AS_TEXT}`,
      isFatal: true,
    };
  if (fault === "stray") {
    return {
      why: "has text after a closing quote",
      remedy: `Double a quote that is inside a quoted field, name the option escape, or ${QUOTES_AS_TEXT}`,
      isFatal: fields.some((field) => /[\r\n]/.test(field)),
    };
  }
  if (!text.isUnmarked && !fields.every(isValid)) return NOT_UTF8;
  if (fields.length === width) return undefined;
  if (fields.length >= head.named && fields.every((field, at) => at < width || field === ""))
    return undefined;
  return {
    why: `has ${fields.length} ${fields.length === 1 ? "field" : "fields"} where ${head.named} ${head.named === 1 ? "is" : "are"} expected`,
    remedy:
      "Mend it, or check the options delimiter, header, skip and skipFooter." +
      (width === 1 && /^[-+\d.]+,\d+$/.test(fields.join())
        ? ' For decimal commas, pass { decimalSeparator: "," }.'
        : ""),
  };
}

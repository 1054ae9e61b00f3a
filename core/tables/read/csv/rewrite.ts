import { LINE_BYTES_MAX, MIB } from "../../../limits.ts";
import type { BadRows, OnBadRows } from "../text/findings.ts";
import { type Scratch, writeChunks } from "../text/scratch.ts";
import { type Piece, readOptions, ROW_BYTES, savedNulls, type Staged } from "./pieces.ts";
import type { CsvPlan } from "./plan.ts";
import { asBytes, isBlank, readRows, type Row } from "./rows.ts";

/** Has only the fields at `positions`, and each row's offset as `start`. Leaves malformed rows out. */
export async function rewritten(
  piece: Piece,
  positions: readonly number[],
  plan: CsvPlan,
  scratch: Scratch,
  onBad: OnBadRows,
): Promise<Staged> {
  const { text, head, range } = piece;
  const { isSaved } = plan.spelling;
  const nulls = new Set(savedNulls(plan).map(asBytes));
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

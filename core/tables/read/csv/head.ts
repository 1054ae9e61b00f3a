/** The top of a CSV file: which fields it has, and where its rows start. */
import { FanwiseError } from "../../../errors.ts";
import { wrongEncoding } from "../../../formats/encoding.ts";
import { CSV_TITLE_ROWS_MAX } from "../../../limits.ts";
import { preview } from "../../../operators/operator.ts";
import type { Text } from "../text/content.ts";
import type { CsvPlan } from "./plan.ts";
import { fromBytes, isEmpty, isValid, readRows, type Row, type Syntax } from "./rows.ts";

export interface Head {
  readonly names: readonly string[];
  readonly keys: readonly string[];
  /** How many fields are left without the nameless ones at the end, which a spreadsheet often adds. */
  readonly named: number;
  /** Where the first row after the header starts. */
  readonly start: number;
  /** Whether DuckDB finds that row by itself. */
  readonly isSimple: boolean;
  /** That of the first row. */
  readonly lineEnd: string;
}

export function keyOf(name: string): string {
  // A spreadsheet's header may have a line break or a no-break space between its words.
  return name.trim().normalize().replace(/\s+/g, " ").toLowerCase();
}

/** A name for each field, as DuckDB gives them, so that no two are alike. */
export function namesOf(cells: readonly string[]): string[] {
  const digits = String(cells.length - 1).length;
  const given = cells.map(
    (cell, at) => cell.replaceAll("\0", "").trim() || `column${String(at).padStart(digits, "0")}`,
  );
  const written = new Set(given.map(keyOf));
  const counts = new Map<string, number>();
  return given.map((name) => {
    let count = counts.get(keyOf(name)) ?? 0;
    while (count > 0 && written.has(keyOf(`${name}_${count}`))) count++;
    counts.set(keyOf(name), count + 1);
    return count > 0 ? `${name}_${count}` : name;
  });
}

/** Resolves to nothing for a file that ends before its first row. */
export async function readHead(text: Text, plan: CsvPlan): Promise<Head | undefined> {
  const top = await pastLines(text, plan.skip);
  if (top === undefined) return undefined;
  const known = { names: plan.keys, keys: plan.keys, named: plan.keys.length };
  const table = new Set(plan.keys);
  const row =
    (plan.hasTitles ? await titledHeader(text, top, plan.syntax, table) : undefined) ??
    (await firstRow(text, top, plan.syntax, (row) => !plan.hasHeader || !isEmpty(row)));
  if (row === undefined) return undefined;
  const place = {
    start: plan.hasHeader ? row.end : row.start,
    isSimple: row.start === text.begin && !row.fault,
    lineEnd: row.lineEnd || "\n",
  };
  if (plan.isPositional) return { ...known, ...place };

  if (!row.fields.every(isValid)) throw wrongEncoding(await text.place(row.start), "utf-8");
  const cells = row.fields.map(fromBytes);
  const names = namesOf(cells);
  const keys = names.map(keyOf);
  if (row.fault || !keys.some((key) => table.has(key))) {
    const why = row.fault
      ? "is a header with a quote out of place. Mend it, or name the options quote and escape."
      : `is the header ${preview(cells)}, which has no name in common with that of the first file, ` +
        `${preview(plan.keys)}. Read files with other columns or another delimiter apart. If they have no headers, pass { header: false }.`;
    throw new FanwiseError("BAD_INPUT", `${await text.place(row.start)} ${why}`);
  }
  return { names, keys, named: Math.max(1, cells.findLastIndex((cell) => cell.trim() !== "") + 1), ...place };
}

/** The first row near the top in which most names are known. */
async function titledHeader(
  text: Text,
  top: number,
  syntax: Syntax,
  keys: ReadonlySet<string>,
): Promise<Row | undefined> {
  const isHeader = ({ fields }: Row): boolean =>
    fields.filter((field) => keys.has(keyOf(fromBytes(field)))).length >
    Math.max(fields.length, keys.size) / 2;
  let left = CSV_TITLE_ROWS_MAX + 1;
  const row = await firstRow(text, top, syntax, (row) => isHeader(row) || (!isEmpty(row) && left-- === 0));
  return row && isHeader(row) ? row : undefined;
}

async function pastLines(text: Text, count: number): Promise<number | undefined> {
  if (count === 0) return text.begin;
  const lines = { delimiter: ",", quote: "", escape: "", isPadded: false };
  return (await firstRow(text, text.begin, lines, () => --count === 0))?.end;
}

/** The first row from `start` on that is wanted. */
async function firstRow(
  text: Text,
  start: number,
  syntax: Syntax,
  isWanted: (row: Row) => boolean,
): Promise<Row | undefined> {
  for await (const rows of readRows(text.bytes(start), start, syntax)) {
    const row = rows.find(isWanted);
    if (row) return row;
  }
  return undefined;
}

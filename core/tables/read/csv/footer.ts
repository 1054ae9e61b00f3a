/** The lines at the end of a CSV file that are no part of its table, such as totals. */
import { KIB } from "../../../limits.ts";
import type { Range, Text } from "../text/content.ts";
import type { Head } from "./head.ts";
import type { CsvPlan } from "./plan.ts";
import { isEmpty, readRows, type Row, type Syntax } from "./rows.ts";

const TAIL_BYTES = 16 * KIB;

export async function aboveFooter(text: Text, range: Range, head: Head, plan: CsvPlan): Promise<Range> {
  if (!plan.skipFooter) return range;
  const [first] = await lastLines(text, head.start, plan.skipFooter, plan.syntax, range.end);
  const end = Math.min(range.end, first?.start ?? Infinity);
  return { start: Math.min(range.start, end), end };
}

/**
 * The last `count` lines after `top` that are not empty, with their quotes as they stand. In a file that must be read
 * from its start, it settles for any so many that lie past `enough`.
 */
export async function lastLines(
  text: Text,
  top: number,
  count: number,
  syntax: Syntax,
  enough = Infinity,
): Promise<Row[]> {
  for (let bytes = TAIL_BYTES; ; bytes *= 4) {
    const from = text.isPlain ? text.split.size - bytes : top;
    const start = from > top ? await text.lineStart(from) : top;
    const chunks = start === Infinity ? undefined : text.raw(start, Infinity);
    let last: Row[] = [];
    for await (const rows of chunks ? readRows(chunks, start, { ...syntax, quote: "", escape: "" }) : []) {
      last = [...last, ...rows.filter((row) => !isEmpty(row))].slice(-count);
      if (!text.isPlain && last.length === count && last[0].start >= enough) break;
    }
    if (last.length === count || from <= top) return last;
  }
}

/**
 * Where a split's rows start and end. A split owns the rows that start in it, but a line may also start inside quotes:
 *
 *     1,"x⏎        Cut before the second line, a task cannot know that it is not a row.
 *     2,y"⏎
 *
 * So tasks guess, and the two on either side of a cut guess alike. The first split of a file starts right. One that
 * starts right and ends outside quotes has ended right, and so the next has started right. One that ends inside quotes
 * fails, and a survey then finds the true places, which come to the tasks as anchors.
 */
import { wholeLines } from "../../../formats/lines.ts";
import { concat } from "../../../formats/open-file.ts";
import { KIB } from "../../../limits.ts";
import type { Range, Text } from "../text/content.ts";
import { firstRow, type Head } from "./head.ts";
import { isBlank, type Row, RowParser, type Syntax } from "./rows.ts";

/** What is read after a cut. The second serves where the first is all inside one field. */
const WINDOW_BYTES = [16 * KIB, 1024 * KIB];

export async function rangeOf(text: Text, head: Head, syntax: Syntax): Promise<Range> {
  const { split, detail } = text;
  const rowStart = async (offset: number, anchor?: number): Promise<number> => {
    if (offset <= head.start) return head.start;
    if (anchor === undefined) return guessRowStart(text, offset, head, syntax);
    if (anchor >= offset) return anchor;
    const from = Math.max(anchor, head.start);
    return (await firstRow(text, from, syntax, (row) => row.start >= offset))?.start ?? Infinity;
  };
  if (detail.limit !== undefined) {
    const isCovered = text.isPlain && split.size <= detail.limit;
    return { start: head.start, end: isCovered ? Infinity : await rowStart(head.start + detail.limit, 0) };
  }
  return {
    start: await rowStart(split.start, detail.anchors?.[0]),
    end: split.end < split.size ? await rowStart(split.end, detail.anchors?.[1]) : Infinity,
  };
}

async function guessRowStart(text: Text, offset: number, head: Head, syntax: Syntax): Promise<number> {
  const line = await text.lineStart(offset);
  const { quote } = syntax;
  if (line === Infinity || quote === "") return line;
  const parser = new RowParser(syntax);
  const isUnsound = (row: Row): boolean =>
    row.fault !== undefined ||
    row.fields.some((field, at) => (at >= head.keys.length && field !== "") || (!row.quoted?.[at] && field.endsWith(quote))) ||
    (row.fields.length < head.named && !isBlank(row));
  for (const bytes of WINDOW_BYTES) {
    const window = (await concat(text.raw(line, line + bytes))).toString("latin1");
    const isLast = window.length < bytes;
    const outside = parser.rows(window, line, isLast);
    if (!outside.some(isUnsound)) break;
    const [rest, ...inside] = parser.rows(quote + window, line - 1, isLast);
    if (rest === undefined) continue;
    const isBetter = !rest.fault && inside.filter(isUnsound).length < outside.filter(isUnsound).length;
    return isBetter ? rest.end : line;
  }
  return line;
}

/** What a split's lines come to if the first starts outside quotes, and if it starts inside. */
export interface Passage {
  readonly outside: Course;
  readonly inside: Course;
}

export interface Course {
  /** Absent if no row starts in the split. */
  readonly firstRow?: number;
  readonly endsInside: boolean;
}

export async function passageOf(text: Text, head: Head | undefined, syntax: Syntax): Promise<Passage> {
  const lineStart = async (offset: number): Promise<number> =>
    Math.max(head?.start ?? Infinity, await text.lineStart(offset));
  const [start, end] = [await lineStart(text.split.start), await lineStart(text.split.end)];
  const parser = new RowParser(syntax);
  let courses: Course[] = [{ endsInside: false }, { endsInside: true }];
  let at = start;
  for await (const piece of start < end ? wholeLines(text.raw(start, end), text.name) : []) {
    const lines = piece.toString("latin1");
    const through = (isInside: boolean): Course => {
      if (!lines.includes(syntax.quote)) return { firstRow: isInside ? undefined : at, endsInside: isInside };
      const opening = isInside ? syntax.quote : "";
      const rows = parser.rows(opening + lines, at - opening.length, true);
      return { firstRow: rows[opening.length]?.start, endsInside: rows[rows.length - 1].fault === "open" };
    };
    const first = through(courses[0].endsInside);
    const steps = [first, courses[0].endsInside === courses[1].endsInside ? first : through(courses[1].endsInside)];
    courses = steps.map((step, n) => ({ ...step, firstRow: courses[n].firstRow ?? step.firstRow }));
    at += piece.length;
  }
  return { outside: courses[0], inside: courses[1] };
}

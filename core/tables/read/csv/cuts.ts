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
import type { Head } from "./head.ts";
import { isEmpty, readRows, type Row, RowParser, type Syntax } from "./rows.ts";

/** What is read after a cut. The second serves where the first is all inside one field. */
const WINDOW_BYTES = [16 * KIB, 1024 * KIB];

export async function rangeOf(text: Text, head: Head, syntax: Syntax): Promise<Range> {
  const { split, detail } = text;
  const rowStart = async (offset: number, anchor?: number): Promise<number> => {
    if (offset <= head.start) return head.start;
    if (anchor === undefined) return guessRowStart(text, offset, head, syntax);
    if (anchor >= offset) return anchor;
    const line = await text.lineStart(offset);
    const from = Math.max(anchor, head.start);
    if (line === Infinity || !(await follow(text, from, line, syntax, [false]))[0].endsInside) return line;
    for await (const [rest] of readRows(opened(text.bytes(line), syntax), line - 1, syntax)) return rest.end;
    return Infinity;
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
    row.fields.some(
      (field, at) => (at >= head.keys.length && field !== "") || (!row.quoted?.[at] && field.endsWith(quote)),
    ) ||
    (row.fields.length < head.named && !isEmpty(row));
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
  const [outside, inside] = await follow(text, start, end, syntax, [false, true]);
  return { outside, inside };
}

/** The course of some whole lines for each way in which they may start. */
async function follow(
  text: Text,
  start: number,
  end: number,
  syntax: Syntax,
  startsInside: boolean[],
): Promise<Course[]> {
  const parser = new RowParser(syntax);
  let courses = startsInside.map((endsInside): Course => ({ endsInside }));
  let at = start;
  for await (const piece of start < end ? wholeLines(text.raw(start, end), text.name) : []) {
    const through = (isInside: boolean): Course => {
      if (syntax.quote === "" || !piece.includes(syntax.quote))
        return { firstRow: isInside ? undefined : at, endsInside: isInside };
      const opening = isInside ? syntax.quote : "";
      const rows = parser.rows(opening + piece.toString("latin1"), at - opening.length, true);
      return { firstRow: rows[opening.length]?.start, endsInside: rows[rows.length - 1].fault === "open" };
    };
    const steps: Course[] = [];
    courses = courses.map(({ firstRow, endsInside }) => {
      const step = (steps[Number(endsInside)] ??= through(endsInside));
      return { ...step, firstRow: firstRow ?? step.firstRow };
    });
    at += piece.length;
  }
  return courses;
}

async function* opened(chunks: AsyncIterable<Buffer>, { quote }: Syntax): AsyncGenerator<Buffer> {
  yield Buffer.from(quote);
  yield* chunks;
}

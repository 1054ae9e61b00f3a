/** Ranges of a key. Each bound starts one, so n bounds make n + 1, and null is in the first. */
import { quoteText } from "../../../core/sql/text.ts";
import type { Key, KeySpan } from "./source.ts";

const WHOLE_NUMBER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$/;
const TIME = /^(DATE|TIMESTAMP|TIMESTAMP WITH TIME ZONE)$/;
/** In this form, times sort as their text does. Years of other lengths, and infinities, do not. */
const PLAIN_TIME = /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d{0,5}[1-9])?(\+00)?)?$/;

/** Nothing, if the value's place in the order is not plain to see. */
export function keyOf(text: string | undefined, type: string): Key | undefined {
  if (text === undefined) return undefined;
  if (WHOLE_NUMBER.test(type)) return /^-?\d+$/.test(text) ? { text, rank: BigInt(text) } : undefined;
  if (TIME.test(type)) return PLAIN_TIME.test(text) ? { text, rank: text } : undefined;
  // DuckDB compares the bytes of UTF-8, and JavaScript the units of UTF-16.
  return type === "VARCHAR" && !text.includes("\0")
    ? { text, rank: Buffer.from(text).toString("latin1") }
    : undefined;
}

export function printKey({ text }: Key, type: string): string {
  return `CAST(${quoteText(text)} AS ${type})`;
}

/** The ranges in which a part may have rows, rising. */
export function rangesTouched({ limits, mayHoldNull }: KeySpan, bounds: readonly Key[]): number[] {
  const [first, last] = limits?.map((key) => rangeOf(key, bounds)) ?? [0, 0];
  const ranges = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  return mayHoldNull && first > 0 ? [0, ...ranges] : ranges;
}

function rangeOf({ rank }: Key, bounds: readonly Key[]): number {
  let [low, high] = [0, bounds.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rank >= bounds[middle].rank) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The rows that each range has to read, or nothing if together they come to more than `most`. */
export function rowsByRange(
  parts: readonly KeySpan[],
  bounds: readonly Key[],
  most: number,
): number[] | undefined {
  const rows = new Array<number>(bounds.length + 1).fill(0);
  let total = 0;
  for (const part of parts) {
    const ranges = rangesTouched(part, bounds);
    if ((total += part.rows * ranges.length) > most) return undefined;
    for (const range of ranges) rows[range] += part.rows;
  }
  return rows;
}

/** Bounds at the starts of parts, for `count` ranges with about equal rows. There are fewer if the parts are too few. */
export function evenBounds(parts: readonly KeySpan[], count: number): Key[] {
  const starts = parts
    .flatMap(({ limits, rows }) => (limits ? [{ key: limits[0], rows }] : []))
    .sort((a, b) => Number(a.key.rank > b.key.rank) - Number(a.key.rank < b.key.rank));
  const total = starts.reduce((sum, { rows }) => sum + rows, 0);
  const bounds: Key[] = [];
  let before = 0;
  for (const [at, { key, rows }] of starts.entries()) {
    const wanted = count - 1 - bounds.length;
    const isDue = before + rows / 2 > (total * (bounds.length + 1)) / count || starts.length - at <= wanted;
    if (wanted > 0 && isDue && at > 0 && key.rank > starts[at - 1].key.rank) bounds.push(key);
    before += rows;
  }
  return bounds;
}

/** What footers let the planner guess of a column. Nothing here decides an answer. */
import { isFloat } from "../../../../core/sql/kinds.ts";
import type { Column } from "../../../../core/sql/types.ts";
import type { SourceColumn } from "../source.ts";
import type { Chunk, Footer } from "./footer.ts";
import { positionIn } from "./schema.ts";
import { digitsOf } from "./widen.ts";

const DAY_MS = 86_400_000;
/** A row group in which each value comes up this often is taken to have met nearly all of them. */
const REPEATS_MIN = 4;

/** `footers` may be a sample of the files, and `rows` is the count for all. */
export function withEstimates(column: Column, footers: readonly Footer[], rows: number): SourceColumn {
  const { type } = column;
  const parts = footers.flatMap((footer) => {
    const at = positionIn(footer, column.name);
    if (at === undefined) return [];
    return footer.groups
      .filter((group) => group.rows > 0)
      .map((group) => ({ rows: group.rows, ...group.chunks[at] }));
  });
  if (parts.length === 0) return column;
  const extreme = (pick: typeof Math.min, values: (number | undefined)[]): number | undefined => {
    const finite = values.filter((value): value is number => Number.isFinite(value));
    return finite.length > 0 ? finite.reduce((a, b) => pick(a, b)) : undefined;
  };
  const min = extreme(
    Math.min,
    parts.map((part) => numberOf(part.min, type)),
  );
  const max = extreme(
    Math.max,
    parts.map((part) => numberOf(part.max, type)),
  );
  const scale = type === "DATE" || type === "BOOLEAN" ? 0 : digitsOf(type)?.scale;
  const steps =
    scale === undefined || min === undefined || max === undefined ? undefined : (max - min) * 10 ** scale + 1;
  const counted = countedDistinct(parts);
  const distinct = extreme(Math.min, [counted, steps]);
  return {
    ...column,
    min,
    max,
    distinct: distinct === undefined ? undefined : Math.max(1, Math.round(Math.min(distinct, rows))),
    bytes: averageBytes(type, parts),
  };
}

type Part = Chunk & { readonly rows: number };

function countedDistinct(parts: readonly Part[]): number | undefined {
  if (parts.some(({ distinct }) => distinct === undefined)) return undefined;
  const most = parts.reduce((a, b) => ((b.distinct ?? 0) > (a.distinct ?? 0) ? b : a));
  // Values that a table is sorted by repeat within a row group, and come up in no other.
  const isSpread =
    parts.every(({ min, max }) => min !== max) && (most.distinct ?? 0) * REPEATS_MIN <= most.rows;
  if (isSpread && !isSorted(parts)) return most.distinct;
  const byRange = new Map(
    parts.map(({ min, max, distinct = 0 }, at) => [min === undefined ? at : `${min} ${max}`, distinct]),
  );
  return [...byRange.values()].reduce((a, b) => a + b);
}

function isSorted(parts: readonly Part[]): boolean {
  const follows = (a = "", b = ""): boolean =>
    Number.isNaN(Number(a) - Number(b)) ? a <= b : Number(a) <= Number(b);
  return parts.every(
    (part, at) => part.min !== undefined && (at === 0 || follows(parts[at - 1].max, part.min)),
  );
}

function numberOf(text: string | undefined, type: string): number | undefined {
  if (text === undefined) return undefined;
  if (type === "BOOLEAN") return Number(text === "true");
  if (type === "DATE") return Date.parse(text) / DAY_MS;
  if (type.startsWith("TIMESTAMP"))
    return Date.parse(`${text.replace(" ", "T").replace(/\+00$/, "")}Z`) * 1000;
  return isFloat(type) || digitsOf(type) ? Number(text) : undefined;
}

function averageBytes(type: string, parts: readonly Part[]): number {
  const digits = digitsOf(type);
  if (/^(BOOLEAN|U?TINYINT|U?SMALLINT|U?INTEGER|FLOAT|DATE)$/.test(type)) return 4;
  if (digits || /^(DOUBLE|TIME[A-Z_ ]*)$/.test(type))
    return digits && digits.whole + digits.scale > 20 ? 16 : 8;
  const total = (of: (part: Part) => number): number => parts.reduce((sum, part) => sum + of(part), 0);
  // A dictionary hides how long the values are, but the bounds hint at it.
  const hinted = total(({ min = "", max = "" }) => (min.length + max.length) / 2) / parts.length;
  return Math.ceil(Math.max(8, hinted, total(({ bytes }) => bytes) / total(({ rows }) => rows)));
}

/** Patterns of text, in the syntax that JavaScript and DuckDB share. */
import { isDecimal, isInteger } from "../../../sql/kinds.ts";

export const ISO_DATE = String.raw`\d{4}-\d\d-\d\d`;
export const ZONE = String.raw`(?:Z| UTC|[+-]\d\d(?::?\d\d)?)`;

/** A time of day whose seconds have no more than so many places that count. */
export function isoTime(places: number): string {
  return String.raw`\d\d?:\d\d(?::\d\d(?:\.\d{0,${places}}0*)?)?`;
}

const SECOND_PLACES: Readonly<Record<string, number>> = {
  TIMESTAMP_S: 0,
  TIMESTAMP_MS: 3,
  TIMESTAMP: 6,
  "TIMESTAMP WITH TIME ZONE": 6,
  TIME: 6,
  TIMESTAMP_NS: 9,
};

export function isTemporal(type: string): boolean {
  return type === "DATE" || Object.hasOwn(SECOND_PLACES, type);
}

/** What text must be for DuckDB's cast to keep all of it. The cast itself would make 2 of 1.5, and drop a date's time. */
export function exactPattern(type: string): string | undefined {
  const scale = isInteger(type) ? "0" : /^DECIMAL\(\d+,(\d+)\)$/.exec(type)?.[1];
  if (scale !== undefined) return String.raw` *[+-]?(?:\d+\.?|\d*\.\d{0,${scale}}0*) *`;
  if (!isTemporal(type)) return undefined;
  const day = String.raw`\d{4,}[-/]\d\d?[-/]\d\d?(?: \(BC\))?`;
  const time = type === "DATE" ? String.raw`00:00(?::00(?:\.0*)?)?Z?` : isoTime(SECOND_PLACES[type]);
  if (type === "TIME") return ` *${time} *`;
  const zone =
    type === "DATE" ? "" : type === "TIMESTAMP WITH TIME ZONE" ? `${ZONE}?` : "(?:Z| UTC|\\+00(?::?00)?)?";
  return ` *(?:${day}(?:[T ]${time}${zone})?|-?infinity) *`;
}

/** Java prints a small decimal as `1E-7`. The groups are the sign, the digits around the point, and the exponent. */
export const EXPONENTIAL = String.raw`^ *([+-]?)(\d+)\.?(\d*)[eE]([+-]?\d\d?) *$`;
/** Room for the point to move by any such exponent. */
export const EXPONENT_MAX = 99;

export function isFixedPoint(type: string): boolean {
  return isInteger(type) || isDecimal(type);
}

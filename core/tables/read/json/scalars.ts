/** Which types would not hold a number or a string exactly. The rules are those for CSV. */
import { ISO_DATE, ZONE } from "../text/exact.ts";
import type { DateReaders } from "./dates.ts";
import { NOT_DAY_FIRST, NOT_MONTH_FIRST, NUMBER_TYPES, SPELLED, STRING_TYPES, TWO_WAYS } from "./shape.ts";

const { BIGINT, HUGEINT, DOUBLE, "DECIMAL(38,18)": DECIMAL_18, "DECIMAL(38,30)": DECIMAL_30 } = NUMBER_TYPES;
const { DATE, TIMESTAMP, "TIMESTAMP WITH TIME ZONE": WITH_ZONE } = STRING_TYPES;

const ZERO = 0x30;

export const NO_TIME = DATE | TIMESTAMP | WITH_ZONE;
/** For a number with an exponent, and for NaN and infinity. */
export const ONLY_DOUBLE = BIGINT | HUGEINT | DECIMAL_18 | DECIMAL_30;

/** For a number with no exponent, from its digits before and after the point. */
export function plainNumberBits(
  whole: number,
  places: number,
  bytes: Buffer,
  start: number,
  end: number,
): number {
  let bits = (whole > 20 || places > 18 ? DECIMAL_18 : 0) | (whole > 8 || places > 30 ? DECIMAL_30 : 0);
  if (whole > 15 || (whole + places > 17 && digitsThatCount(bytes, start, end) > 17)) bits |= DOUBLE;
  if (places > 0) return bits | BIGINT | HUGEINT;
  if (whole < 19) return bits;
  const value = BigInt(bytes.toString("latin1", start, end));
  return (
    bits |
    (BigInt.asIntN(64, value) === value ? 0 : BIGINT) |
    (BigInt.asIntN(128, value) === value ? 0 : HUGEINT)
  );
}

function digitsThatCount(bytes: Buffer, start: number, end: number): number {
  let [count, zeros] = [0, 0];
  for (let at = start; at < end; at++) {
    if (bytes[at] === ZERO && count > 0) zeros++;
    if (bytes[at] <= ZERO) continue;
    count += zeros + 1;
    zeros = 0;
  }
  return count;
}

export function scientificBits(text: string): number {
  const value = Number(text);
  const isLost = !Number.isFinite(value) || (value === 0 && /^[^eE]*[1-9]/.test(text));
  return ONLY_DOUBLE | (isLost ? DOUBLE : 0);
}

const TIME = new RegExp(
  String.raw`^${ISO_DATE}([T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6}0*)?(${ZONE})?)?$`,
);
const HAS_ZONE = new RegExp(`${ZONE}$`);
const DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

export function stringBits(text: string): number {
  if (!TIME.test(text)) return NO_TIME;
  const pair = (at: number): number => (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;
  const year = pair(0) * 100 + pair(2);
  const isLeap = pair(5) === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(year > 0 && pair(8) > 0 && pair(8) <= DAYS[pair(5) - 1] + Number(isLeap))) return NO_TIME;
  return text.length === 10 ? 0 : HAS_ZONE.test(text) ? DATE | TIMESTAMP : DATE;
}

/** The text as ISO, with the day first and with the month first, where that is a date. */
export function readingsOf(text: string, { dayFirst, monthFirst }: DateReaders): (string | undefined)[] {
  return [dayFirst(text), monthFirst(text)].map((iso) =>
    iso && stringBits(iso) !== NO_TIME ? iso : undefined,
  );
}

/** For a string that is no ISO date. */
export function spelledBits(text: string, dates: DateReaders): number {
  const [dayFirst, monthFirst] = readingsOf(text, dates);
  const iso = dayFirst ?? monthFirst;
  if (iso === undefined) return NO_TIME;
  const order = !dayFirst
    ? NOT_DAY_FIRST
    : !monthFirst
      ? NOT_MONTH_FIRST
      : dayFirst === monthFirst
        ? 0
        : TWO_WAYS;
  return SPELLED | order | stringBits(iso);
}

/** Dates and timestamps as DuckDB writes them, over all of its range, which is far wider than a `Date`'s. */

export const DAY_MS = 86_400_000;
export const DAY_NANOS = 86_400_000_000_000n;
/** The calendar repeats after 400 years, so any day can be moved to where `Date` knows it. */
const CYCLE_DAYS = 146_097;

const TIMESTAMP =
  /^(\d{4,7})-(\d\d)-(\d\d)( \(BC\))?(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?)?$/;

const padded = (value: number | bigint, digits = 2): string => String(value).padStart(digits, "0");

/** `days` count from 1970. */
export function dateText(days: number): string {
  const cycles = Math.floor(days / CYCLE_DAYS);
  const date = new Date((days - cycles * CYCLE_DAYS) * DAY_MS);
  const year = date.getUTCFullYear() + 400 * cycles;
  const rest = `${padded(date.getUTCMonth() + 1)}-${padded(date.getUTCDate())}`;
  return year > 0 ? `${padded(year, 4)}-${rest}` : `${padded(1 - year, 4)}-${rest} (BC)`;
}

export function timestampText(nanos: bigint): string {
  const days = floorDivide(nanos, DAY_NANOS);
  const inDay = nanos - days * DAY_NANOS;
  const time = new Date(Number(inDay / 1_000_000n)).toISOString().slice(11, 19);
  const fraction = `.${padded(inDay % 1_000_000_000n, 9)}`.replace(/\.?0*$/, "");
  return `${dateText(Number(days))} ${time}${fraction}`;
}

/** Nanoseconds from 1970, for a date or a timestamp in ISO's form or DuckDB's. Without an offset it is in UTC. */
export function parseTimestamp(text: string): bigint | undefined {
  const match = TIMESTAMP.exec(text);
  if (match === null) return undefined;
  const [, given, month, day, , hour, minute, second, , , offsetHours, offsetMinutes] = match.map((part) =>
    Number(part ?? 0),
  );
  const year = match[4] ? 1 - given : given;
  const cycles = Math.floor(year / 400) - 5;
  const date = new Date(Date.UTC(year - 400 * cycles, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second > 59) return undefined;
  const offset = (match[9] === "-" ? -60 : 60) * (offsetHours * 60 + offsetMinutes);
  const seconds =
    date.getTime() / 1000 + cycles * CYCLE_DAYS * 86_400 + hour * 3600 + minute * 60 + second - offset;
  return BigInt(seconds) * 1_000_000_000n + BigInt((match[8] ?? "").padEnd(9, "0"));
}

export function floorDivide(value: bigint, by: bigint): bigint {
  return value / by - (value % by < 0n ? 1n : 0n);
}

/** Nanoseconds in the unit that each type of timestamp counts in. */
export const TIMESTAMP_UNITS: ReadonlyMap<string, bigint> = new Map([
  ["TIMESTAMP_S", 1_000_000_000n],
  ["TIMESTAMP_MS", 1_000_000n],
  ["TIMESTAMP", 1000n],
  ["TIMESTAMP WITH TIME ZONE", 1000n],
  ["TIMESTAMP_NS", 1n],
  ["TIMESTAMPTZ_NS", 1n],
]);
/** How DuckDB stores `infinity`. Its negative is `-infinity`. */
export const INFINITE_DAYS = 2 ** 31 - 1;
export const INFINITE_TICKS = 2n ** 63n - 1n;

/** Dates and timestamps, all in UTC. Where one is needed, text in ISO form will do. */
import { isText } from "../../../sql/kinds.ts";
import { quoteText } from "../../../sql/text.ts";
import { Column, type ColumnOrName } from "../column.ts";
import { expect } from "../expression.ts";
import { printCast } from "../printing.ts";
import { printerOf, readerOf } from "./date-patterns.ts";
import {
  apply,
  column,
  date,
  define,
  double,
  integer,
  optional,
  textValue,
  timestamp,
  value,
} from "./define.ts";

const DEFAULT_PATTERN = "yyyy-MM-dd HH:mm:ss";
const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const UNITS: Readonly<Record<string, string>> = {
  yyyy: "year",
  yy: "year",
  mon: "month",
  mm: "month",
  dd: "day",
};
const DATE_UNITS = ["year", "quarter", "month", "week"];
const TIME_UNITS = [...DATE_UNITS, "day", "hour", "minute", "second", "millisecond", "microsecond"];

export const current_date = define("current_date", [], "CAST(now() AS DATE)");
export const current_timestamp = define("current_timestamp", [], "now()");
export const year = define("year", [date]);
export const quarter = define("quarter", [date]);
export const month = define("month", [date]);
export const day = define("day", [date]);
export const dayofmonth = define("dayofmonth", [date]);
export const dayofyear = define("dayofyear", [date]);
/** Sunday is 1, and Saturday 7. */
export const dayofweek = define("dayofweek", [date], "dayofweek($0) + 1");
/** Monday is 0, and Sunday 6. */
export const weekday = define("weekday", [date], "isodow($0) - 1");
/** As ISO 8601 counts weeks. */
export const weekofyear = define("weekofyear", [date]);
export const hour = define("hour", [timestamp]);
export const minute = define("minute", [timestamp]);
export const second = define("second", [timestamp]);
export const make_date = define("make_date", [integer, integer, integer]);
export const last_day = define("last_day", [date]);
export const date_add = define("date_add", [date, integer], "$0 + $1");
export const date_sub = define("date_sub", [date, integer], "$0 - $1");
export const add_months = define("add_months", [date, integer], "CAST($0 + to_months($1) AS DATE)");
/** The days from the second date to the first. */
export const datediff = define("datediff", [date, date], "$0 - $1");
export const date_diff = define("date_diff", [date, date], "$0 - $1");
export const timestamp_seconds = define(
  "timestamp_seconds",
  [double],
  "make_timestamp(CAST(trunc($0 * 1e6) AS BIGINT))",
);
export const timestamp_millis = define("timestamp_millis", [column], "epoch_ms(CAST($0 AS BIGINT))");
export const unix_millis = define("unix_millis", [timestamp], "epoch_ms(date_trunc('millisecond', $0))");
/** What clocks in the zone show at that moment. */
export const from_utc_timestamp = define(
  "from_utc_timestamp",
  [timestamp, textValue],
  "timezone($1, CAST($0 AS TIMESTAMPTZ))",
);
export const to_utc_timestamp = define(
  "to_utc_timestamp",
  [timestamp, textValue],
  "CAST(timezone($1, $0) AS TIMESTAMP)",
);

/** Whole if both fall on the same day of the month, or on its last. Otherwise a month counts as 31 days. */
export const months_between = define(
  "months_between",
  [timestamp, timestamp, optional(value, true)],
  ([a, b, rounds]) => {
    const months = `(12 * (year(${a}) - year(${b})) + month(${a}) - month(${b}))`;
    const isLast = (sql: string): string => `CAST(${sql} AS DATE) = last_day(${sql})`;
    const into = (sql: string): string => `date_diff('second', date_trunc('month', ${sql}), ${sql})`;
    const exact = `${months} + (${into(a)} - ${into(b)}) / (31 * 86400)`;
    return `if(day(${a}) = day(${b}) OR ${isLast(a)} AND ${isLast(b)}, ${months}, if(${rounds}, round(${exact}, 8), ${exact}))`;
  },
);

/** The first later date on a weekday, given as `"Mon"` or `"Monday"`. */
export function next_day(given: ColumnOrName, dayName: string): Column {
  const lower = String(dayName).toLowerCase();
  const at = WEEKDAYS.findIndex((name) => [name, name.slice(0, 2), name.slice(0, 3)].includes(lower));
  expect(at >= 0, "next_day", 'a day of the week, such as "Mon"', dayName);
  const operands = [date(given, "next_day"), value(dayName, "next_day")];
  return apply("next_day", operands, `$0 + CAST((${at + 7} - isodow($0)) % 7 + 1 AS INTEGER)`);
}

function unitOf(given: string, caller: string, units: readonly string[]): string {
  const lower = String(given).toLowerCase();
  const unit = Object.hasOwn(UNITS, lower) ? UNITS[lower] : lower;
  expect(units.includes(unit), caller, `one of ${units.join(", ")} for the unit`, given);
  return quoteText(unit);
}

/** The first date of the year, quarter, month or week. */
export function trunc(given: ColumnOrName, unit: string): Column {
  const sql = `CAST(date_trunc(${unitOf(unit, "trunc", DATE_UNITS)}, $0) AS DATE)`;
  return apply("trunc", [date(given, "trunc"), value(unit, "trunc")], sql);
}

export function date_trunc(unit: string, given: ColumnOrName): Column {
  const sql = `CAST(date_trunc(${unitOf(unit, "date_trunc", TIME_UNITS)}, $1) AS TIMESTAMP)`;
  return apply("date_trunc", [value(unit, "date_trunc"), timestamp(given, "date_trunc")], sql);
}

/** `pattern` is as in `"yyyy-MM-dd HH:mm"`. */
export function date_format(given: ColumnOrName, pattern: string): Column {
  const print = printerOf(pattern, "date_format");
  return apply("date_format", [timestamp(given, "date_format"), value(pattern, "date_format")], ([a]) =>
    print(a),
  );
}

/** Prints seconds since 1970. */
export function from_unixtime(given: ColumnOrName, pattern = DEFAULT_PATTERN): Column {
  const [name, print] = ["from_unixtime", printerOf(pattern, "from_unixtime")];
  return apply(name, [double(given, name), value(pattern, name)], ([a]) =>
    print(`CAST(to_timestamp(trunc(${a})) AS TIMESTAMP)`),
  );
}

const parsing =
  (name: string, type: "DATE" | "TIMESTAMP") =>
  (given: ColumnOrName, pattern?: string): Column => {
    const isTry = name.startsWith("try_");
    const read =
      pattern === undefined ? undefined : readerOf(pattern, name, isTry ? "try_strptime" : "strptime");
    const operands = [column(given, name), ...(pattern === undefined ? [] : [value(pattern, name)])];
    return apply(name, operands, async ([a], scope) => {
      const from = await scope.typeOf(a);
      // A reader may have found the dates already, or taken 20240131 for a number.
      if (read === undefined || /^(DATE|TIMESTAMP)/.test(from)) return printCast(scope, a, type, isTry);
      return `CAST(${read(isText(from) ? a : `CAST(${a} AS VARCHAR)`)} AS ${type})`;
    });
  };

/** Text that does not fit is an error. The `try_` forms give null for it. */
export const to_date = parsing("to_date", "DATE");
export const to_timestamp = parsing("to_timestamp", "TIMESTAMP");
export const try_to_date = parsing("try_to_date", "DATE");
export const try_to_timestamp = parsing("try_to_timestamp", "TIMESTAMP");

/** Seconds since 1970: of a timestamp, of text, or with no argument of now. */
export function unix_timestamp(given: ColumnOrName = current_timestamp(), pattern?: string): Column {
  const { expression } = to_timestamp(given, pattern).cast("DOUBLE").cast("BIGINT");
  return new Column({ ...expression, name: `unix_timestamp(${given}, ${pattern ?? DEFAULT_PATTERN})` });
}

/** The `{ start, end }` of the period that a timestamp falls in, for `groupBy`. `duration` is as in `"15 minutes"`. */
export function window(given: ColumnOrName, duration: string): Column {
  const isDuration = /^(\s*[1-9]\d* *(week|day|hour|minute|second|millisecond)s?)+$/i.test(duration);
  expect(isDuration, "window", 'a duration of weeks or less, such as "15 minutes"', duration);
  const width = `INTERVAL ${quoteText(duration)}`;
  const start = `time_bucket(${width}, $0, TIMESTAMP '1970-01-01')`;
  return apply(
    "window",
    [timestamp(given, "window")],
    `if($0 IS NULL, NULL, {'start': ${start}, 'end': ${start} + ${width}})`,
  ).as("window");
}

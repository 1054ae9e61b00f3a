/**
 * The forms in which CSV spells a value of some type. A column gets the first form that all its values have. The same
 * SQL finds it in a sample and checks it in a task, so a guess that passes in every task is what a survey would find.
 */
import { quoteText } from "../../../sql/text.ts";
import { isoTime, ZONE } from "../text/exact.ts";
import type { Spelling } from "./plan.ts";

/** Takes and gives SQL. */
type Sql = (text: string) => string;

export interface Form {
  readonly id: string;
  readonly type: string;
  readonly family: "number" | "time" | "given" | "other";
  /** Meant for a `WHEN`, where DuckDB works out only as much of it as each value needs. */
  readonly test: Sql;
  readonly value: Sql;
  /** If all values have this other form too, the column could be read in two ways. */
  readonly rival?: string;
}

/** No value has this form, so a column keeps it only while it has none. */
export const BLANK = "blank";

export function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${quoteText(` *(?:${pattern}) *`)})`;
}

export function formsOf(spelling: Spelling): Form[] {
  return [
    { id: BLANK, type: "VARCHAR", family: "other", test: () => "false", value: (text) => text },
    ...givenTimes(spelling),
    ...numbers(spelling),
    cast("BOOLEAN", "other", "(?i:true|false)"),
    ...ISO_TIMES,
    ...(spelling.dateFormat === undefined ? LOCAL_TIMES : []),
  ];
}

function cast(type: string, family: Form["family"], pattern: string): Form {
  const value: Sql = (text) => `TRY_CAST(trim(${text}) AS ${type})`;
  return {
    id: type,
    type,
    family,
    value,
    test: (text) => `(${matches(text, pattern)} AND ${value(text)} IS NOT NULL)`,
  };
}

/** With no zero in front, which a number would lose. */
export function whole(digits: number): string {
  return String.raw`(?:0|[1-9]\d{0,${digits - 1}})`;
}

function integer(type: string, digits: number): Form {
  const value: Sql = (text) => `TRY_CAST(${text} AS ${type})`;
  const test: Sql = (text) =>
    `(${matches(text, `-?${whole(digits - 1)}`)} OR (${matches(text, `-?${whole(digits)}`)} AND ${value(text)} IS NOT NULL))`;
  return { id: type, type, family: "number", test, value };
}

const FRACTION = String.raw`[+-]?(?:${whole(15)}\.\d*|\.\d+)`;
const SCIENTIFIC = String.raw`[+-]?(?:${whole(17)}(?:\.\d*)?|\.\d+)[eE][+-]?0*(?:[12]?\d?\d|3[01]\d|32[0-4])`;

/** A double holds any integer of 15 digits, and is never printed with more than 17 that count. */
const DOUBLE: Form = {
  id: "DOUBLE",
  type: "DOUBLE",
  family: "number",
  value: (text) => `TRY_CAST(${text} AS DOUBLE)`,
  test: (text) =>
    `(${matches(text, `-?${whole(15)}|${FRACTION}`)}
       AND (strlen(${text}) <= 18 OR strlen(trim(replace(${text}, '.', ''), '+-0 ')) <= 17)
     OR ${matches(text, SCIENTIFIC)} AND isfinite(TRY_CAST(${text} AS DOUBLE))
       AND (TRY_CAST(${text} AS DOUBLE) <> 0 OR NOT regexp_matches(${text}, '^[^eE]*[1-9]'))
     OR ${matches(text, "NaN|nan|[+-]?(?:inf|Inf|Infinity)")})`,
};

function decimal(scale: number): Form {
  return cast(`DECIMAL(38,${scale})`, "number", String.raw`-?${whole(38 - scale)}(?:\.\d{1,${scale}})?`);
}

/** Thousands are set off by `group` or by a no-break space, and the minus may be a typographer's. */
function grouped(id: string, group: string, point: string, rival?: string): Form {
  const groups = `[${group}\u00a0\u202f]`;
  const fraction = point && String.raw`(?:[${point}]\d+)?`;
  const pattern = String.raw`[−+-]?(?:\d+|[1-9]\d{0,2}(?:${groups}\d{3})+)${fraction}(?:[eE][+-]?\d+)?|NaN`;
  const plain: Sql = (text) =>
    `replace(replace(regexp_replace(${text}, '${groups}', '', 'g'), '${point || "."}', '.'), '−', '-')`;
  const test: Sql = (text) => `(${matches(text, pattern)} AND ${DOUBLE.test(plain(text))})`;
  return { id, type: "DOUBLE", family: "number", rival, test, value: (text) => DOUBLE.value(plain(text)) };
}

function numbers({ decimalSeparator }: Spelling): Form[] {
  const integers = [integer("BIGINT", 19), integer("HUGEINT", 39)];
  if (decimalSeparator === ",") return [...integers, grouped("comma", ".", ",")];
  const points = [
    ...integers,
    DOUBLE,
    decimal(18),
    decimal(30),
    grouped("spaced", "", ""),
    grouped("point", ",", ".", "comma"),
  ];
  if (decimalSeparator === ".") return points;
  const comma = grouped("comma", ".", ",", "no comma");
  // 192.168.100.200 is no number unless some other value shows a decimal comma.
  return [
    ...points,
    comma,
    { ...comma, id: "no comma", test: (text) => `NOT contains(${text}, ',') AND ${comma.test(text)}` },
  ];
}

const DAY = String.raw`\d{4}-\d\d?-\d\d?`;

const ISO_TIMES: readonly Form[] = [
  cast("DATE", "time", DAY),
  cast("TIMESTAMP", "time", `${DAY}(?:[T ]${isoTime(6)})?`),
  cast("TIMESTAMP_NS", "time", `${DAY}(?:[T ]${isoTime(9)})?`),
  cast("TIMESTAMP WITH TIME ZONE", "time", `${DAY}(?:[T ]${isoTime(6)}${ZONE}?)?`),
  cast("TIME", "time", String.raw`\d\d?:\d\d:\d\d(?:\.\d{1,6})?`),
];

const CLOCKS = [
  ...["", " %H:%M:%S", " %H:%M", " %H:%M:%S.%f", " %I:%M:%S %p", " %I:%M %p"],
  ...[", %H:%M:%S", ", %I:%M:%S %p", " %H:%M:%S GMT"],
];

function parsed(id: string, type: string, formats: readonly string[], guard: Sql, rival?: string): Form {
  const value: Sql = (text) =>
    `CAST(try_strptime(trim(${text}), [${formats.map(quoteText).join(", ")}]) AS ${type})`;
  return {
    id,
    type,
    family: "time",
    rival,
    value,
    test: (text) => `(${guard(text)} AND ${value(text)} IS NOT NULL)`,
  };
}

/** A date alone, and with a time. */
function local(formats: readonly string[], pattern: string, rival?: string): Form[] {
  const clocked = CLOCKS.flatMap((clock) => formats.map((format) => format + clock));
  return [
    parsed(formats[0], "DATE", formats, (text) => matches(text, pattern), rival),
    parsed(
      `${formats[0]} time`,
      "TIMESTAMP",
      clocked,
      (text) => matches(text, `(?:${pattern})(?:,? .*)?`),
      rival && `${rival} time`,
    ),
  ];
}

const LOCAL_TIMES: readonly Form[] = [
  ...local(["%Y/%m/%d"], String.raw`\d{4}/\d\d?/\d\d?`),
  ...local(["%d/%m/%Y", "%d-%m-%Y"], String.raw`\d\d?[/-]\d\d?[/-]\d{4}`, "%m/%d/%Y"),
  ...local(["%m/%d/%Y", "%m-%d-%Y"], String.raw`\d\d?[/-]\d\d?[/-]\d{4}`),
  ...local(["%d.%m.%Y"], String.raw`\d\d?\.\d\d?\.(?:19|20)\d\d`),
  ...local(["%d %b %Y", "%d-%b-%Y", "%d %B %Y"], String.raw`\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}`),
  ...local(["%b %d, %Y", "%B %d, %Y"], String.raw`[A-Za-z]{3,9} \d\d?, \d{4}`),
  // Rarer ones have forms of their own, since each format that is tried in vain costs time.
  ...local(["%Y.%m.%d", "%Y年%m月%d日"], String.raw`(?:19|20)\d\d(?:\.\d\d\.\d\d|年\d\d?月\d\d?日)`),
  ...local(["%d. %m. %Y", "%d/%b/%Y", "%d%b%Y"], String.raw`\d\d?(?:\. \d\d?\. |/?[A-Za-z]{3}/?)\d{4}`),
  ...local(["%b %d %Y", "%B %d %Y", "%b. %d, %Y"], String.raw`[A-Za-z]{3,9}\.? \d\d?,? \d{4}`),
  ...local(
    ["%A, %B %d, %Y", "%A, %d %B %Y", "%a, %d %b %Y", "%a, %b %d, %Y", "%a %b %d %Y"],
    String.raw`[A-Za-z]{3,9},? (?:[A-Za-z]{3,9} \d\d?,?|\d\d? [A-Za-z]{3,9}) \d{4}`,
  ),
];

function givenTimes({ dateFormat, timestampFormat }: Spelling): Form[] {
  const given = (id: string, format: string, clocks = [""]): Form => {
    const hasClock = clocks.length > 1 || /%-?[HIMSfgnTXc]/.test(format);
    const type = /%[zZ]/.test(format)
      ? "TIMESTAMP WITH TIME ZONE"
      : format.includes("%n")
        ? "TIMESTAMP_NS"
        : hasClock
          ? "TIMESTAMP"
          : "DATE";
    // strptime is lax: to it, 24 is a year of four digits, and 100654 is a %Y%m%d.
    const digits =
      format.includes("%Y%m%d") || format.includes("%d%m%Y") || format.includes("%m%d%Y")
        ? 8
        : format.includes("%Y")
          ? 4
          : 1;
    const guard: Sql = (text) => `regexp_matches(${text}, '\\d{${digits}}')`;
    return {
      ...parsed(
        id,
        type,
        clocks.map((clock) => format + clock),
        guard,
      ),
      family: "given",
    };
  };
  const date = dateFormat === undefined ? [] : [given("dateFormat", dateFormat)];
  const timestamp = timestampFormat === undefined ? [] : [given("timestampFormat", timestampFormat)];
  const isDate = dateFormat !== undefined && date[0].type === "DATE";
  return [...date, ...timestamp, ...(isDate ? [given("dateFormat time", dateFormat, CLOCKS)] : [])];
}

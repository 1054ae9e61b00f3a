/** Spark's patterns for dates, such as `yyyy-MM-dd HH:mm`, which are Java's. */
import { quoteText } from "../../../sql/text.ts";
import { expect } from "../expression.ts";

/** What `strftime` and `strptime` call each run of letters. */
const CODES: Readonly<Record<string, string>> = {
  y: "%Y",
  yy: "%y",
  yyy: "%Y",
  yyyy: "%Y",
  M: "%-m",
  MM: "%m",
  MMM: "%b",
  MMMM: "%B",
  L: "%-m",
  LL: "%m",
  LLL: "%b",
  LLLL: "%B",
  d: "%-d",
  dd: "%d",
  D: "%-j",
  DDD: "%j",
  E: "%a",
  EE: "%a",
  EEE: "%a",
  EEEE: "%A",
  H: "%-H",
  HH: "%H",
  h: "%-I",
  hh: "%I",
  m: "%-M",
  mm: "%M",
  s: "%-S",
  ss: "%S",
  a: "%p",
};
/** How each run prints the offset of UTC. */
const ZONES: Readonly<Record<string, string>> = {
  X: "Z",
  XX: "Z",
  XXX: "Z",
  x: "+00",
  xx: "+0000",
  xxx: "+00:00",
  Z: "+0000",
  ZZ: "+0000",
  ZZZ: "+0000",
  ZZZZZ: "Z",
  z: "UTC",
  zz: "UTC",
  zzz: "UTC",
  VV: "UTC",
};
/** Runs that can be printed but not read. `$` is the timestamp. */
const PRINTED: Readonly<Record<string, string>> = {
  Q: "CAST(quarter($) AS VARCHAR)",
  QQ: "'0' || quarter($)",
  QQQ: "'Q' || quarter($)",
  DD: "printf('%02d', dayofyear($))",
  k: "CAST((hour($) + 23) % 24 + 1 AS VARCHAR)",
  kk: "printf('%02d', (hour($) + 23) % 24 + 1)",
  K: "CAST(hour($) % 12 AS VARCHAR)",
  KK: "printf('%02d', hour($) % 12)",
};
const FRACTION = /^S{1,9}$/;

type Piece = { readonly letters: string } | { readonly text: string } | { readonly bracket: string };

function piecesOf(pattern: string, caller: string, isKnown: (letters: string) => boolean): Piece[] {
  const isJava = typeof pattern === "string" && !/%[a-zA-Z-]/.test(pattern.replace(/'[^']*'/g, ""));
  expect(isJava, caller, 'a pattern of Spark\'s, such as "yyyy-MM-dd HH:mm:ss"', pattern);
  return [...pattern.matchAll(/([a-zA-Z])\1*|'((?:[^']|'')*)'|[^]/gu)].map(([all, letter, quoted]) => {
    if (quoted !== undefined) return { text: quoted === "" ? "'" : quoted.replaceAll("''", "'") };
    expect(all !== "'", caller, "a pattern whose quotes are closed", pattern);
    if (letter === undefined) return "[]".includes(all) ? { bracket: all } : { text: all };
    expect(
      isKnown(all),
      caller,
      `a pattern without ${all} (put plain letters in single quotes, and write yyyy, MM and dd for a date)`,
      pattern,
    );
    return { letters: all };
  });
}

const has = (table: object, letters: string): boolean => Object.hasOwn(table, letters);
const escaped = (text: string): string => text.replaceAll("%", "%%");

/** Gives the SQL that prints a timestamp. */
export function printerOf(pattern: string, caller: string): (timestamp: string) => string {
  const isKnown = (letters: string): boolean =>
    [CODES, ZONES, PRINTED].some((table) => has(table, letters)) || FRACTION.test(letters);
  const parts: (string | { readonly sql: string })[] = [""];
  const add = (format: string): unknown =>
    typeof parts.at(-1) === "string" ? (parts[parts.length - 1] += format) : parts.push(format);
  for (const piece of piecesOf(pattern, caller, isKnown)) {
    if ("text" in piece) add(escaped(piece.text));
    if (!("letters" in piece)) continue;
    const { letters } = piece;
    if (has(CODES, letters) || has(ZONES, letters)) add(CODES[letters] ?? ZONES[letters]);
    else parts.push({ sql: PRINTED[letters] ?? `left(strftime($, '%f000'), ${letters.length})` });
  }
  return (timestamp) =>
    parts
      .map((part) =>
        typeof part === "string"
          ? `strftime(${timestamp}, ${quoteText(part)})`
          : `(${part.sql.replace("$", () => timestamp)})`,
      )
      .join(" || ");
}

/** Gives the SQL that reads a timestamp from text. `parse` is `strptime` or `try_strptime`. */
export function readerOf(pattern: string, caller: string, parse: string): (text: string) => string {
  const pieces = piecesOf(
    pattern,
    caller,
    (letters) =>
      has(CODES, letters) || (/^[XxZ]+$/.test(letters) && has(ZONES, letters)) || FRACTION.test(letters),
  );
  // A part in square brackets may be missing, so each such part doubles the formats to try.
  const open: string[][] = [];
  let formats = [""];
  for (const piece of pieces) {
    if ("bracket" in piece) {
      if (piece.bracket === "[") open.push(formats);
      else formats = [...formats, ...(open.pop() ?? [])];
      continue;
    }
    const code =
      "text" in piece
        ? escaped(piece.text)
        : (CODES[piece.letters] ?? (FRACTION.test(piece.letters) ? "%f" : "%z"));
    formats = formats.map((format) => format + code);
  }
  const runs = pieces.flatMap((piece) => ("letters" in piece ? piece.letters : []));
  return (given) => {
    // DuckDB reads neither a Z for UTC nor more than six digits of a second.
    const zoned = runs.some((run) => run.startsWith("X")) ? `regexp_replace(${given}, 'Z$', '+00')` : given;
    const text = runs.some((run) => run.startsWith("SSSSSSS"))
      ? `regexp_replace(${zoned}, '([.,]\\d{6})\\d+', '\\1')`
      : zoned;
    const read = `CAST(${parse}(${text}, [${formats.map(quoteText).join(", ")}]) AS TIMESTAMP)`;
    // DuckDB starts from 1900 and reads 69 as 1969, where Spark starts from 1970 and reads it as 2069.
    const years = runs.includes("yy") ? 100 : runs.some((run) => run.startsWith("y")) ? 0 : 70;
    return years === 0 ? read : `${read} + to_years(if(year(${read}) < 2000, ${years}, 0))`;
  };
}

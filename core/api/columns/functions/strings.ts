import { isList } from "../../../sql/kinds.ts";
import { quoteText } from "../../../sql/text.ts";
import { Column, columnNode, type ColumnOrName } from "../column.ts";
import { expect, type Scope, whole } from "../expression.ts";
import { node } from "../nodes.ts";
import {
  any,
  apply,
  column,
  define,
  defineMany,
  double,
  integer,
  nameOf,
  optional,
  pattern,
  text,
  textValue,
  value,
} from "./define.ts";

export const upper = define("upper", [text]);
export const lower = define("lower", [text]);
/** A capital after each space. */
export const initcap = define(
  "initcap",
  [text],
  "array_to_string(list_transform(string_split($0, ' '), lambda word$: upper(word$[1]) || lower(word$[2:])), ' ')",
);
/** Only spaces go, unless other characters are given. */
export const trim = define("trim", [text, optional(textValue, " ")]);
export const ltrim = define("ltrim", [text, optional(textValue, " ")]);
export const rtrim = define("rtrim", [text, optional(textValue, " ")]);
export const lpad = define(
  "lpad",
  [text, integer, optional(textValue, " ")],
  "if($2 = '', left($0, greatest($1, 0)), lpad($0, $1, $2))",
);
export const rpad = define(
  "rpad",
  [text, integer, optional(textValue, " ")],
  "if($2 = '', left($0, greatest($1, 0)), rpad($0, $1, $2))",
);
export const left = define("left", [text, integer], "left($0, if($1 < 0, 0, $1))");
export const right = define("right", [text, integer], "right($0, if($1 < 0, 0, $1))");
export const repeat = define("repeat", [text, integer]);
export const replace = define("replace", [text, textValue, optional(textValue, "")]);
export const translate = define("translate", [text, textValue, textValue]);
export const ascii = define("ascii", [text]);
export const levenshtein = define("levenshtein", [text, text]);
/** Where `part` first starts, from 1, or else 0. */
export const instr = define("instr", [text, textValue]);
export const locate = define(
  "locate",
  [textValue, text, optional(integer, 1)],
  "CASE WHEN $0 IS NULL OR $1 IS NULL THEN NULL WHEN $2 < 1 OR instr(substring($1, $2), $0) = 0 THEN 0 ELSE instr(substring($1, $2), $0) + $2 - 1 END",
);
/** All before the delimiter with this number, or with a negative number all after it, counted from the end. */
export const substring_index = define(
  "substring_index",
  [text, textValue, integer],
  "array_to_string(CASE WHEN $1 = '' AND $0 IS NOT NULL THEN [] WHEN $2 >= 0 THEN string_split($0, $1)[1:$2] ELSE string_split($0, $1)[$2:] END, $1)",
);

/** In characters, or for binary data in bytes. */
export const length = define("length", [column], async ([a], scope) =>
  (await scope.typeOf(a)) === "BLOB" ? `octet_length(${a})` : `length(CAST(${a} AS VARCHAR))`,
);

/** `start` counts from 1, or from the end if it is negative. */
export function substring(given: ColumnOrName, start: Column | number, count?: Column | number): Column {
  return new Column(columnNode(given, "substring")).substr(start, count);
}

/** Joins texts or arrays. Null if any of them is. */
export const concat = defineMany("concat", any, 1, async (operands, scope) => {
  const type = await scope.typeOf(operands[0]);
  const parts = isList(type) || type === "BLOB" ? operands : operands.map((sql) => `CAST(${sql} AS VARCHAR)`);
  return `(${parts.join(" || ")})`;
});

/** Joins texts and the items of arrays. Nulls are skipped. */
export function concat_ws(
  separator: string,
  ...columns: readonly (ColumnOrName | readonly ColumnOrName[])[]
): Column {
  const operands = [
    textValue(separator, "concat_ws"),
    ...columns.flat().map((each) => any(each, "concat_ws")),
  ];
  const print = async ([between, ...rest]: readonly string[], scope: Scope): Promise<string> => {
    const parts: string[] = [];
    for (const sql of rest)
      parts.push(
        isList(await scope.typeOf(sql))
          ? `list_aggr(${sql}, 'string_agg', ${between})`
          : `CAST(${sql} AS VARCHAR)`,
      );
    return `concat_ws(${between}, ${parts.join(", ") || "NULL"})`;
  };
  return new Column(node(nameOf("concat_ws", operands), operands, print));
}

/** The group's text in the first match, or `""` if there is none. */
export const regexp_extract = define("regexp_extract", [text, pattern, optional(value, 1)]);
export const regexp_extract_all = define("regexp_extract_all", [text, pattern, optional(value, 1)]);

/** Replaces every match. In a string, `$1` is a group and a backslash makes the next character plain. A column is all plain. */
export function regexp_replace(
  given: ColumnOrName,
  search: Column | string | RegExp,
  replacement: Column | string,
): Column {
  const name = "regexp_replace";
  const operands = [text(given, name), pattern(search, name), textValue(replacement, name)];
  const rewrite = (_: string, plain?: string, group?: string): string =>
    group === undefined ? (plain as string).replace("\\", "\\\\") : `\\${group}`;
  const print = ([a, b, c]: readonly string[]): string => {
    const made =
      typeof replacement === "string"
        ? quoteText(replacement.replace(/\\(.)|\$(\d)/gs, rewrite))
        : `replace(${c}, '\\', '\\\\')`;
    return `regexp_replace(${a}, ${b}, ${made}, 'g')`;
  };
  return new Column(node(nameOf(name, operands), operands, print));
}

/** Cuts at each match. With a `limit` above 0, there are at most so many parts, and the last holds the rest. */
export function split(given: ColumnOrName, separator: Column | string | RegExp, limit = -1): Column {
  const operands = [
    text(given, "split"),
    pattern(separator, "split"),
    value(whole(limit, "split", "the limit"), "split"),
  ];
  return apply("split", operands, ([a, b]) => {
    const parts = `string_split_regex(${a}, ${b})`;
    if (limit <= 0) return parts;
    const head = `${parts}[1:${limit - 1}]`;
    const cuts = `regexp_extract_all(${a}, ${b})[1:${limit - 1}]`;
    const rest = `substring(${a}, 1 + length(array_to_string(${head} || ${cuts}, '')))`;
    return `if(len(${parts}) <= ${limit}, ${parts}, ${head} || [${rest}])`;
  });
}

/** As in `1,234.50`. Halves go to the even neighbour. */
export function format_number(given: ColumnOrName, decimals: number): Column {
  const name = "format_number";
  const operands = [double(given, name), value(whole(decimals, name, "the decimals", 0), name)];
  return apply(name, operands, `format('{:,.${decimals}f}', $0)`);
}

/** `format` is as for C's `printf`. */
export function format_string(format: string, ...columns: readonly ColumnOrName[]): Column {
  expect(typeof format === "string", "format_string", "a format", format);
  const operands = [value(format, "format_string"), ...columns.map((each) => any(each, "format_string"))];
  const signs = [...format.matchAll(/%[-+ #0,]*\d*(?:\.\d+)?(.)/g)]
    .map(([, sign]) => sign)
    .filter((sign) => sign !== "%");
  const convert = (sql: string, at: number): string =>
    signs[at - 1] === "s" ? `coalesce(CAST(${sql} AS VARCHAR), 'null')` : sql;
  return new Column(
    node(nameOf("format_string", operands), operands, (sql) => `printf(${sql.map(convert).join(", ")})`),
  );
}

const onBytes = (name: string, sql: string): ((given: ColumnOrName) => Column) =>
  define(
    name,
    [column],
    async ([a], scope) =>
      `${sql}(${(await scope.typeOf(a)) === "BLOB" ? a : `encode(CAST(${a} AS VARCHAR))`})`,
  );

export const md5 = onBytes("md5", "md5");
export const sha1 = onBytes("sha1", "sha1");
export const base64 = onBytes("base64", "base64");
export const unbase64 = define("unbase64", [text], "from_base64($0)");
export const hex = define("hex", [column]);
export const uuid = define("uuid", [], "CAST(uuid() AS VARCHAR)");

export function sha2(given: ColumnOrName, bits: 256): Column {
  expect(bits === 256, "sha2", "256 for the bits, as DuckDB has no other", bits);
  return onBytes("sha2", "sha256")(given).as(`sha2(${given}, 256)`);
}

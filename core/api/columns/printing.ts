/** The pieces of SQL in which DuckDB's own operator would not give Spark's answer. */
import {
  isDecimal,
  isFloat,
  isInteger,
  isList,
  isMap,
  isNumber,
  isText,
  isTimestamp,
  itemType,
} from "../../sql/kinds.ts";
import { quoteText } from "../../sql/text.ts";
import type { Scope } from "./expression.ts";

const SHORT_SQL_CHARS = 120;

/**
 * For a `body` that uses an operand more than once. Plain repetition would draw `random()` anew each time, and
 * multiply the text at each level of nesting.
 */
export async function sharing(
  scope: Scope,
  operands: readonly string[],
  body: (operands: readonly string[]) => string | Promise<string>,
): Promise<string> {
  if (operands.every((sql) => sql.length < SHORT_SQL_CHARS && !/random|uuid|unnest/i.test(sql)))
    return `(${await body(operands)})`;
  const packed = `struct_pack(${operands.map((sql, at) => `v${at} := ${sql}`).join(", ")})`;
  const variable = scope.variable(await scope.typeOf(packed));
  const inner = await body(operands.map((_, at) => `struct_extract(${variable}, 'v${at}')`));
  return `list_extract(list_transform([${packed}], lambda ${variable}: ${inner}), 1)`;
}

/** DuckDB rounds on the way to an integer, and drops the offset of a timestamp in text. */
export async function printCast(scope: Scope, sql: string, to: string, isTry: boolean): Promise<string> {
  const cast = (value: string, type = to): string => `${isTry ? "TRY_CAST" : "CAST"}(${value} AS ${type})`;
  if (!isNumber(to) && !isTimestamp(to)) return cast(sql);
  const from = await scope.typeOf(sql);
  if (isTimestamp(to)) {
    if (isNumber(from)) return cast(`to_timestamp(${sql})`);
    return cast(isText(from) ? cast(sql, "TIMESTAMPTZ") : sql);
  }
  if (isTimestamp(from)) return cast(isInteger(to) ? `floor(epoch(${sql}))` : `epoch(${sql})`);
  if (!isInteger(to)) return cast(sql);
  if (isFloat(from) || isDecimal(from)) return cast(`trunc(${sql})`);
  if (!isText(from)) return cast(sql);
  return sharing(scope, [sql], ([text]) => {
    const remedy = quoteText("' is not a whole number. Cast it to double first, or use try_cast.");
    const otherwise = isTry ? "NULL" : `error('''' || ${text} || ${remedy})`;
    return `CASE WHEN regexp_matches(${text}, '[0-9][.eE]|[.][0-9]') THEN ${otherwise} ELSE ${cast(text)} END`;
  });
}

/** An item of a list from 0, a value of a map or a field of a struct. */
export async function printItem(scope: Scope, holder: string, key: string): Promise<string> {
  const type = await scope.typeOf(holder);
  if (isMap(type)) return `map_extract_value(${holder}, ${key})`;
  if (!isList(type)) return `(${holder})[${key}]`;
  if (isText(await scope.typeOf(key))) {
    const item = scope.variable(itemType(type));
    return `list_transform(${holder}, lambda ${item}: ${item}[${key}])`;
  }
  return `list_extract(${holder}, nullif(greatest(${key}, -1) + 1, 0))`;
}

/** Spark reads text as a number where it needs one. DuckDB would multiply a byte by 100 as bytes, and overflow. */
export async function printNumber(scope: Scope, sql: string): Promise<string> {
  const type = await scope.typeOf(sql);
  if (/^U?(TINYINT|SMALLINT)$/.test(type)) return `CAST(${sql} AS INTEGER)`;
  return isText(type) ? `CAST(${sql} AS DOUBLE)` : sql;
}

/** A number from 0 up to 1 that depends only on the values. DuckDB's hash of several values mixes the last one poorly. */
export function printHashed(values: readonly string[]): string {
  return `(CAST(hash(hash(${values.join(", ")})) >> 11 AS DOUBLE) / 9007199254740992)`;
}

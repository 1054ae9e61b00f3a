/** Arrays, maps, structs and JSON. */
import { isList, isMap } from "../../../sql/kinds.ts";
import { quoteName, quoteText } from "../../../sql/text.ts";
import { Column, type ColumnOrName } from "../column.ts";
import { expect, misuse, outputsOf, type Scope } from "../expression.ts";
import { node } from "../nodes.ts";
import type { Columns } from "../window.ts";
import {
  any,
  apply,
  column,
  define,
  defineMany,
  integer,
  nameOf,
  optional,
  text,
  textValue,
  value,
} from "./define.ts";

/** DuckDB's own set functions drop nulls and the order. */
const distinct = (list: string): string =>
  `list_filter(${list}, lambda item$, at$: list_position(${list}, item$) = at$)`;

export const array = defineMany("array", any, 0, (sql) => `[${sql.join(", ")}]`);
/** Takes keys and values in turn. */
export const create_map = defineMany("map", any, 0, (sql) => {
  if (sql.length % 2 === 1)
    throw misuse("create_map takes keys and values in turn, but its last key has no value.");
  const half = (parity: number): string => sql.filter((_, at) => at % 2 === parity).join(", ");
  return `map([${half(0)}], [${half(1)}])`;
});

/** Each field has the name of its column. */
export function struct(...columns: Columns): Column {
  const operands = columns.flat().map((each) => column(each, "struct"));
  expect(operands.length > 0, "struct", "at least one column", columns);
  const print = async (scope: Scope): Promise<string> => {
    const fields: string[] = [];
    for (const operand of operands) {
      for (const { name, sql } of await outputsOf(operand, scope))
        fields.push(`${quoteName((operand.outputs && name) || `col${fields.length + 1}`)} := ${sql}`);
    }
    return `struct_pack(${fields.join(", ")})`;
  };
  return new Column({ ...node(nameOf("struct", operands), operands, () => ""), print });
}

/** Of an array or a map. Null for null. */
export const size = define("size", [column], async ([a], scope) =>
  isMap(await scope.typeOf(a)) ? `CAST(cardinality(${a}) AS BIGINT)` : `array_length(${a})`,
);
/** An item of an array, counted from 1 or from the end, or the value of a map. Null if there is none. */
export const element_at = define("element_at", [column, value], async ([a, key], scope) =>
  isMap(await scope.typeOf(a)) ? `map_extract_value(${a}, ${key})` : `list_extract(${a}, ${key})`,
);
/** Of text or an array. */
export const reverse = define("reverse", [column], async ([a], scope) =>
  isList(await scope.typeOf(a)) ? `list_reverse(${a})` : `reverse(CAST(${a} AS VARCHAR))`,
);
/** Null if the value is not found and the array holds a null. */
export const array_contains = define(
  "array_contains",
  [column, value],
  "if(list_contains($0, $1), true, CASE WHEN $1 IS NOT NULL AND list_count($0) = len($0) THEN false END)",
);
/** From 1, or 0 if the value is not there. */
export const array_position = define(
  "array_position",
  [column, value],
  "CASE WHEN $0 IS NOT NULL AND $1 IS NOT NULL THEN coalesce(list_position($0, $1), 0) END",
);
export const array_remove = define(
  "array_remove",
  [column, value],
  "CASE WHEN $1 IS NOT NULL THEN list_filter($0, lambda item$: item$ IS DISTINCT FROM $1) END",
);
export const array_append = define("array_append", [column, value], "$0 || [$1]");
export const array_compact = define(
  "array_compact",
  [column],
  "list_filter($0, lambda item$: item$ IS NOT NULL)",
);
export const array_distinct = define("array_distinct", [column], distinct("$0"));
export const array_union = define("array_union", [column, column], distinct("($0 || $1)"));
export const array_intersect = define(
  "array_intersect",
  [column, column],
  `CASE WHEN $1 IS NOT NULL THEN list_filter(${distinct("$0")}, lambda item$: list_position($1, item$) IS NOT NULL) END`,
);
export const array_except = define(
  "array_except",
  [column, column],
  `CASE WHEN $1 IS NOT NULL THEN list_filter(${distinct("$0")}, lambda item$: list_position($1, item$) IS NULL) END`,
);
export const arrays_overlap = define(
  "arrays_overlap",
  [column, column],
  "if(list_has_any($0, $1), true, CASE WHEN len($0) * len($1) = 0 OR list_count($0) + list_count($1) = len($0) + len($1) THEN false END)",
);
export const array_min = define("array_min", [column], "list_min($0)");
export const array_max = define("array_max", [column], "list_max($0)");
/** Nulls come last. */
export const array_sort = define("array_sort", [column], "list_sort($0, 'ASC', 'NULLS LAST')");
/** Null is the least value. */
export const sort_array = define(
  "sort_array",
  [column, optional(value, true)],
  "if($1, list_sort($0, 'ASC', 'NULLS FIRST'), list_sort($0, 'DESC', 'NULLS LAST'))",
);
export const flatten = define("flatten", [column], "CASE WHEN list_count($0) = len($0) THEN flatten($0) END");
/** `start` counts from 1, or from the end if it is negative. */
export const slice = define("slice", [column, integer, integer], ([a, start, count]) => {
  const from = `if(${start} < 0, len(${a}) + ${start} + 1, ${start})`;
  return `if(${from} < 1, ${a}[1:0], ${a}[${from}:${from} + ${count} - 1])`;
});
export const map_keys = define("map_keys", [column]);
export const map_values = define("map_values", [column]);
export const map_entries = define("map_entries", [column]);
export const map_from_arrays = define("map_from_arrays", [column, column], "map($0, $1)");
export const map_contains_key = define("map_contains_key", [column, value], "map_contains($0, $1)");

/** Nulls are skipped, unless a text is given for them. */
export function array_join(given: ColumnOrName, separator: string, forNull?: string): Column {
  const texts = [separator, ...(forNull === undefined ? [] : [forNull])].map((each) =>
    textValue(each, "array_join"),
  );
  const items = `list_transform($0, lambda item$: coalesce(CAST(item$ AS VARCHAR), ${forNull === undefined ? "NULL" : "$2"}))`;
  const sql = `CASE WHEN $0 IS NOT NULL THEN coalesce(list_aggr(${items}, 'string_agg', $1), '') END`;
  return apply("array_join", [column(given, "array_join"), ...texts], sql);
}

/** Numbers or dates, with both ends. The step is 1 or -1 by default, and for dates is in days or an interval. */
export function sequence(
  start: ColumnOrName | number,
  end: ColumnOrName | number,
  step?: ColumnOrName | number,
): Column {
  const operands = [start, end, ...(step === undefined ? [] : [step])].map((each) => any(each, "sequence"));
  return apply("sequence", operands, async ([a, b, by = `if(${a} <= ${b}, 1, -1)`], scope) => {
    const type = await scope.typeOf(a);
    if (!/^(DATE|TIMESTAMP)/.test(type)) return `generate_series(${a}, ${b}, ${by})`;
    const interval = (await scope.typeOf(by)) === "INTERVAL" ? by : `to_days(${by})`;
    return `CAST(generate_series(${a}, ${b}, ${interval}) AS ${type}[])`;
  });
}

/** What `path`, such as `"$.a[0]"`, finds in JSON text, as text. Null if the text is not JSON. */
export const get_json_object = define(
  "get_json_object",
  [text, textValue],
  "json_extract_string(CASE WHEN json_valid($0) THEN $0 END, $1)",
);
export const to_json = define("to_json", [column], "CAST(to_json($0) AS VARCHAR)");

/** `type` is a type, or a list of fields such as `"a INT, b STRING"`. What does not fit is null. */
export function from_json(given: ColumnOrName, type: string): Column {
  expect(typeof type === "string", "from_json", 'a type, or fields such as "a INT, b STRING"', type);
  return apply("from_json", [text(given, "from_json")], async ([a], scope) => {
    const found = await scope.type(type).catch(() => scope.type(`STRUCT(${type})`));
    return `from_json(CASE WHEN json_valid(${a}) THEN ${a} END, ${quoteText(JSON.stringify(found))})`;
  });
}

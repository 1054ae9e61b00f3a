/** Names, constants, SQL, sort orders and conditions. */
import { Column, columnNode, type ColumnOrName, conditionNode, type Operand, valueNode } from "../column.ts";
import { expect } from "../expression.ts";
import { caseNode, textNode } from "../nodes.ts";
import { any, define, defineMany, double } from "./define.ts";

/** A column's name, `alias.name`, `struct.field`, or `*` in place of the last part. */
export function col(name: string): Column {
  return new Column(columnNode(name, "col"));
}

export function lit(value: Operand): Column {
  return new Column(valueNode(value, "lit"));
}

/** An expression in DuckDB's dialect, with its functions. It may end in `AS name`. */
export function expr(sql: string): Column {
  expect(typeof sql === "string", "expr", "SQL text", sql);
  return new Column(textNode(sql));
}

/** Goes on with `.when()` and `.otherwise()`. A string as a value is text. */
export function when(condition: Column, value: Operand): Column {
  return new Column(caseNode([conditionNode(condition, "when"), valueNode(value, "when")]));
}

const method =
  (
    name:
      | "asc"
      | "desc"
      | "asc_nulls_last"
      | "desc_nulls_first"
      | "not"
      | "negate"
      | "isNull"
      | "isNotNull"
      | "isNaN",
  ) =>
  (given: ColumnOrName): Column =>
    new Column(columnNode(given, name))[name]();

export const asc = method("asc");
export const desc = method("desc");
export const asc_nulls_first = asc;
export const asc_nulls_last = method("asc_nulls_last");
export const desc_nulls_first = method("desc_nulls_first");
export const desc_nulls_last = desc;
export const not = method("not");
export const negate = method("negate");
export const isnull = method("isNull");
export const isnotnull = method("isNotNull");
export const isnan = method("isNaN");

export const coalesce = defineMany("coalesce", any, 1, (sql) => `coalesce(${sql.join(", ")})`);
/** Nulls are skipped. */
export const greatest = defineMany("greatest", any, 2, (sql) => `greatest(${sql.join(", ")})`);
export const least = defineMany("least", any, 2, (sql) => `least(${sql.join(", ")})`);
export const nvl = define("nvl", [any, any], "coalesce($0, $1)");
export const ifnull = define("ifnull", [any, any], "coalesce($0, $1)");
export const nvl2 = define("nvl2", [any, any, any], "if($0 IS NOT NULL, $1, $2)");
export const nullif = define("nullif", [any, any], "if($0 = $1, NULL, $0)");
export const nanvl = define("nanvl", [double, double], "if(isnan($0), $1, $0)");

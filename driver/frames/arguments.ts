/** Reads the arguments of a DataFrame's methods. */
import { Column, columnNode, conditionNode } from "../../core/api/columns/column.ts";
import type { Expression } from "../../core/api/columns/expression.ts";
import { textNode } from "../../core/api/columns/nodes.ts";
import type { Call } from "../api/call.ts";
import { JOIN_KINDS, type JoinKind, type JoinOn } from "./steps/join.ts";

export function sortKeys(call: Call, given: readonly unknown[], least = 1): Expression[] {
  const expressions = given.flat().map((each) => columnNode(each, call.label.name));
  call.expect(expressions.length >= least, "at least one column", given);
  return expressions;
}

export function columns(call: Call, given: readonly unknown[], least = 1): Expression[] {
  return sortKeys(call, given, least).map((expression) => unsorted(call, expression));
}

export function unsorted(call: Call, expression: Expression): Expression {
  call.expect(
    !expression.direction,
    "columns without asc() or desc(), which only sorts take",
    expression.name,
  );
  return expression;
}

export function name(call: Call, given: unknown): string {
  call.expect(typeof given === "string" && given !== "" && !given.includes("\0"), "a name", given);
  return given;
}

export function names(call: Call, given: readonly unknown[]): string[] {
  return given.flat().map((each) => name(call, each));
}

export function entries<T>(call: Call, given: Readonly<Record<string, T>>, expected: string): [string, T][] {
  call.expect(
    Object.prototype.toString.call(given) === "[object Object]" && !(given instanceof Column),
    expected,
    given,
  );
  return Object.entries(given).map(([key, value]) => [name(call, key), value]);
}

/** A string is SQL. */
export function condition(call: Call, given: unknown): Expression {
  if (typeof given === "function")
    throw call.error('takes a column or SQL, such as "age > 21". For a function, use toDataset().filter(…).');
  call.expect(
    typeof given !== "boolean",
    'a condition such as col("a").eq(1) or "a = 1" (JavaScript\'s === does not make one)',
    given,
  );
  return typeof given === "string" ? textNode(given) : conditionNode(given, call.label.name);
}

export function joinOn(call: Call, on: unknown): JoinOn {
  if (on === undefined || on === null) return {};
  if (typeof on === "string") return { names: [on], condition: textNode(on) };
  if (!Array.isArray(on)) return { condition: condition(call, on) };
  if (on.length === 0 || !on.every((each) => each instanceof Column))
    return { names: [...new Set(names(call, on))] };
  return { condition: on.reduce((a, b) => a.and(b)).expression };
}

export function joinKind(call: Call, how: unknown): JoinKind {
  const kind = JOIN_KINDS.get(String(how).toLowerCase().replaceAll("_", ""));
  call.expect(kind, "one of inner, left, right, full, semi, anti and cross for the kind of join", how);
  return kind;
}

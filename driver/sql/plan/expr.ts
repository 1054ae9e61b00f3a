/** Typed expressions. Apart from its name, all that the planner knows of a function is how to print it. */
import { type Direction, printDirection } from "../../../core/api/columns/expression.ts";
import type { SourceColumn } from "../sources/source.ts";

export type Expr = Col | Constant | Call;

/** Within one plan, no two columns have the same `id`, which is also the name in SQL. */
export interface Col {
  readonly kind: "column";
  readonly id: string;
  readonly type: string;
  /** As the user knows it. */
  readonly name?: string;
  readonly stats?: ColumnStats;
}

export interface ColumnStats extends Pick<SourceColumn, "min" | "max" | "distinct" | "bytes"> {
  /** Of the table that the column comes from. */
  readonly rows: number;
}

export interface Constant {
  readonly kind: "constant";
  readonly sql: string;
  readonly type: string;
  /** For estimates, on the scale of `SourceColumn.min`. */
  readonly value?: number;
}

export interface Call {
  readonly kind: "call";
  readonly op: string;
  readonly args: readonly Expr[];
  /** The text before, between and after the arguments. */
  readonly parts: readonly string[];
  readonly type: string;
}

export interface SortKey extends Direction {
  readonly expr: Expr;
}

/** Its message says what, as in "a recursive CTE". */
export class Unsupported extends Error {}

const VOLATILE = new Set(["random", "uuid", "uuidv4", "uuidv7", "gen_random_uuid", "setseed", "nextval"]);

export class Ids {
  private count = 0;

  next(type: string, like?: Pick<Col, "name" | "stats">): Col {
    // DuckDB names the column when a cast fails, so a plain name goes along.
    const name = /^\w{1,40}$/.test(like?.name ?? "") ? `__${like?.name}` : "";
    return { kind: "column", id: `v${this.count++}${name}`, type, name: like?.name, stats: like?.stats };
  }
}

/** A column that a step of the plan needs beside `owner`. */
export function helperOf(owner: Col, suffix: string | number, type: string): Col {
  return { kind: "column", id: `${owner.id}_${suffix}`, type };
}

export function constant(sql: string, type: string): Constant {
  return { kind: "constant", sql, type };
}

export function nullOf(type: string): Constant {
  return constant(`CAST(NULL AS ${type})`, type);
}

export type Piece = string | Expr;

export function call(op: string, type: string, ...pieces: readonly Piece[]): Call {
  const [args, parts]: [Expr[], string[]] = [[], [""]];
  for (const piece of pieces) {
    if (typeof piece === "string") parts[parts.length - 1] += piece;
    else parts[args.push(piece)] = "";
  }
  return { kind: "call", op, args, parts, type };
}

export function between<T>(items: readonly (readonly T[])[], separator: string): (T | string)[] {
  return items.flatMap<T | string>((item, at) => (at === 0 ? item : [separator, ...item]));
}

export function commas(args: readonly Expr[], separator = ", "): Piece[] {
  return args.flatMap((arg, at) => (at === 0 ? [arg] : [separator, arg]));
}

export function apply(name: string, type: string, ...args: readonly Expr[]): Call {
  return call(name, type, `${name}(`, ...commas(args), ")");
}

/** For operators that give a boolean, such as `=` and `AND`. */
export function infix(op: string, ...args: readonly Expr[]): Expr {
  return args.length === 1 ? args[0] : call(op, "BOOLEAN", "(", ...commas(args, ` ${op} `), ")");
}

export function cast(expr: Expr, type: string): Expr {
  return call("cast", type, "CAST(", expr, ` AS ${type})`);
}

export function isSet(expr: Expr): Expr {
  return call("IS NOT NULL", "BOOLEAN", "(", expr, " IS NOT NULL)");
}

export function allOf(conditions: readonly Expr[]): Expr {
  return conditions.length === 0 ? constant("true", "BOOLEAN") : infix("AND", ...conditions);
}

export function conjuncts(expr: Expr): Expr[] {
  return expr.kind === "call" && expr.op === "AND" ? expr.args.flatMap(conjuncts) : [expr];
}

export function orderBy(keys: readonly SortKey[]): Piece[] {
  const items = keys.map((key): Piece[] => [key.expr, ` ${printDirection(key)}`]);
  return keys.length === 0 ? [] : [" ORDER BY ", ...between(items, ", ")];
}

export function print(expr: Expr, nameOf: (column: Col) => string = ({ id }): string => id): string {
  if (expr.kind !== "call") return expr.kind === "column" ? nameOf(expr) : expr.sql;
  return expr.args.reduce((text, arg, at) => text + print(arg, nameOf) + expr.parts[at + 1], expr.parts[0]);
}

/** For people. */
export function nameList(exprs: readonly Expr[]): string {
  const nameOf = (expr: Expr): string =>
    (expr.kind === "column"
      ? expr.name
      : expr.kind === "call" && expr.op === "cast" && nameOf(expr.args[0])) || "an expression";
  return exprs.map(nameOf).join(", ");
}

/** Once for each use. */
export function columnsIn(expr: Expr): Col[] {
  return expr.kind === "call" ? expr.args.flatMap(columnsIn) : expr.kind === "column" ? [expr] : [];
}

export function usesOnly(expr: Expr, columns: readonly Col[]): boolean {
  return columnsIn(expr).every((used) => columns.some(({ id }) => id === used.id));
}

export function substitute(expr: Expr, values: ReadonlyMap<string, Expr>): Expr {
  if (expr.kind === "call") return { ...expr, args: expr.args.map((arg) => substitute(arg, values)) };
  return expr.kind === "column" ? (values.get(expr.id) ?? expr) : expr;
}

export function isVolatile(expr: Expr): boolean {
  return expr.kind === "call" && (VOLATILE.has(expr.op) || expr.args.some(isVolatile));
}

/** Without repeats. */
export function unique<T extends Expr>(exprs: readonly T[]): T[] {
  return [...new Map(exprs.map((expr) => [print(expr), expr])).values()];
}

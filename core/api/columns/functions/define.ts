/**
 * How functions are defined. Each names its parameters by kind, which says what a string means there, and how the
 * value is converted, as Spark would convert it unasked.
 */
import { Column, columnNode, type ColumnOrName, type Operand, valueNode } from "../column.ts";
import { expect, type Expression, type Scope } from "../expression.ts";
import { node, sharingNode, type Template } from "../nodes.ts";
import { printCast, printNumber } from "../printing.ts";
import { patternOf } from "../text-rules.ts";

/** Turns an argument of type `T` into an operand. */
export type Parameter<T> = (given: T, caller: string) => Expression;
export type Arguments<P> = { -readonly [At in keyof P]: P[At] extends Parameter<infer T> ? T : never };
/** Those at the end that may be `undefined` may be left out. */
export type Signature<A> = A extends [...infer Rest, infer Last]
  ? undefined extends Last
    ? Signature<Rest> | [...Rest, Last]
    : A
  : A;

type Convert = (sql: string, scope: Scope) => string | Promise<string>;

function converted<T>(parameter: Parameter<T>, convert: Convert): Parameter<T> {
  return (given, caller) => {
    const inner = parameter(given, caller);
    return { ...node(inner.name, [inner], ([sql], scope) => convert(sql, scope)), constant: inner.constant };
  };
}

const to =
  (type: string): Convert =>
  (sql) =>
    `CAST(${sql} AS ${type})`;

/** A string names a column. A number or other value is a constant. */
export const any: Parameter<Operand> = (given, caller) =>
  typeof given === "string" ? columnNode(given, caller) : valueNode(given, caller);
export const column: Parameter<ColumnOrName> = columnNode;
export const text = converted(column, to("VARCHAR"));
export const number = converted<ColumnOrName | number>(any, (sql, scope) => printNumber(scope, sql));
export const double = converted<ColumnOrName | number>(any, to("DOUBLE"));
export const integer = converted<ColumnOrName | number>(any, (sql, scope) =>
  printCast(scope, sql, "INTEGER", false),
);
export const date = converted<ColumnOrName | Date>(any, to("DATE"));
export const timestamp = converted<ColumnOrName | Date>(any, (sql, scope) =>
  printCast(scope, sql, "TIMESTAMP", false),
);

/** A string is text. */
export const value: Parameter<Operand> = valueNode;
export const textValue = converted<Column | string>(valueNode, to("VARCHAR"));
export const pattern: Parameter<Column | string | RegExp> = (given, caller) =>
  valueNode(patternOf(given), caller);

export function optional<T>(parameter: Parameter<T>, otherwise: NoInfer<T>): Parameter<T | undefined> {
  return (given, caller) => parameter(given === undefined ? otherwise : given, caller);
}

export function nameOf(name: string, operands: readonly Expression[]): string {
  return `${name}(${operands.map((operand) => operand.name).join(", ")})`;
}

export function operandsOf(
  name: string,
  parameters: readonly Parameter<never>[],
  given: readonly unknown[],
): Expression[] {
  expect(
    given.length <= parameters.length || isFromMap(given),
    name,
    `at most ${parameters.length} arguments`,
    given,
  );
  return parameters.map((parameter, at) =>
    parameter((isFromMap(given) && at > 0 ? undefined : given[at]) as never, name),
  );
}

/** `names.map(upper)` also passes an index and the array. */
function isFromMap([item, index, all]: readonly unknown[]): boolean {
  return Array.isArray(all) && typeof index === "number" && all[index] === item;
}

/**
 * In `template`, `$0` is the first operand. Without one, DuckDB's function of the same name is called. A template
 * that is a function may use an operand any number of times.
 */
export function define<const P extends readonly Parameter<never>[]>(
  name: string,
  parameters: P,
  template: string | Template = `${name}(${parameters.map((_, at) => `$${at}`).join(", ")})`,
): (...given: Extract<Signature<Arguments<P>>, unknown[]>) => Column {
  return (...given) => apply(name, operandsOf(name, parameters, given), template);
}

/** A function of any number of columns, one by one or in arrays. */
export function defineMany<T>(
  name: string,
  parameter: Parameter<T>,
  least: number,
  template: Template,
): (...given: readonly (T | readonly T[])[]) => Column {
  return (...given) => {
    const operands = (given.flat() as T[]).map((each) => parameter(each, name));
    expect(operands.length >= least, name, `at least ${least} of its columns`, given);
    return new Column(node(nameOf(name, operands), operands, template));
  };
}

export function apply(name: string, operands: readonly Expression[], template: string | Template): Column {
  if (typeof template === "function")
    return new Column(sharingNode(nameOf(name, operands), operands, template));
  const make = /(\$\d).*\1/s.test(template) ? sharingNode : node;
  return new Column(make(nameOf(name, operands), operands, (sql) => `(${fill(template, sql)})`));
}

export function fill(template: string, operands: readonly string[]): string {
  return template.replace(/\$(\d)/g, (_, at: string) => operands[Number(at)]);
}

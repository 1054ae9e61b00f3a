/** Makes expressions from names, values and other expressions. */
import { types } from "node:util";
import { preview } from "../../operators/operator.ts";
import { isInteger, isNumber, isText, isTimestamp } from "../../sql/kinds.ts";
import {
  expect,
  type Expression,
  misuse,
  onlyOutput,
  outputsOf,
  printAll,
  type Reference,
  type Scope,
} from "./expression.ts";
import { printCast, printNumber, sharing } from "./printing.ts";

export type Template = (operands: readonly string[], scope: Scope) => string | Promise<string>;

export function referenceNode(reference: Reference): Expression {
  return {
    name: reference.name,
    texts: [],
    reference,
    print: async (scope) => onlyOutput(await scope.columns(reference), reference.name).sql,
    outputs: (scope) => scope.columns(reference),
  };
}

export function constantNode(given: unknown, caller: string): Expression {
  const isValue = !["undefined", "function", "symbol"].includes(typeof given) && !types.isPromise(given);
  expect(isValue, caller, "a column or a value (null for no value)", given);
  const value = copyOf(given);
  const name = value === null ? "NULL" : typeof value === "object" ? preview(value) : String(value);
  return { name, texts: [], constant: { value }, print: async (scope) => `(${scope.literal(value)})` };
}

/** A column holds a value as it was at the call. What cannot be copied is refused when it is printed. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isUint8Array(value)) return Uint8Array.from(value);
  if (types.isMap(value)) return new Map([...value].map((entry) => copyOf(entry) as [unknown, unknown]));
  if (typeof value !== "object" || value?.constructor?.name !== "Object") return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, copyOf(field)]));
}

export function textNode(text: string): Expression {
  const written = { text };
  return {
    name: text,
    texts: [written],
    window: "optional",
    outputs: (scope) => scope.text(written),
    async print(scope, over) {
      const { sql } = onlyOutput(await scope.text(written), text);
      return over === undefined ? sql : `(${sql.replace(/^\((.*)\)$/s, "$1")} ${over})`;
    },
  };
}

export function node(name: string, operands: readonly Expression[], template: Template): Expression {
  for (const { direction, name: operand } of operands)
    expect(!direction, name, "columns without asc() or desc(), which only sorts take", operand);
  return {
    name,
    texts: operands.flatMap(({ texts }) => texts),
    print: async (scope) => template(await printAll(operands, scope), scope),
  };
}

/** For a template that uses an operand more than once. */
export function sharingNode(name: string, operands: readonly Expression[], template: Template): Expression {
  return node(name, operands, (printed, scope) => {
    // A constant stays as it is, since DuckDB types a literal by its use.
    const places = operands.flatMap(({ constant }, at) => (constant ? [] : at));
    const shared = places.map((at) => printed[at]);
    return sharing(scope, shared, (names) =>
      template(
        printed.map((sql, at) => names[places.indexOf(at)] ?? sql),
        scope,
      ),
    );
  });
}

export function chainNode(operator: "AND" | "OR", left: Expression, right: Expression): Expression {
  const operands = [left, right].flatMap((side) =>
    side.chain?.operator === operator ? side.chain.operands : side,
  );
  const name = `(${left.name} ${operator} ${right.name})`;
  return {
    ...node(name, operands, (sql) => `(${sql.join(` ${operator} `)})`),
    chain: { operator, operands },
  };
}

/** `operands` are conditions and values in turn, and then perhaps the value for all other rows. */
export function caseNode(operands: readonly Expression[]): Expression {
  const spell = (parts: readonly string[]): string => {
    const word = (at: number): string => (at % 2 === 1 ? "THEN" : at === parts.length - 1 ? "ELSE" : "WHEN");
    return `CASE ${parts.map((part, at) => `${word(at)} ${part}`).join(" ")} END`;
  };
  const name = spell(operands.map((operand) => operand.name));
  return { ...node(name, operands, (sql) => `(${spell(sql)})`), chain: { operator: "CASE", operands } };
}

/** Text that is compared with a number or a date is read as one, which DuckDB does only for a literal. */
export function comparisonNode(
  name: string,
  operands: readonly Expression[],
  template: (operands: readonly string[]) => string,
): Expression {
  return node(name, operands, async (printed, scope) => {
    if (operands.some(({ constant }) => typeof constant?.value === "string")) return template(printed);
    const all: string[] = [];
    for (const sql of printed) all.push(await scope.typeOf(sql));
    const at = all.findIndex((type) => isNumber(type) || isTimestamp(type) || type === "DATE");
    if (at < 0) return template(printed);
    // A double would make neighbouring long ids equal.
    const isWhole = isInteger(all[at]) && typeof operands[at].constant?.value !== "number";
    const target = isWhole ? "HUGEINT" : isNumber(all[at]) ? "DOUBLE" : all[at];
    const sql: string[] = [];
    for (const [place, each] of printed.entries())
      sql.push(isText(all[place]) ? await printCast(scope, each, target, false) : each);
    return template(sql);
  });
}

export function arithmeticNode(left: Expression, sign: string, right: Expression): Expression {
  const template: Template = async (operands, scope) => {
    const [a, b] = [await printNumber(scope, operands[0]), await printNumber(scope, operands[1])];
    const mayBeZero = "/%".includes(sign) && !Number(right.constant?.value ?? 0);
    return `(${a} ${sign} ${mayBeZero ? `nullif(${b}, 0)` : b})`;
  };
  return node(`(${left.name} ${sign} ${right.name})`, [left, right], template);
}

export function castNode(expression: Expression, caller: "cast" | "try_cast", type: string): Expression {
  expect(typeof type === "string", caller, 'the name of a type, such as "double"', type);
  const template: Template = async ([a], scope) =>
    printCast(scope, a, await scope.type(type), caller !== "cast");
  const made = node(
    `${caller.toUpperCase()}(${expression.name} AS ${type.toUpperCase()})`,
    [expression],
    template,
  );
  if (expression.outputs === undefined) return made;
  // A column that has a name of its own keeps it.
  const outputs: Expression["outputs"] = async (scope) => {
    const { name, sql } = onlyOutput(await outputsOf(expression, scope), expression.name);
    return [{ name, sql: await template([sql], scope) }];
  };
  return { ...made, outputs };
}

export function aliasNode(expression: Expression, names: readonly string[]): Expression {
  const outputs: Expression["outputs"] = async (scope) => {
    const all = await outputsOf(expression, scope);
    if (all.length === names.length) return all.map(({ sql }, at) => ({ sql, name: names[at] }));
    throw misuse(
      `${expression.name} gives ${all.length} columns, and so needs as many names, not ${names.join(", ")}.`,
    );
  };
  const { reference, chain, ...kept } = expression;
  return { ...kept, name: names.join(", "), formula: kept.formula ?? kept.name, outputs };
}

import { inspect, types } from "node:util";
import { FanwiseError } from "../../errors.ts";
import { DRIVER_ONLY } from "../handles.ts";
import { addSpellings } from "../spellings.ts";
import { type Direction, expect, type Expression } from "./expression.ts";
import {
  aliasNode,
  arithmeticNode,
  caseNode,
  castNode,
  chainNode,
  comparisonNode,
  constantNode,
  node,
  referenceNode,
  type Template,
} from "./nodes.ts";
import { printItem, printNumber } from "./printing.ts";
import { patternOf, printSubstring } from "./text-rules.ts";
import { windowNode } from "./window-node.ts";
import type { WindowSpec } from "./window.ts";

/** A column, or the name of one. */
export type ColumnOrName = Column | string;
/** A column, or a constant. Here a string is text. */
export type Operand = Column | string | number | bigint | boolean | null | object;

/** An expression over the columns of a DataFrame. It holds no data, and never changes. */
export class Column {
  /** @internal */
  readonly expression: Expression;

  /** @internal */
  constructor(expression: Expression) {
    this.expression = expression;
  }

  /** Null if either side is null. */
  eq(other: Operand): Column {
    return infix(this, "eq", "=", other);
  }
  neq(other: Operand): Column {
    return this.eq(other).not();
  }
  gt(other: Operand): Column {
    return infix(this, "gt", ">", other);
  }
  geq(other: Operand): Column {
    return infix(this, "geq", ">=", other);
  }
  lt(other: Operand): Column {
    return infix(this, "lt", "<", other);
  }
  leq(other: Operand): Column {
    return infix(this, "leq", "<=", other);
  }
  /** Null equals null. */
  eqNullSafe(other: Operand): Column {
    return infix(this, "eqNullSafe", "<=>", other, "IS NOT DISTINCT FROM");
  }
  /** Both ends are included. */
  between(least: Operand, most: Operand): Column {
    const operands = [this.expression, valueNode(least, "between"), valueNode(most, "between")];
    const name = `((${this} >= ${operands[1].name}) AND (${this} <= ${operands[2].name}))`;
    return new Column(comparisonNode(name, operands, ([a, b, c]) => `(${a} BETWEEN ${b} AND ${c})`));
  }
  /** Takes values, or arrays or sets of them. */
  isin(...values: readonly Operand[]): Column {
    const items = values.flatMap((value) => (types.isSet(value) ? [...value] : value));
    const operands = items.map((item) => valueNode(item, "isin"));
    const name = `(${this} IN (${operands.map((operand) => operand.name).join(", ")}))`;
    const template: Template = ([a, ...list]) =>
      list.length > 0 ? `(${a} IN (${list.join(", ")}))` : "false";
    return new Column(node(name, [this.expression, ...operands], template));
  }
  isNull(): Column {
    return unary(this, `(${this} IS NULL)`, ([a]) => `(${a} IS NULL)`);
  }
  isNotNull(): Column {
    return unary(this, `(${this} IS NOT NULL)`, ([a]) => `(${a} IS NOT NULL)`);
  }
  isNaN(): Column {
    return unary(this, `isnan(${this})`, ([a]) => `coalesce(isnan(CAST(${a} AS DOUBLE)), false)`);
  }

  and(other: Column | boolean): Column {
    return new Column(chainNode("AND", this.expression, conditionNode(other, "and")));
  }
  or(other: Column | boolean): Column {
    return new Column(chainNode("OR", this.expression, conditionNode(other, "or")));
  }
  not(): Column {
    return unary(this, `(NOT ${this})`, ([a]) => `(NOT ${a})`);
  }

  plus(other: Operand): Column {
    return arithmetic(this, "plus", "+", other);
  }
  minus(other: Operand): Column {
    return arithmetic(this, "minus", "-", other);
  }
  multiply(other: Operand): Column {
    return arithmetic(this, "multiply", "*", other);
  }
  /** Never a whole-number division. Null if `other` is 0. */
  divide(other: Operand): Column {
    return arithmetic(this, "divide", "/", other);
  }
  /** With the sign of this column. Null if `other` is 0. */
  mod(other: Operand): Column {
    return arithmetic(this, "mod", "%", other);
  }
  negate(): Column {
    return unary(this, `(- ${this})`, async ([a], scope) => `(- ${await printNumber(scope, a)})`);
  }
  bitwiseAND(other: Operand): Column {
    return infix(this, "bitwiseAND", "&", other);
  }
  bitwiseOR(other: Operand): Column {
    return infix(this, "bitwiseOR", "|", other);
  }
  bitwiseXOR(other: Operand): Column {
    return method(this, "xor", other, ([a, b]) => `xor(${a}, ${b})`);
  }

  /** `%` is any text and `_` any character, unless a backslash comes first. */
  like(pattern: Column | string): Column {
    return onText(this, "like", pattern, ([a, b]) => `(${a} LIKE ${b} ESCAPE '\\')`);
  }
  ilike(pattern: Column | string): Column {
    return onText(this, "ilike", pattern, ([a, b]) => `(${a} ILIKE ${b} ESCAPE '\\')`);
  }
  /** Whether the pattern matches anywhere. */
  rlike(pattern: Column | string | RegExp): Column {
    return onText(this, "rlike", patternOf(pattern), ([a, b]) => `regexp_matches(${a}, ${b})`);
  }
  contains(text: Column | string): Column {
    return onText(this, "contains", text, ([a, b]) => `contains(${a}, ${b})`);
  }
  startsWith(text: Column | string): Column {
    return onText(this, "startswith", text, ([a, b]) => `starts_with(${a}, ${b})`);
  }
  endsWith(text: Column | string): Column {
    return onText(this, "endswith", text, ([a, b]) => `ends_with(${a}, ${b})`);
  }
  /** `start` counts from 1, or from the end if it is negative. */
  substr(start: Column | number, length: Column | number = 2 ** 31 - 1): Column {
    const operands = [this.expression, valueNode(start, "substring"), valueNode(length, "substring")];
    return new Column(
      node(`substring(${operands.map(({ name }) => name).join(", ")})`, operands, printSubstring),
    );
  }

  /** An item of an array, counted from 0, or the value of a map. Null if there is none. */
  getItem(key: Operand): Column {
    const item = valueNode(key, "getItem");
    const template: Template = ([a, b], scope) => printItem(scope, a, b);
    return new Column(node(`${this}[${item.name}]`, [this.expression, item], template));
  }
  getField(name: string): Column {
    expect(typeof name === "string", "getField", "a name", name);
    return new Column({ ...this.getItem(name).expression, name: `${this}.${name}` });
  }

  /** To a type of DuckDB's or Spark's. A fraction is cut off, and a value that does not fit is an error. */
  cast(type: string): Column {
    return new Column(castNode(this.expression, "cast", type));
  }
  /** Gives null where `cast` would fail. */
  try_cast(type: string): Column {
    return new Column(castNode(this.expression, "try_cast", type));
  }

  when(condition: Column, value: Operand): Column {
    return new Column(
      caseNode([...openCase(this, "when"), conditionNode(condition, "when"), valueNode(value, "when")]),
    );
  }
  otherwise(value: Operand): Column {
    return new Column(caseNode([...openCase(this, "otherwise"), valueNode(value, "otherwise")]));
  }

  /** Takes several names for a function that gives several columns, such as `posexplode`. */
  as(...given: readonly (string | readonly string[])[]): Column {
    const names = given.flat();
    const areNames = names.length > 0 && names.every((name) => typeof name === "string" && name !== "");
    expect(areNames, "as", "a name", given[0]);
    return new Column(aliasNode(this.expression, names));
  }

  /** Nulls come first. */
  asc(): Column {
    return sorted(this, { descending: false, nullsFirst: true });
  }
  /** Nulls come last. */
  desc(): Column {
    return sorted(this, { descending: true, nullsFirst: false });
  }
  asc_nulls_last(): Column {
    return sorted(this, { descending: false, nullsFirst: false });
  }
  desc_nulls_first(): Column {
    return sorted(this, { descending: true, nullsFirst: true });
  }

  /** With no window, over all rows. */
  over(window?: WindowSpec): Column {
    return new Column(windowNode(this.expression, window));
  }

  toString(): string {
    return this.expression.name;
  }

  /** `col("a") > 1` would otherwise be false, and `col("a") + 1` the name of another column. */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === "string") return this.toString();
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `JavaScript's operators do not work on the column ${this}. Use its methods, as in col("a").plus(1).gt(2).`,
    );
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "a DataFrame's column";
  }

  /** @internal */
  [inspect.custom](): string {
    return `Column { ${this} }`;
  }

  // The other spellings of Spark's languages and of JavaScript's habits.
  declare equalTo: Column["eq"];
  declare notEqual: Column["neq"];
  declare ne: Column["neq"];
  declare gte: Column["geq"];
  declare lte: Column["leq"];
  declare add: Column["plus"];
  declare sub: Column["minus"];
  declare mul: Column["multiply"];
  declare div: Column["divide"];
  declare isIn: Column["isin"];
  declare alias: Column["as"];
  declare tryCast: Column["try_cast"];
  declare asc_nulls_first: Column["asc"];
  declare desc_nulls_last: Column["desc"];
  declare ascNullsFirst: Column["asc"];
  declare ascNullsLast: Column["asc"];
  declare descNullsFirst: Column["desc"];
  declare descNullsLast: Column["desc"];
}

addSpellings(Column.prototype, {
  eq: ["equalTo"],
  neq: ["notEqual", "ne"],
  geq: ["gte"],
  leq: ["lte"],
  plus: ["add"],
  minus: ["sub"],
  multiply: ["mul"],
  divide: ["div"],
  isin: ["isIn"],
  as: ["alias"],
  try_cast: ["tryCast"],
  asc: ["asc_nulls_first", "ascNullsFirst"],
  desc: ["desc_nulls_last", "descNullsLast"],
  asc_nulls_last: ["ascNullsLast"],
  desc_nulls_first: ["descNullsFirst"],
});

/** Where a string names a column. */
export function columnNode(given: unknown, caller: string): Expression {
  if (given instanceof Column) return given.expression;
  expect(typeof given === "string", caller, "a column or its name (for a constant, use lit)", given);
  return referenceNode({ name: given });
}

/** Where a string is text. */
export function valueNode(given: unknown, caller: string): Expression {
  return given instanceof Column ? given.expression : constantNode(given, caller);
}

export function conditionNode(given: unknown, caller: string): Expression {
  const expected = 'a condition, such as col("a").gt(1) or expr("a > 1")';
  expect(given instanceof Column || typeof given === "boolean", caller, expected, given);
  return valueNode(given, caller);
}

function unary({ expression }: Column, name: string, template: Template): Column {
  return new Column(node(name, [expression], template));
}

function infix(left: Column, caller: string, sign: string, other: unknown, operator = sign): Column {
  const right = valueNode(other, caller);
  const template = ([a, b]: readonly string[]): string => `(${a} ${operator} ${b})`;
  return new Column(comparisonNode(`(${left} ${sign} ${right.name})`, [left.expression, right], template));
}

function arithmetic(left: Column, caller: string, sign: string, other: unknown): Column {
  return new Column(arithmeticNode(left.expression, sign, valueNode(other, caller)));
}

function method(left: Column, name: string, other: unknown, template: Template): Column {
  const right = valueNode(other, name);
  return new Column(node(`${name}(${left}, ${right.name})`, [left.expression, right], template));
}

function onText(left: Column, name: string, other: unknown, template: Template): Column {
  return method(left, name, other, (operands, scope) =>
    template(
      operands.map((sql) => `CAST(${sql} AS VARCHAR)`),
      scope,
    ),
  );
}

function openCase({ expression: { chain, name } }: Column, caller: string): readonly Expression[] {
  const isOpen = chain?.operator === "CASE" && chain.operands.length % 2 === 0;
  expect(isOpen, caller, "to follow when(), before any otherwise()", name);
  return chain.operands;
}

function sorted({ expression }: Column, direction: Direction): Column {
  return new Column({ ...expression, direction });
}

import { types } from "node:util";
import { printCast } from "../../core/api/columns/printing.ts";
import { isFloat, isNumber, isText } from "../../core/sql/kinds.ts";
import { Call } from "../api/call.ts";
import { sqlLiteral } from "../sql/text/index.ts";
import * as read from "./arguments.ts";
import { crossing } from "./crossing.ts";
import type { DataFrame } from "./data-frame.ts";
import { fieldNamed } from "./names.ts";
import type { FrameNode } from "./node.ts";
import type { FrameScope } from "./scope.ts";
import type { Field, Shape } from "./shape.ts";
import { type Item, project } from "./steps/project.ts";
import { filter } from "./steps/rows.ts";

export type Scalar = string | number | bigint | boolean | Date;
/** The columns to look at. @default - all */
export type Subset = string | readonly string[];
/** `"any"` drops a row that lacks any value and `"all"` one that lacks all. A number is the fewest values to have. */
export type DropRule = "any" | "all" | number;
/** The keys of an object are text. For other values, use a `Map`. */
export type Replacements = ReadonlyMap<Scalar, Scalar | null> | Readonly<Record<string, string | null>>;

/** For missing values, which are null and NaN. */
export class NaFunctions<out R> {
  readonly #node: FrameNode;

  /** @internal */
  constructor(node: FrameNode) {
    this.#node = node;
  }

  drop(rule?: DropRule, subset?: Subset): DataFrame<R>;
  drop(
    given:
      | readonly string[]
      | { readonly how?: "any" | "all"; readonly thresh?: number; readonly subset?: Subset },
  ): DataFrame<R>;
  drop(first: unknown = "any", second?: Subset): DataFrame<R> {
    const call = new Call(this.#node.session, "na.drop");
    const given = Array.isArray(first)
      ? { subset: first }
      : typeof first === "object"
        ? first
        : { how: first, subset: second };
    const {
      how = "any",
      thresh,
      subset,
    } = call.options(given as Record<string, unknown>, ["how", "thresh", "subset"]);
    const rule = thresh ?? how;
    if (typeof rule === "string") call.oneOf(rule, "the rule (give columns in an array)", ["any", "all"]);
    else call.whole(rule, "the fewest values", 0);
    const fieldsOf = chooser(call, subset);
    const print = async (scope: FrameScope): Promise<string> => {
      const tests = fieldsOf(scope.shape).map((field) => `(${present(scope, field)} IS NOT NULL)`);
      if (typeof rule === "number")
        return `(list_sum([0, ${tests.map((test) => `CAST(${test} AS INTEGER)`).join(", ")}]) >= ${rule})`;
      return `(${tests.join(rule === "any" ? " AND " : " OR ") || "true"})`;
    };
    return crossing.wrap(this.#node.next(call, [], (step, input) => filter(step, input, print)));
  }

  /** One value fills the columns of its kind: a number those of numbers, and so on. An object has a value for each column. */
  fill(value: Scalar, subset?: Subset): DataFrame<R>;
  fill(values: Readonly<Record<string, Scalar>>): DataFrame<R>;
  fill(value: unknown, subset?: Subset): DataFrame<R> {
    const call: Call = new Call(this.#node.session, "na.fill");
    const expected = "a value, or an object of values by column";
    const byName = isScalar(value)
      ? undefined
      : read.entries(call, value as Record<string, unknown>, expected);
    for (const [, each] of byName ?? []) call.expect(each !== undefined, expected, value);
    const literals = byName?.map(([name, each]) => [name, sqlLiteral(each)]);
    const [fieldsOf, literal] = [chooser(call, subset), byName ? "" : sqlLiteral(value)];
    return this.#change(call, async (scope) => {
      const fills =
        literals?.map(([name, sql]) => [fieldNamed(scope.shape, name), sql] as const) ??
        fieldsOf(scope.shape)
          .filter(({ type }) => fits(value, type))
          .map((field) => [field, literal] as const);
      const made = new Map<Field, string>();
      for (const [field, sql] of fills)
        made.set(
          field,
          `coalesce(${present(scope, field)}, ${await printCast(scope, sql, field.type, false)})`,
        );
      return made;
    });
  }

  /** Replaces whole values, in the columns of their kind. `subset` may be `"*"`. */
  replace(subset: Subset, replacements: Replacements): DataFrame<R>;
  replace(replacements: Replacements, subset?: Subset): DataFrame<R>;
  replace(
    from: Scalar | readonly Scalar[],
    to: Scalar | null | readonly (Scalar | null)[],
    subset?: Subset,
  ): DataFrame<R>;
  replace(...given: unknown[]): DataFrame<R> {
    const call = new Call(this.#node.session, "na.replace");
    const [pairs, subset] = replacementsOf(call, given);
    const fieldsOf = chooser(call, subset === "*" ? undefined : subset);
    const literals = pairs.map(([from, to]) => ({ from, to, sql: [sqlLiteral(from), sqlLiteral(to)] }));
    return this.#change(call, async (scope) => {
      const made = new Map<Field, string>();
      for (const field of fieldsOf(scope.shape)) {
        const cases: string[] = [];
        for (const { sql } of literals.filter(({ from }) => fits(from, field.type)))
          cases.push(
            `WHEN ${scope.use(field)} = ${sql[0]} THEN ${await printCast(scope, sql[1], field.type, false)}`,
          );
        if (cases.length > 0) made.set(field, `(CASE ${cases.join(" ")} ELSE ${scope.use(field)} END)`);
      }
      return made;
    });
  }

  #change(call: Call, changes: (scope: FrameScope) => Promise<Map<Field, string>>): DataFrame<R> {
    const list = async (scope: FrameScope): Promise<Item[]> => {
      const made = await changes(scope);
      return scope.shape.fields.map((field) =>
        made.has(field) ? { name: field.name, sql: made.get(field) as string } : field,
      );
    };
    return crossing.wrap(this.#node.next(call, [], (step, input) => project(step, input, list)));
  }
}

function chooser(call: Call, subset: unknown): (shape: Shape) => readonly Field[] {
  const names = subset === undefined ? undefined : read.names(call, [subset]);
  return (shape) => names?.map((name) => fieldNamed(shape, name)) ?? shape.fields;
}

function present(scope: FrameScope, field: Field): string {
  return isFloat(field.type) ? `nullif(${scope.use(field)}, 'NaN')` : scope.use(field);
}

function isScalar(value: unknown): value is Scalar {
  return ["string", "number", "bigint", "boolean"].includes(typeof value) || types.isDate(value);
}

function fits(value: unknown, type: string): boolean {
  if (typeof value === "string") return isText(type);
  if (typeof value === "boolean") return type === "BOOLEAN";
  return types.isDate(value) ? /^(DATE|TIMESTAMP[A-Z_ ]*)$/.test(type) : isNumber(type);
}

/** Takes the arguments in Scala's order or in Python's. */
function replacementsOf(
  call: Call,
  [first, second, third]: readonly unknown[],
): [(readonly [unknown, unknown])[], unknown] {
  const isTable = (value: unknown): value is object =>
    typeof value === "object" && value !== null && !Array.isArray(value) && !isScalar(value);
  const pairsOf = (table: object): [unknown, unknown][] =>
    types.isMap(table) ? [...table] : Object.entries(table);
  const from = [first].flat();
  const lists = from.map((each, at) => [each, Array.isArray(second) ? second[at] : second] as const);
  const [pairs, subset] = isTable(first)
    ? [pairsOf(first), second]
    : isTable(second)
      ? [pairsOf(second), first]
      : [lists, third];
  const kindOf = (value: unknown): string => (typeof value === "bigint" ? "number" : typeof value);
  for (const pair of pairs) {
    const isPair =
      isScalar(pair[0]) && (pair[1] === null || (isScalar(pair[1]) && kindOf(pair[0]) === kindOf(pair[1])));
    call.expect(
      isPair,
      "for each value another of its kind, or null (for numbers use a Map, as an object's keys are text)",
      pair,
    );
  }
  return [pairs, subset];
}

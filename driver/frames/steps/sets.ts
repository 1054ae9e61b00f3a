/** Unions, intersections and differences. The result has the names of the first side. */
import { FanwiseError } from "../../../core/errors.ts";
import { nameAt, noRows, quoteName } from "../../../core/sql/text.ts";
import { named } from "../names.ts";
import type { Step } from "../node.ts";
import { type Field, keysOf, printRows, type Shape, shapeOfQuery, sortedNow } from "../shape.ts";

export type SetOperator = "UNION ALL" | "INTERSECT" | "INTERSECT ALL" | "EXCEPT" | "EXCEPT ALL";

/** The queries of each union, by its block. A union of a union adds to them, since DuckDB limits nesting. */
const unions = new WeakMap<
  Shape["block"],
  { readonly fields: readonly Field[]; readonly parts: readonly string[] }
>();

export function byPosition(step: Step, left: Shape, right: Shape, operator: SetOperator): Promise<Shape> {
  if (left.fields.length === right.fields.length)
    return combine(step, left, right, operator, left.fields, right.fields);
  const [a, b] = [left, right].map(
    ({ fields }) => `${fields.length} (${fields.map(({ name }) => name).join(", ")})`,
  );
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `${step.label.name} matches columns by position, but one side has ${a} and the other ${b}. Select the same columns on both.`,
  );
}

export function byName(step: Step, left: Shape, right: Shape, allowsMissing: boolean): Promise<Shape> {
  const match = (side: Shape, { name }: Field): Field | undefined => {
    const found = named(side.fields, name);
    if (found.length === 1 || (found.length === 0 && allowsMissing)) return found[0];
    const fault =
      found.length > 1
        ? "has it twice. Rename or drop one"
        : "lacks it. Add it there, or pass { allowMissingColumns: true }";
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `unionByName cannot match the column ${name}: the ${side === left ? "first" : "second"} side ${fault}.`,
    );
  };
  const extra = right.fields.filter((field) => match(left, field) === undefined);
  const others = left.fields.map((field) => match(right, field));
  return combine(
    step,
    left,
    right,
    "UNION ALL",
    [...left.fields, ...extra.map(() => undefined)],
    [...others, ...extra],
  );
}

type Side = readonly (Field | undefined)[];

async function combine(
  step: Step,
  left: Shape,
  right: Shape,
  operator: SetOperator,
  own: Side,
  others: Side,
): Promise<Shape> {
  const typesOf = (side: Side, other: Side): string =>
    noRows(side.map((field, at) => (field ?? (other[at] as Field)).type));
  const columns = await step.describe(`(${typesOf(own, others)}) ${operator} (${typesOf(others, own)})`);
  const print = (shape: Shape, side: Side): string => {
    const keys = [...new Set(keysOf(side.filter((field) => field !== undefined)))];
    const list = side.map((field, at) => `${field ? quoteName(field.key) : "NULL"} AS ${nameAt(at)}`);
    return `(SELECT ${list.join(", ")} FROM (${printRows(operator === "UNION ALL" ? sortedNow(shape) : shape, keys)}))`;
  };
  const earlier = operator === "UNION ALL" && left.order === undefined ? unions.get(left.block) : undefined;
  const goesOn = earlier?.fields === left.fields && columns.every(({ type }, at) => type === own[at]?.type);
  const parts = [...(goesOn ? earlier.parts : [print(left, own)]), print(right, others)];
  const fields = columns.map(({ type }, at) => ({
    ...(own[at] ?? { name: (others[at] as Field).name }),
    formula: undefined,
    type,
  }));
  const shape = shapeOfQuery(balanced(parts, operator), fields, left);
  if (operator === "UNION ALL") unions.set(shape.block, { fields: shape.fields, parts });
  return shape;
}

function balanced(parts: readonly string[], operator: string): string {
  if (parts.length === 1) return parts[0];
  const half = Math.ceil(parts.length / 2);
  return `(${balanced(parts.slice(0, half), operator)} ${operator} ${balanced(parts.slice(half), operator)})`;
}

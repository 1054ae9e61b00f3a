/** The steps that SQL cannot say. Each gives its input to the planner as a relation. */
import { directionOf, type Expression } from "../../../core/api/columns/expression.ts";
import { collatedRows } from "../../sql/collations.ts";
import type { Frame, NamedSortKey, Relation } from "../../sql/frame.ts";
import type { Step } from "../node.ts";
import { type Field, keyMaker, keysOf, printSorted, type Shape, shapeOfQuery } from "../shape.ts";
import { withFields } from "./project.ts";
import { withKeys } from "./rows.ts";

export function repartition(
  step: Step,
  shape: Shape,
  columns: readonly Expression[],
  count: number | undefined,
): Promise<Shape> {
  return placed(step, shape, columns, (input, keys) => ({
    kind: "repartition",
    input,
    count,
    keys: keys.map(({ name }) => name),
    label: step.label,
  }));
}

export function coalesce(step: Step, shape: Shape, count: number): Promise<Shape> {
  return placed(step, shape, [], (input) => ({ kind: "coalesce", input, count, label: step.label }));
}

export function sortWithinPartitions(step: Step, shape: Shape, sorts: readonly Expression[]): Promise<Shape> {
  const { label } = step;
  return placed(step, shape, sorts, (input, keys) => ({ kind: "sortWithinPartitions", input, keys, label }));
}

export function hintBroadcast(step: Step, shape: Shape): Promise<Shape> {
  return placed(step, shape, [], (input) => ({ kind: "broadcast", input, label: step.label }));
}

export async function placed(
  step: Step,
  given: Shape,
  expressions: readonly Expression[],
  relationOf: (input: Frame, keys: NamedSortKey[]) => Relation,
): Promise<Shape> {
  const { binder, label } = step;
  const [input, keys] = await withKeys(step, given, expressions);
  const own = input.fields.slice(0, given.fields.length);
  const placeOf = (fields: readonly Field[], { key }: Field): number =>
    fields.findIndex((field) => field.key === key);
  const fields = [...own, ...keys.filter((field) => placeOf(own, field) < 0)];
  const newName = keyMaker();
  const names = fields.map(({ name }) => newName(name));
  const sql = printSorted(input, keysOf(fields), names);
  const relation = relationOf(
    { label, sql: () => Promise.resolve(sql) },
    keys.map((field, at) => ({ name: names[placeOf(fields, field)], ...directionOf(expressions[at]) })),
  );
  const rows = await collatedRows(binder.duck, await binder.tableOf(relation), sql, names);
  const columns = await step.describe(rows);
  const shape = shapeOfQuery(
    rows,
    fields.map((field, at) => ({ ...field, type: columns[at].type })),
    input,
  );
  return withFields(shape, shape.fields.slice(0, own.length));
}

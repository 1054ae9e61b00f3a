/** The steps that SQL cannot say. Each gives its input to the planner as a relation. */
import { directionOf, type Expression } from "../../../core/api/columns/expression.ts";
import type { Frame, NamedSortKey, Relation } from "../../sql/frame.ts";
import type { Step } from "../node.ts";
import { type Field, keyMaker, keysOf, printSorted, type Shape, shapeOfQuery } from "../shape.ts";
import { withFields } from "./project.ts";
import { withKeys } from "./rows.ts";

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
  const rows = `SELECT * FROM ${await binder.tableOf(relation)}`;
  const columns = await step.describe(rows);
  const shape = shapeOfQuery(
    rows,
    fields.map((field, at) => ({ ...field, type: columns[at].type })),
    input,
  );
  return withFields(shape, shape.fields.slice(0, own.length));
}

/** The steps that SQL cannot say. Each gives its input to the planner as a relation. */
import { directionOf, type Expression } from "../../../core/api/columns/expression.ts";
import type { Duck } from "../../../core/duck/engine.ts";
import { quoteName } from "../../../core/sql/text.ts";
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
  const table = await binder.tableOf(relation);
  const rows = `SELECT * ${await collationsOf(binder.duck, sql, names)}FROM ${table}`;
  const columns = await step.describe(rows);
  const shape = shapeOfQuery(
    rows,
    fields.map((field, at) => ({ ...field, type: columns[at].type })),
    input,
  );
  return withFields(shape, shape.fields.slice(0, own.length));
}

/** A `REPLACE` clause that gives columns their collations again. A type's name, and so a relation, lacks them. */
async function collationsOf(duck: Duck, sql: string, names: readonly string[]): Promise<string> {
  if (!/\bcollate\b/i.test(sql)) return "";
  const probe = duck.newName();
  await duck.run(`CREATE TABLE ${probe} AS FROM (${sql}) AS q(${names.map((_, at) => `c${at}`)}) LIMIT 0`);
  const [[made]] = await duck.all<[string]>("SELECT sql FROM duckdb_tables() WHERE table_name = $1", [probe]);
  await duck.run(`DROP TABLE ${probe}`);
  const collated = [...made.matchAll(/\bc(\d+) VARCHAR COLLATE ([\w.]+)/g)].map(([, at, collation]) => {
    const name = quoteName(names[Number(at)]);
    return `${name} COLLATE ${collation} AS ${name}`;
  });
  return collated.length === 0 ? "" : `REPLACE (${collated.join(", ")}) `;
}

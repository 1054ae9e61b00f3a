/** The steps that choose, rename and compute columns. */
import {
  type Expression,
  misuse,
  onlyOutput,
  type Output,
  outputsOf,
} from "../../../core/api/columns/expression.ts";
import { quoteName, selectList } from "../../../core/sql/text.ts";
import { find, isSameName, named } from "../names.ts";
import type { Step } from "../node.ts";
import { FrameScope, printing, type ScopeOptions } from "../scope.ts";
import {
  allFields,
  type Field,
  keyMaker,
  legalName,
  nest,
  printRows,
  ROWS,
  type Shape,
  shapeOfQuery,
  sortedNow,
} from "../shape.ts";

/** A column as it is, or one to compute. */
export type Item = Field | Output;

/** A match inside quotes does no harm: it only keeps two steps from sharing a `SELECT`. */
const MULTIPLIES = /\b(unnest|unlist|generate_subscripts|regexp_split_to_table)"?\(/i;
/** A plain column. If a list no longer binds once this is in it, the list has aggregates. */
const PROBE = { key: `${ROWS}_probe`, type: "BOOLEAN" };

export function select(step: Step, input: Shape, expressions: readonly Expression[]): Promise<Shape> {
  return project(step, input, async (scope) => (await outputsOfEach(expressions, scope)).flat());
}

/** A column that is there already is replaced where it stands. */
export function withColumns(
  step: Step,
  input: Shape,
  added: readonly (readonly [string, Expression])[],
): Promise<Shape> {
  return project(step, input, async (scope) => {
    const outputs = await outputsOfEach(
      added.map(([, expression]) => expression),
      scope,
    );
    const items: Item[] = [...scope.shape.fields];
    for (const [at, [name, expression]] of added.entries()) {
      const item = { name, sql: onlyOutput(outputs[at], expression.name).sql };
      const replaced = named(scope.shape.fields, name);
      if (replaced.length === 0) items.push(item);
      for (const [place, field] of scope.shape.fields.entries())
        if (replaced.includes(field)) items[place] = item;
    }
    return items;
  });
}

/** As in Spark, a name that is not there is ignored. */
export async function drop(step: Step, input: Shape, expressions: readonly Expression[]): Promise<Shape> {
  const scope = new FrameScope(step, input);
  const dropped = new Set<Field | undefined>();
  for (const expression of expressions) {
    const { name, of } = expression.reference ?? { name: expression.name };
    const all =
      of === undefined
        ? named(input.fields, name)
        : (await outputsOf(expression, scope)).map((output) => scope.plain(output));
    const found = all.length === 0 ? find(input, name) : undefined;
    for (const field of found?.path.length === 0 ? [found.field] : all) dropped.add(field);
  }
  return withFields(
    input,
    input.fields.filter((field) => !dropped.has(field)),
  );
}

export function rename(input: Shape, nameOf: (field: Field, at: number) => string | undefined): Shape {
  const fields = input.fields.map((field, at) => {
    const name = nameOf(field, at);
    return name === undefined ? field : renamed(field, name);
  });
  return withFields(input, fields);
}

export function alias(input: Shape, qualifier: string): Shape {
  const fields = input.fields.map((field) => ({ ...field, qualifier }));
  const hidden = input.hidden.map((group) => group.map((field) => ({ ...field, qualifier: undefined })));
  return { ...withFields(input, input.fields), fields, hidden };
}

export function withFields(input: Shape, fields: readonly Field[]): Shape {
  const kept = new Set(fields);
  const dropped = input.fields.filter((field) => !kept.has(field));
  const hidden = dropped.length > 0 ? [dropped, ...input.hidden] : input.hidden;
  return {
    fields,
    hidden,
    order: input.order,
    isSorted: input.isSorted,
    inputs: [{ shape: input }],
    block: input.block,
  };
}

export async function project(
  step: Step,
  given: Shape,
  list: (scope: FrameScope) => Promise<Item[]>,
  options?: ScopeOptions,
): Promise<Shape> {
  const [listed, scope] = await printingWithDraws(step, given, list, options);
  const items = listed.map((item) => {
    const field = "key" in item ? undefined : scope.plain(item);
    return field ? renamed(field, item.name as string) : item;
  });
  const outputs = [...new Set(items.filter((item): item is Output => !("key" in item)))];
  if (outputs.length === 0) return withFields(scope.shape, items as Field[]);
  const probed = `SELECT ${outputs.map(({ sql }) => sql).join(", ")}, ${PROBE.key} FROM ${scope.standIn(PROBE)}`;
  const columns = scope.needs === "star" ? undefined : await step.describe(probed).catch(() => undefined);
  if (columns?.length !== outputs.length + 1) return wholeSelect(scope, items);

  const multiplies = outputs.some(({ sql }) => MULTIPLIES.test(sql));
  // The rows that one row gives would be ties in a later sort, and could change places.
  const input = multiplies ? sortedNow(scope.shape) : scope.shape;
  const newKey = keyMaker(allFields(input));
  const made = new Map(
    outputs.map((output, at) => [
      output,
      { name: output.name as string, type: columns[at].type, key: newKey(output.name as string) },
    ]),
  );
  const used = [...scope.used.keys()];
  return {
    ...withFields(
      input,
      items.map((item) => ("key" in item ? item : (made.get(item) as Field))),
    ),
    isSorted: false,
    block(wanted) {
      const own = [...made].filter(([, { key }]) => multiplies || wanted.has(key));
      const needed = new Set(own.length > 0 ? [...wanted, ...used] : wanted);
      for (const [, { key }] of own) needed.delete(key);
      let block = input.block(needed);
      if (own.length === 0) return block;
      const { computed } = block;
      const mustNest = multiplies || block.multiplies || own.some(([{ sql }]) => sql.includes(`${ROWS}.`));
      if (mustNest || used.some((key) => computed.has(key))) block = nest(block, needed);
      for (const [{ sql }, { key }] of own) block.computed.set(key, sql);
      return Object.assign(block, { multiplies });
    },
  };
}

async function printingWithDraws(
  step: Step,
  given: Shape,
  list: (scope: FrameScope) => Promise<Item[]>,
  options?: ScopeOptions,
): Promise<[Item[], FrameScope]> {
  const drawn = new Map<Expression, string>();
  const printed = await printing(step, given, list, { ...options, drawn });
  if (drawn.size === 0) return printed;
  const keys = [...drawn].map(([key, name]) => [name, key] as const);
  const wider = await withColumns(step, given, keys);
  const input = withFields(wider, wider.fields.slice(0, -keys.length));
  const [items, scope] = await printing(step, input, list, { ...options, drawn });
  if (scope.needs !== "star") return [items, scope];
  throw misuse(
    "A window with a random key cannot share a step with SQL that has a star. Add the key with withColumn first.",
  );
}

/** For a list whose columns DuckDB must count and name, or that makes one row of all. `groups` is a `GROUP BY` clause. */
export async function wholeSelect(scope: FrameScope, items: readonly Item[], groups = ""): Promise<Shape> {
  const outputs = items.map((item) => ("key" in item ? { sql: scope.use(item), name: item.name } : item));
  const list = outputs.map(({ sql, name }) =>
    name === undefined ? sql : `${sql} AS ${quoteName(legalName(name))}`,
  );
  const query = (from: string): string => `SELECT ${selectList(list)} FROM ${from}${groups}`;
  const columns = await scope.step.describe(query(scope.standIn()));
  const { shape } = scope;
  const isOneEach = columns.length === items.length && outputs.every(({ name }) => name !== undefined);
  const fields = columns.map((column, at) => {
    const [item] = isOneEach ? [items[at]] : shape.fields.filter(({ name }) => name === column.name);
    const field = item && ("key" in item ? item : scope.plain(item));
    return {
      ...column,
      key: field?.key,
      qualifier: field?.name === column.name ? field.qualifier : undefined,
    };
  });
  const keys = scope.needs === "star" ? shape.fields.map(({ key }) => key) : [...scope.used.keys()];
  const rows = printRows(isOneEach ? shape : sortedNow(shape), keys);
  return shapeOfQuery(query(`(${rows}) AS ${ROWS}`), fields, shape);
}

async function outputsOfEach(expressions: readonly Expression[], scope: FrameScope): Promise<Output[][]> {
  const all: Output[][] = [];
  for (const expression of expressions) all.push(await outputsOf(expression, scope));
  const generators = expressions.filter(
    ({ texts }, at) => texts.length === 0 && all[at].some(({ sql }) => sql.startsWith("unnest(")),
  );
  if (generators.length <= 1) return all;
  throw misuse(
    `${generators.map(({ name }) => name).join(" and ")} cannot be in one step. Give each a withColumn or select of its own.`,
  );
}

function renamed(field: Field, name: string): Field {
  if (name === field.name) return field;
  return { ...field, name, qualifier: isSameName(field.name, name) ? field.qualifier : undefined };
}

export function renameAll(input: Shape, names: readonly string[]): Shape {
  if (names.length === input.fields.length) return rename(input, (_, at) => names[at]);
  const old = input.fields.map(({ name }) => name);
  throw misuse(
    `There are ${names.length} new names (${names.join(", ")}) for ${old.length} columns (${old.join(", ")}). Give one for each.`,
  );
}

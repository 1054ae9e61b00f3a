/** The steps that keep the columns, and choose or order rows. */
import {
  directionOf,
  type Expression,
  misuse,
  onlyOutput,
  type Output,
  outputsOf,
} from "../../../core/api/columns/expression.ts";
import { quoteName, selectList } from "../../../core/sql/text.ts";
import { fieldNamed } from "../names.ts";
import type { Step } from "../node.ts";
import { type FrameScope, printing } from "../scope.ts";
import {
  blockOf,
  type Field,
  keysOf,
  nest,
  printOrder,
  printRows,
  printSorted,
  ROWS,
  type Shape,
} from "../shape.ts";
import { project, withFields } from "./project.ts";

export async function printCondition(scope: FrameScope, condition: Expression): Promise<string> {
  const [text] = condition.texts;
  const alias = condition.name === text?.text ? (await scope.step.check(text)).alias : undefined;
  if (alias !== undefined)
    throw misuse(`The condition ${text.text} ends in the name ${alias}. Is an operator missing?`);
  const sql = await condition.print(scope);
  const [{ type }] = await scope.step.describe(`SELECT ${sql} FROM ${scope.standIn()} WHERE ${sql}`);
  if (type === "BOOLEAN" || type === '"NULL"') return sql;
  throw misuse(`The condition ${condition.name} is ${type}, not true or false. Compare it with a value.`);
}

export async function filter(
  step: Step,
  given: Shape,
  print: (scope: FrameScope) => Promise<string>,
): Promise<Shape> {
  const [sql, { shape: input, used }] = await printing(step, given, print, { looksBack: true });
  return {
    ...withFields(input, input.fields),
    isSorted: false,
    block(wanted) {
      const needed = new Set([...wanted, ...used.keys()]);
      const inner = input.block(needed);
      const block = inner.computed.size > 0 ? nest(inner, needed) : inner;
      block.where.push(sql);
      return block;
    },
  };
}

/** Gives the rows with these expressions as further columns at their end, and those columns. */
export async function withKeys(
  step: Step,
  input: Shape,
  expressions: readonly Expression[],
): Promise<[Shape, Field[]]> {
  const list = async (scope: FrameScope): Promise<Output[]> => {
    const outputs: Output[] = [];
    for (const each of expressions) {
      const all = await outputsOf(each, scope);
      outputs.push({ name: each.name, sql: onlyOutput(all, each.name).sql });
    }
    return outputs;
  };
  const shape = await project(step, input, async (scope) => [...scope.shape.fields, ...(await list(scope))], {
    looksBack: true,
  });
  return [shape, shape.fields.slice(input.fields.length)];
}

export async function orderBy(step: Step, input: Shape, expressions: readonly Expression[]): Promise<Shape> {
  const [shape, keys] = await withKeys(step, input, expressions);
  const order = keys.map(({ key }, at) => ({ key, ...directionOf(expressions[at]) }));
  const hidden = [keys.map(({ key, type }) => ({ key, type, name: "" })), ...shape.hidden];
  return { ...shape, fields: shape.fields.slice(0, input.fields.length), hidden, order, isSorted: false };
}

/** `clause` is a `LIMIT` or an `OFFSET`. */
export function slice(input: Shape, clause: string): Shape {
  return {
    ...withFields(input, input.fields),
    isSorted: true,
    block: (wanted) => blockOf(`${printSorted(input, [...wanted])} ${clause}`),
  };
}

export function distinct(input: Shape): Shape {
  const keys = [...new Set(keysOf(input.fields))];
  const block: Shape["block"] = () => blockOf(`SELECT DISTINCT * FROM (${printRows(input, keys)})`);
  return { fields: input.fields, hidden: [], inputs: [{ shape: input }], block };
}

/** After a sort, the first row of each kind is kept. */
export function dropDuplicates(input: Shape, names: readonly string[]): Shape {
  const keys = names.map((name) => fieldNamed(input, name).key);
  const { order } = input;
  const block: Shape["block"] = (wanted) => {
    const list = selectList([...wanted].map(quoteName));
    const rows = `(${printRows(input, [...new Set([...wanted, ...keys, ...keysOf(order ?? [])])])}) AS ${ROWS}`;
    const kind = keys.map(quoteName).join(", ");
    if (order === undefined) return blockOf(`SELECT DISTINCT ON (${kind}) ${list} FROM ${rows}`);
    return blockOf(
      `SELECT ${list} FROM ${rows} QUALIFY row_number() OVER (PARTITION BY ${kind} ORDER BY ${printOrder(order)}) = 1`,
    );
  };
  return { ...withFields(input, input.fields), isSorted: false, block };
}

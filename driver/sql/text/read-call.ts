/** `read_csv(…)` and its kin, with DuckDB's names for their options, as reads of our own. */
import { asSqlError } from "../../../core/duck/errors.ts";
import { preview } from "../../../core/operators/operator.ts";
import { foldName, quoteName, subquery } from "../../../core/sql/text.ts";
import { formatsBy, type TableFormatName } from "../../../core/tables/table-formats.ts";
import type { Frame } from "../frame.ts";
import type { Draft } from "./draft.ts";
import type { Inputs } from "./inputs.ts";
import { readOptions } from "./read-options.ts";
import { type Expr, sqlError } from "./tree.ts";

export const READ_FUNCTIONS = formatsBy("functions");

/** The parameters in `call` have been resolved. */
export async function readCall(name: string, call: Expr, inputs: Inputs, draft: Draft): Promise<Frame> {
  const format = READ_FUNCTIONS.get(name) as TableFormatName;
  const unnamed: unknown[] = [];
  const given = new Map<string, unknown>();
  for (const argument of call.arguments ?? []) {
    const { type, left, right } = argument.expression;
    // `header = true` is parsed as a comparison.
    const compared = type === "COMPARE_EQUAL" ? left?.column_names?.join(".") : undefined;
    const value = await valueOf(compared === undefined ? argument.expression : (right as Expr), draft);
    const option = compared ?? argument.name;
    if (option === "") unnamed.push(value);
    else given.set(option, value);
  }
  const paths = unnamed.flat();
  if (unnamed.length !== 1 || paths.length === 0 || !paths.every((path) => typeof path === "string"))
    throw sqlError(
      `${name} needs one path or a list of paths, then named options, but got ${preview(unnamed)}.`,
    );

  const { names, types, ...options } = readOptions(name, format, given);
  const read = async (own: typeof options): Promise<Frame> =>
    renamed(await inputs.files(format, paths, own), names);
  if (types === undefined) return read(options);
  const [inFile, asNamed] = [await inputs.files(format, paths, options), await read(options)];
  const shown = (await draft.binder.settledColumnsOf(asNamed)).map((column) => foldName(column.name));
  const schema = [...(await draft.binder.columnsOf(inFile))];
  for (const [column, type] of types) {
    const at = typeof column === "number" ? column : shown.indexOf(foldName(column));
    if (schema[at] === undefined)
      throw sqlError(`${name} has a type for the column ${column}, but the columns are ${shown.join(", ")}.`);
    schema[at] = { name: schema[at].name, type };
  }
  return read({ ...options, schema });
}

function renamed(frame: Frame, names: readonly string[] | undefined): Frame {
  if (names === undefined) return frame;
  return {
    label: frame.label,
    sql: async (binder) => `SELECT * FROM ${subquery(await binder.sqlOf(frame), names.map(quoteName))}`,
  };
}

/** A struct becomes a `Map`, which keeps the order of keys such as `"2024"`. */
async function valueOf(expr: Expr, draft: Draft): Promise<unknown> {
  if (expr.literal?.kind === "STRING") return expr.literal.text;
  if (expr.function_name === "list_value" || expr.function_name === "struct_pack") {
    const entries = new Map<string, unknown>();
    for (const { name, expression } of expr.arguments ?? [])
      entries.set(name || String(entries.size), await valueOf(expression, draft));
    return expr.function_name === "list_value" ? [...entries.values()] : entries;
  }
  const sql = await draft.printExpr(expr);
  // DuckDB takes a bare or double-quoted name for text here. A parameter looks like one until it is printed.
  if (expr.column_names && !sql.startsWith("(")) return expr.column_names.join(".");
  const [[value]] = await draft.binder.duck.all(`SELECT ${sql}`).catch((error: unknown) => {
    throw asSqlError(error);
  });
  if (typeof value === "bigint") return Number(value);
  return typeof value === "object" && value && !Array.isArray(value) ? new Map(Object.entries(value)) : value;
}

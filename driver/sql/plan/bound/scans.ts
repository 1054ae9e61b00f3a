/** Reads what DuckDB calls a get: a stand-in or a table function, with the filters that were pushed into it. */
import { parseType, printType } from "../../../../core/sql/types.ts";
import {
  allOf,
  apply,
  call,
  type Col,
  commas,
  conjuncts,
  constant,
  type Expr,
  infix,
  unique,
  Unsupported,
} from "../expr.ts";
import { compute, filter, type Op } from "../op.ts";
import { constantOf, typeOf, wholeOf } from "./constants.ts";
import { COMPARISONS, found, nameOf, readExpr } from "./expressions.ts";
import type { JsonFilter, JsonOp } from "./json.ts";
import { mapped, type Read, type Reading, scopeOf } from "./reading.ts";

/** DuckDB's number for `rowid`. Any other that is past the table's columns asks for no column at all. */
const ROW_ID = "18446744073709551615";

export const ONE_ROW: Op = { kind: "values", rows: [[]], columns: [] };

export async function readGet(
  json: JsonOp,
  input: Read | undefined,
  reading: Reading,
  standIn: (name: string) => Promise<Op>,
): Promise<Read> {
  const table = nameOf(json) === "seq_scan" ? await standIn(json.function_data?.table ?? "") : undefined;
  const source = table ? { op: table, columns: table.columns } : tableFunction(json, input, reading);
  const exprs = (json.column_indexes ?? []).map(({ index }): Expr => {
    if (index === ROW_ID && table) throw new Unsupported("rowid");
    return source.columns[Number(index)] ?? constant("true", "BOOLEAN");
  });
  const [op, columns] = compute(source.op, exprs, reading.ids);
  const { filters = [], multi_column_filters: wider = [] } = json.table_filters ?? {};
  const conditions = [
    ...filters.flatMap(({ key, value }) => conditionsOf(value, [found(columns[key])], reading)),
    ...wider.flatMap((each) => conditionsOf(each, mapped(columns, each.column_indexes), reading)),
  ];
  const passed = (json.projected_input ?? []).map((at) => found(input?.columns[at]));
  reading.tables.set(json.table_index, columns);
  return {
    op: filter(op, unique(conditions.flatMap(conjuncts))),
    columns: [...mapped(columns, json.projection_ids), ...passed],
  };
}

function tableFunction(json: JsonOp, input: Read | undefined, { ids }: Reading): Read {
  const name = nameOf(json);
  const isNumbered = json.source_ordinality === "WITH_ORDINALITY";
  if (
    !["range", "generate_series", "unnest"].includes(name) ||
    (isNumbered && name !== "unnest") ||
    json.returned_types.length !== (isNumbered ? 2 : 1)
  )
    throw new Unsupported(`the table function ${name}${isNumbered ? " WITH ORDINALITY" : ""}`);
  const made = json.returned_types.map((type, at) =>
    ids.next(typeOf(type), { name: json.names?.[at] ?? name }),
  );
  const [column, number] = made;
  const { parameters = [] } = json;
  if (
    !input &&
    name !== "unnest" &&
    column.type === "BIGINT" &&
    parameters.every(({ is_null }) => !is_null)
  ) {
    const [start, stop, step = 1n] = [
      ...(parameters.length === 1 ? [0n] : []),
      ...parameters.map(({ value }) => wholeOf(value)),
    ];
    const span = (step < 0 ? start - stop : stop - start) - (name === "range" ? 1n : 0n);
    const count = step === 0n ? Infinity : span < 0 ? 0 : Number(span / (step < 0 ? -step : step)) + 1;
    if (!Number.isSafeInteger(count)) throw new Unsupported(`a ${name} without end`);
    const [min, max] = [start, stop].map(Number).sort((a, b) => a - b);
    const columns = [{ ...column, stats: { rows: count, distinct: count, min, max } }];
    return { op: { kind: "series", start, step, count, columns }, columns };
  }
  const args = input ? input.columns.slice(0, json.input_table_types?.length) : parameters.map(constantOf);
  const list = name === "unnest" ? args[0] : apply(name, "", ...args);
  const rows = input?.op ?? ONE_ROW;
  const values = new Map([[column.id, apply("unnest", column.type, list)]]);
  if (isNumbered)
    values.set(number.id, call("unnest", number.type, "unnest(generate_series(1, len(", list, ")))"));
  return { op: { kind: "unnest", input: rows, values, columns: [...rows.columns, ...made] }, columns: made };
}

/** An optional filter only repeats one that the plan has higher up. */
function conditionsOf(json: JsonFilter, columns: readonly Expr[], reading: Reading): Expr[] {
  const [column] = columns;
  const inner = (child: JsonFilter): Expr[] => conditionsOf(child, columns, reading);
  const kind = json.filter_type.replace("LEGACY_", "");
  switch (kind) {
    case "OPTIONAL_FILTER":
      return [];
    case "CONSTANT_COMPARISON":
      return [infix(COMPARISONS[json.comparison_type] as string, column, constantOf(json.constant))];
    case "IS_NULL":
    case "IS_NOT_NULL":
      return [call(kind.replaceAll("_", " "), "BOOLEAN", "(", column, ` ${kind.replaceAll("_", " ")})`)];
    case "IN_FILTER":
      return [call("IN", "BOOLEAN", "(", column, " IN (", ...commas(json.values.map(constantOf)), "))")];
    case "CONJUNCTION_AND":
      return json.child_filters.flatMap(inner);
    case "CONJUNCTION_OR":
      return [infix("OR", ...json.child_filters.map((child) => allOf(inner(child))))];
    case "STRUCT_EXTRACT": {
      const struct = parseType(column.type);
      if (!("fields" in struct)) break;
      const position = constant(String(json.child_idx + 1), "BIGINT");
      const field = apply(
        "struct_extract_at",
        printType(struct.fields[json.child_idx].type),
        column,
        position,
      );
      return conditionsOf(json.child_filter, [field], reading);
    }
    case "EXPRESSION_FILTER":
      return [readExpr(json.expr, scopeOf({ columns: columns as Col[] }, reading))];
  }
  throw new Unsupported(`a filter of the kind ${kind}`);
}

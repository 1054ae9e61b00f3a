/** Reads DuckDB's plan into our own operators. */
import {
  apply,
  call,
  cast,
  type Col,
  conjuncts,
  constant,
  type Expr,
  type Ids,
  infix,
  unique,
  Unsupported,
} from "../expr.ts";
import { type Body, compute, filter, type Op, select, useOf } from "../op.ts";
import { readAggregate, readDistinct } from "./aggregates.ts";
import { typeOf, wholeOf } from "./constants.ts";
import { readExpr, readOrders } from "./expressions.ts";
import { readJoin } from "./joins.ts";
import type { JsonExpr, JsonLimit, JsonOp } from "./json.ts";
import { mapped, type Read, type Reading, scopeOf } from "./reading.ts";
import { ONE_ROW, readGet } from "./scans.ts";
import { readWindow } from "./windows.ts";

const KNOWN_AS: Readonly<Record<string, string | undefined>> = {
  RECURSIVE_CTE: "a recursive CTE",
  POSITIONAL_JOIN: "a positional join",
  PIVOT: "a wide PIVOT",
};

/** `standIn` gives a new use of a relation, with its columns in order. */
export function readPlan(root: JsonOp, ids: Ids, standIn: (name: string) => Promise<Op>): Promise<Read> {
  const reading: Reading = { ids, tables: new Map() };
  const ctes = new Map<number, { body: Body; columns: readonly Col[] }>();

  async function read(json: JsonOp): Promise<Read> {
    const { children = [] } = json;
    const kind = json.type.replace("LOGICAL_", "");
    if (KNOWN_AS[kind]) throw new Unsupported(KNOWN_AS[kind]);
    if (kind === "MATERIALIZED_CTE") {
      const { op, columns } = await read(children[0]);
      ctes.set(json.table_index, { body: { op }, columns });
      return read(children[1]);
    }
    const inputs: Read[] = [];
    for (const child of children) inputs.push(await read(child));
    if (kind === "GET") return readGet(json, inputs[0], reading, standIn);
    const cte = kind === "CTE_REF" ? ctes.get(json.cte_index) : undefined;
    const result = cte ? whole(useOf(cte.body, cte.columns, ids)) : readOperator(kind, json, inputs, reading);
    if (json.table_index !== undefined) reading.tables.set(json.table_index, result.columns);
    return result;
  }
  return read(root);
}

function whole(op: Op): Read {
  return { op, columns: op.columns };
}

function readOperator(kind: string, json: JsonOp, inputs: readonly Read[], reading: Reading): Read {
  const { ids } = reading;
  const [input = whole(ONE_ROW)] = inputs;
  const { expressions = [] } = json;
  const scope = scopeOf(input, reading);
  const read = (expr: JsonExpr): Expr => readExpr(expr, scope);
  switch (kind) {
    case "PROJECTION": {
      const [op, plain] = compute(input.op, expressions.map(read), ids);
      const columns = plain.map((column, at) => {
        // Where the user gave no alias, DuckDB makes one up.
        const { alias = "" } = expressions[at];
        return /^(?!__|delim_)[\p{L}\w ]+$/u.test(alias) ? { ...column, name: alias } : column;
      });
      return { op: select(op, unique(columns)), columns };
    }
    case "FILTER":
      return {
        op: filter(input.op, expressions.map(read).flatMap(conjuncts)),
        columns: mapped(input.columns, json.projection_map),
      };
    case "AGGREGATE_AND_GROUP_BY":
      return readAggregate(json, input, reading);
    case "DISTINCT":
      return readDistinct(json, input, reading);
    case "WINDOW":
      return readWindow(json, input, reading);
    case "COMPARISON_JOIN":
    case "ANY_JOIN":
    case "ASOF_JOIN":
    case "CROSS_PRODUCT":
      return readJoin(json, inputs, reading);
    case "ORDER_BY": {
      const order = readOrders(json.orders, scope);
      const [op, exprs] = compute(
        input.op,
        order.map(({ expr }) => expr),
        ids,
      );
      const keys = order.map((key, at) => ({ ...key, expr: exprs[at] }));
      return {
        op: { kind: "sort", input: op, keys, columns: op.columns },
        columns: mapped(input.columns, json.projections ?? json.projection_map),
      };
    }
    case "LIMIT": {
      const [count, offset = 0n] = [json.limit_val, json.offset_val].map(limitOf);
      return { ...input, op: { kind: "limit", input: input.op, count, offset, columns: input.op.columns } };
    }
    case "SAMPLE":
      return { ...input, op: sample(json, input.op, ids) };
    case "UNNEST": {
      const added = expressions.map((each) => ids.next(typeOf(each.return_type), { name: each.alias }));
      const values = new Map(
        added.map(({ id, type }, at) => [id, apply("unnest", type, read(expressions[at].child))]),
      );
      reading.tables.set(json.unnest_index, added);
      const op: Op = { kind: "unnest", input: input.op, values, columns: [...input.op.columns, ...added] };
      return { op, columns: [...input.columns, ...added] };
    }
    case "UNION":
    case "EXCEPT":
    case "INTERSECT": {
      // A plain UNION has its DISTINCT above it.
      const how = kind === "UNION" ? "UNION ALL" : json.setop_all ? (`${kind} ALL` as const) : kind;
      const columns = input.columns.map((column) => ids.next(column.type, { name: column.name }));
      const from = inputs.map((each) => each.columns);
      if (
        from.some(
          (own) => own.length !== columns.length || own.some(({ type }, at) => type !== columns[at].type),
        )
      )
        break;
      return whole({ kind: "combination", how, inputs: inputs.map(({ op }) => op), from, columns });
    }
    case "DUMMY_SCAN":
      return dummy(ids);
    case "EMPTY_RESULT":
      return whole({
        kind: "values",
        rows: [],
        columns: (json.return_types ?? []).map((type) => ids.next(typeOf(type))),
      });
    case "EXPRESSION_GET": {
      if (json.children?.[0].type !== "LOGICAL_DUMMY_SCAN") throw new Unsupported("a subquery in VALUES");
      const columns = json.expr_types.map((type) => ids.next(typeOf(type)));
      const rows = (expressions as unknown as JsonExpr[][]).map((row) =>
        row
          .map(read)
          .map((value, at) => (value.type === columns[at].type ? value : cast(value, columns[at].type))),
      );
      return whole({ kind: "values", rows, columns });
    }
  }
  throw new Unsupported(`a step of the kind ${kind}`);
}

/** DuckDB's has a column, which nothing reads. */
function dummy(ids: Ids): Read {
  return whole({ kind: "values", rows: [[constant("0", "INTEGER")]], columns: [ids.next("INTEGER")] });
}

function limitOf({ type, constant_integer }: JsonLimit): bigint | undefined {
  if (type !== "UNSET" && type !== "CONSTANT_VALUE")
    throw new Unsupported("a LIMIT that is a share or a subquery");
  return type === "UNSET" ? undefined : wholeOf(constant_integer ?? 0);
}

/** Each row draws a number. A share keeps those below it, and a count the lowest. */
function sample({ sample_options: options }: JsonOp, input: Op, ids: Ids): Op {
  const { sample_size: size, is_percentage: isShare, method, seed, repeatable } = options;
  if (isShare && method === "Reservoir") throw new Unsupported("a reservoir sample of a share");
  const id = ids.next("BIGINT");
  const numbered: Op = { kind: "number", input, id, columns: [...input.columns, id] };
  const [drawn, [draw]] = repeatable
    ? compute(
        numbered,
        [
          call(
            "hash",
            "DOUBLE",
            "(hash(hash(",
            id,
            `) % 4294967291 + hash(${seed}) % 4294967291, `,
            id,
            ") / 2 ** 64)",
          ),
        ],
        ids,
      )
    : compute(input, [apply("random", "DOUBLE")], ids);
  if (isShare)
    return filter(drawn, [infix("<", draw, constant(`${Number(size.value) / 100}::DOUBLE`, "DOUBLE"))]);
  const { columns } = drawn;
  const sorted: Op = {
    kind: "sort",
    input: drawn,
    keys: [{ expr: draw, descending: false, nullsFirst: false }],
    columns,
  };
  return { kind: "limit", input: sorted, count: wholeOf(size.value), offset: 0n, columns };
}

/** Drops the columns that nothing reads, and the sorts whose order nothing sees. */
import { type Col, columnsIn, type Expr, isVolatile, substitute } from "../expr.ts";
import { type Body, exprsOf, mapInputs, type Op, type OpOf } from "../op.ts";
import { bodiesIn } from "./bodies.ts";

/** Their results do not depend on the order of the rows. */
const UNORDERED = new Set(["count", "count_star", "count_if", "sum", "avg", "min", "max"]);

export function prune(root: Op): Op {
  const needs = new Map<Body, { body: { op: Op }; ids: Set<string> }>();
  const visit = (op: Op, needed: ReadonlySet<string>, isOrderSeen: boolean): Op => {
    const own = narrow(op, needed, isOrderSeen);
    if (own.kind === "shared") {
      const need = needs.get(own.body) ?? { body: { op: own.body.op }, ids: new Set<string>() };
      needs.set(own.body, need);
      for (const { id } of own.from) need.ids.add(id);
      return { ...own, body: need.body };
    }
    const below = new Set([...own.columns, ...exprsOf(own).flatMap(columnsIn)].map(({ id }) => id));
    return tidy(mapInputs(own, (input) => visit(input, below, seesOrder(own, isOrderSeen))));
  };
  const pruned = visit(root, new Set(root.columns.map(({ id }) => id)), true);
  // Each after all that use it.
  for (const body of bodiesIn(root).reverse()) {
    const need = needs.get(body);
    if (need) need.body.op = visit(body.op, need.ids, true);
  }
  return pruned;
}

/** Whether the order of the operator's input shows, given whether its own does. */
export function seesOrder(op: Op, isOwnSeen: boolean): boolean {
  if (op.kind === "aggregate") return !op.calls.every(({ name }) => UNORDERED.has(name));
  if (op.kind === "sort") return op.isLocal ?? false;
  return ["limit", "window", "number", "whole"].includes(op.kind) || isOwnSeen;
}

/** The operator with only what is needed of it. Its inputs stay as they are. */
function narrow(op: Op, needed: ReadonlySet<string>, isOrderSeen: boolean): Op {
  const isNeeded = ({ id }: Col): boolean => needed.has(id);
  const columns = op.columns.filter(isNeeded);
  const alongside = <T>(items: readonly T[]): T[] => items.filter((_, at) => isNeeded(op.columns[at]));
  switch (op.kind) {
    case "scan":
    case "persisted":
      return { ...op, columns, positions: alongside(op.positions) };
    case "values":
      return { ...op, columns, rows: op.rows.map(alongside) };
    case "shared":
      return { ...op, columns, from: alongside(op.from) };
    case "project":
    case "window": {
      const values = new Map([...op.values].filter(([id]) => needed.has(id)));
      return values.size > 0
        ? { ...op, columns, values }
        : { kind: "project", input: op.input, columns, values };
    }
    case "unnest":
      return { ...op, columns: op.columns.filter(({ id }) => needed.has(id) || op.values.has(id)) };
    case "aggregate":
      return { ...op, columns, calls: op.calls.filter(({ result }) => isNeeded(result)) };
    case "sort":
      return isOrderSeen ? { ...op, columns } : narrow(op.input, needed, false);
    case "repartition":
      return {
        ...op,
        columns: op.columns.filter(
          (column) => isNeeded(column) || op.keys.some(({ id }) => id === column.id),
        ),
      };
    case "combination":
      return op.how === "UNION ALL" ? { ...op, columns, from: op.from.map(alongside) } : op;
    case "join":
      return op.mark && !isNeeded(op.mark.column) ? narrow(op.left, needed, isOrderSeen) : { ...op, columns };
    case "number":
      return isNeeded(op.id) ? { ...op, columns } : narrow(op.input, needed, isOrderSeen);
    default:
      return { ...op, columns };
  }
}

function tidy(op: Op): Op {
  if (op.kind === "filter" && op.input.kind === "scan")
    return {
      ...op,
      input: { ...op.input, conditions: op.conditions.filter((condition) => !isVolatile(condition)) },
    };
  // A limit goes right on top of its sort.
  if (op.kind === "limit" && op.input.kind === "project") {
    const { input } = op.input;
    return { ...op.input, columns: op.columns, input: tidy({ ...op, input, columns: input.columns }) };
  }
  return op.kind === "project" && op.input.kind === "project" ? merged(op, op.input) : op;
}

/** Two projections become one, unless something would be worked out twice, or not for every row. */
function merged(outer: OpOf<"project">, inner: OpOf<"project">): Op {
  const used = [...outer.values.values()].flatMap((value) => (value.kind === "call" ? columnsIn(value) : []));
  const copied = outer.columns
    .map((column) => outer.values.get(column.id) ?? column)
    .filter((value) => value.kind === "column");
  const isComputed = ({ id }: Col): boolean =>
    inner.values.has(id) && inner.values.get(id)?.kind !== "column";
  const computed = copied.filter(isComputed).map(({ id }) => id);
  if (used.some(isComputed) || new Set(computed).size < computed.length) return outer;
  const values = new Map<string, Expr>();
  for (const column of outer.columns) {
    const value = substitute(outer.values.get(column.id) ?? column, inner.values);
    if (value !== column) values.set(column.id, value);
  }
  return { ...outer, input: inner.input, values };
}

/** A query as a tree of relational operators. Only the root's columns have an order that matters. */
import type { Label } from "../../../core/stage.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Relation } from "../frame.ts";
import type { TableSource } from "../sources/source.ts";
import {
  call,
  type Col,
  commas,
  type Expr,
  type Ids,
  isVolatile,
  orderBy,
  type SortKey,
  usesOnly,
} from "./expr.ts";

export type Op = { readonly columns: readonly Col[] } & (Leaf | Unary | Join | Combination | Whole);

export type OpOf<Kind extends Op["kind"]> = Op & { readonly kind: Kind };

export type Leaf =
  /** `positions` are those of `columns` in the source. `conditions` are applied above too. */
  | {
      readonly kind: "scan";
      readonly source: TableSource;
      readonly positions: readonly number[];
      readonly conditions: readonly Expr[];
      readonly label: Label;
    }
  /** `all` and `names` are of every field of a record. */
  | {
      readonly kind: "records";
      readonly plan: Plan;
      readonly all: readonly Col[];
      readonly names: readonly string[];
    }
  | { readonly kind: "values"; readonly rows: readonly (readonly Expr[])[] }
  | { readonly kind: "series"; readonly start: bigint; readonly step: bigint; readonly count: number }
  /** One use of rows that are computed once. `from` are the columns of `body.op` that `columns` stand for. */
  | { readonly kind: "shared"; readonly body: Body; readonly from: readonly Col[] }
  /** The same for a persisted DataFrame, which is planned on its own. `positions` are in its columns. */
  | {
      readonly kind: "persisted";
      readonly relation: Relation & { readonly kind: "persist" | "broadcast" };
      readonly positions: readonly number[];
    };

export interface Body {
  readonly op: Op;
}

export type Unary = { readonly input: Op } & (
  | { readonly kind: "filter"; readonly conditions: readonly Expr[] }
  /** A column that has no value here is the input's. Values may be window functions, or calls of `unnest`. */
  | { readonly kind: "project"; readonly values: ReadonlyMap<string, Expr> }
  | { readonly kind: "unnest"; readonly values: ReadonlyMap<string, Expr> }
  /** With no keys, `totals` and `rankings` describe those of the values that can still be spread. */
  | {
      readonly kind: "window";
      readonly values: ReadonlyMap<string, Expr>;
      readonly keys: readonly Expr[];
      readonly totals?: readonly Aggregation[];
      readonly rankings?: readonly Ranking[];
    }
  /** Adds a number that no other row has. */
  | { readonly kind: "number"; readonly id: Col }
  | { readonly kind: "aggregate"; readonly groups: readonly Col[]; readonly calls: readonly Aggregation[] }
  /** `isLocal` sorts each partition on its own. */
  | { readonly kind: "sort"; readonly keys: readonly SortKey[]; readonly isLocal?: boolean }
  | { readonly kind: "limit"; readonly count?: bigint; readonly offset: bigint }
  | {
      readonly kind: "repartition";
      readonly keys: readonly Col[];
      readonly count?: number;
      readonly unlessPlaced?: boolean;
    }
  | { readonly kind: "coalesce"; readonly count: number }
  | { readonly kind: "broadcast" }
);

export interface Aggregation {
  readonly result: Col;
  readonly name: string;
  readonly args: readonly Expr[];
  readonly isDistinct?: boolean;
  readonly filter?: Expr;
  readonly order?: readonly SortKey[];
  /** Of a quantile, as fractions. From the top, they are negative. */
  readonly quantiles?: readonly Fraction[];
}

/** A window function that follows from a row's place in the order, and the count of all rows. */
export interface Ranking {
  readonly result: Col;
  readonly name: "row_number" | "rank" | "percent_rank" | "cume_dist" | "ntile";
  readonly order: readonly SortKey[];
  readonly tiles?: number;
}

/** With no denominator, a double. */
export interface Fraction {
  readonly value: number;
  readonly exact?: readonly [numerator: bigint, denominator: bigint];
}

export interface Join {
  readonly kind: "join";
  /** `single` is a left join in which no row may match twice. `mark` adds a column that says if the row matches. */
  readonly type: "inner" | "left" | "full" | "semi" | "anti" | "single" | "mark";
  readonly left: Op;
  readonly right: Op;
  readonly keys: readonly JoinKey[];
  /** The other conditions. */
  readonly rest: readonly Expr[];
  /** With `any`, the column is that of `left op ANY (…)`, which may be null. Without, that of `EXISTS`. */
  readonly mark?: { readonly column: Col; readonly any?: Comparison };
  readonly isAsOf?: boolean;
}

export interface JoinKey {
  readonly left: Expr;
  readonly right: Expr;
  readonly isNullSafe: boolean;
}

export interface Comparison {
  readonly op: string;
  readonly left: readonly Expr[];
  readonly right: readonly Expr[];
}

export interface Combination {
  readonly kind: "combination";
  readonly how: "UNION ALL" | "EXCEPT" | "EXCEPT ALL" | "INTERSECT" | "INTERSECT ALL";
  readonly inputs: readonly Op[];
  /** For each input, what it gives for each of `columns`. */
  readonly from: readonly (readonly Col[])[];
}

/** A query that the planner cannot take apart, and runs as the user wrote it. */
export interface Whole {
  readonly kind: "whole";
  readonly sql: string;
  readonly all: readonly Col[];
  readonly inputs: readonly Op[];
  /** For each input, the table that the text knows it as. */
  readonly tables: readonly {
    readonly name: string;
    readonly columns: readonly (readonly [string, Col])[];
  }[];
  readonly reason: string;
}

export function inputsOf(op: Op): readonly Op[] {
  return "input" in op
    ? [op.input]
    : "inputs" in op
      ? op.inputs
      : op.kind === "join"
        ? [op.left, op.right]
        : [];
}

export function mapInputs(op: Op, change: (input: Op, at: number) => Op): Op {
  if ("input" in op) return { ...op, input: change(op.input, 0) };
  if ("inputs" in op) return { ...op, inputs: op.inputs.map(change) };
  return op.kind === "join" ? { ...op, left: change(op.left, 0), right: change(op.right, 1) } : op;
}

export function filter(input: Op, conditions: readonly Expr[]): Op {
  return conditions.length === 0 ? input : { kind: "filter", input, conditions, columns: input.columns };
}

export function select(input: Op, columns: readonly Col[], values = new Map<string, Expr>()): Op {
  return { kind: "project", input, columns, values };
}

/** Adds a column for each expression that is not one yet. */
export function compute(input: Op, exprs: readonly Expr[], ids: Ids): [Op, Col[]] {
  const added: [Col, Expr][] = [];
  const columns = exprs.map((expr) =>
    expr.kind === "column" ? expr : added[added.push([ids.next(expr.type), expr]) - 1][0],
  );
  return [extend(input, added), columns];
}

export function extend(input: Op, added: readonly (readonly [Col, Expr])[]): Op {
  if (added.length === 0) return input;
  const values = new Map(added.map(([{ id }, expr]) => [id, expr]));
  return select(input, [...input.columns, ...added.map(([column]) => column)], values);
}

export function aggregate(
  input: Op,
  groups: readonly Col[],
  calls: readonly Aggregation[],
): OpOf<"aggregate"> {
  return {
    kind: "aggregate",
    input,
    groups,
    calls,
    columns: [...groups, ...calls.map(({ result }) => result)],
  };
}

export function join(parts: Omit<Join, "kind">): OpOf<"join"> {
  const { type, left, right, mark } = parts;
  const added = mark ? [mark.column] : type === "semi" || type === "anti" ? [] : right.columns;
  return { ...parts, kind: "join", columns: [...left.columns, ...added] };
}

export function crossJoin(left: Op, right: Op): Op {
  return join({ type: "inner", left, right, keys: [], rest: [] });
}

/** Another use of the same rows, under new ids. */
export function useOf(body: Body, from: readonly Col[], ids: Ids): OpOf<"shared"> {
  return { kind: "shared", body, from, columns: from.map((column) => ids.next(column.type, column)) };
}

export function exprOf({ name, args, isDistinct, filter: only, order = [], result }: Aggregation): Expr {
  const head = `${name}(${isDistinct ? "DISTINCT " : ""}`;
  const tail = only ? [" FILTER (WHERE ", only, ")"] : [];
  return call(name, result.type, head, ...commas(args), ...orderBy(order), ")", ...tail);
}

/** All that an operator asks of its inputs, apart from the columns that it passes on. */
export function exprsOf(op: Op): readonly Expr[] {
  switch (op.kind) {
    case "filter":
      return op.conditions;
    case "values":
      return op.rows.flat();
    case "project":
    case "unnest":
    case "window":
      return [...op.values.values()];
    case "aggregate":
      return [...op.groups, ...op.calls.map(exprOf)];
    case "sort":
      return op.keys.map(({ expr }) => expr);
    case "repartition":
      return op.keys;
    case "join": {
      const { left = [], right = [] } = op.mark?.any ?? {};
      return [...op.keys.flatMap((key) => [key.left, key.right]), ...op.rest, ...left, ...right];
    }
    case "combination":
      return op.from.flat();
    case "whole":
      return op.tables.flatMap(({ columns }) => columns.map(([, column]) => column));
    default:
      return [];
  }
}

/** Picks out the equalities by which rows can be hashed. */
export function keysAmong(conditions: readonly Expr[], left: Op, right: Op): Pick<Join, "keys" | "rest"> {
  const keys: JoinKey[] = [];
  const rest = conditions.filter((condition) => {
    if (
      condition.kind !== "call" ||
      !["=", "IS NOT DISTINCT FROM"].includes(condition.op) ||
      isVolatile(condition)
    )
      return true;
    const [a, b] = condition.args;
    const sides = [
      [a, b],
      [b, a],
    ].find(([ours, theirs]) => usesOnly(ours, left.columns) && usesOnly(theirs, right.columns));
    if (sides === undefined || a.type !== b.type || a.kind === "constant" || b.kind === "constant")
      return true;
    keys.push({ left: sides[0], right: sides[1], isNullSafe: condition.op !== "=" });
    return false;
  });
  return { keys, rest };
}

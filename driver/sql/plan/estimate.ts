/** Guesses at sizes. They choose among plans, and never change an answer. */
import type { Col, Expr } from "./expr.ts";
import { inputsOf, type JoinKey, type Op } from "./op.ts";

/** Writing a row to a shuffle and reading it back costs about this many times as much as reading it. */
export const SHUFFLE_COST = 4;
/** The share of rows that pass a condition of which nothing is known. */
const UNKNOWN_SHARE = 1 / 4;
/** The same for equality with a constant, or a pattern. */
const EQUAL_SHARE = 1 / 10;
/** Of a dataset, or a persisted DataFrame that has not been planned yet. */
const UNKNOWN_ROWS = 1_000_000;
const VALUE_BYTES = 8;
const TEXT_BYTES = 24;

export function bytesOf({ rows, columns }: { rows: number; columns: readonly Col[] }): number {
  return rows * columns.reduce((total, column) => total + sizeOf(column), 1);
}

function sizeOf(column: Col): number {
  return column.stats?.bytes ?? (canBeLong(column) ? TEXT_BYTES : VALUE_BYTES);
}

function canBeLong({ type }: Col): boolean {
  return /VARCHAR|BLOB|JSON|MAP|\]/.test(type);
}

/** Where rows measured more than was thought, puts the difference down to the columns whose values can be long. */
export function widened(columns: readonly Col[], rows: number, bytes: number): readonly Col[] {
  const more = (bytes - bytesOf({ rows, columns })) / rows / columns.filter(canBeLong).length;
  if (!(more > 0 && Number.isFinite(more))) return columns;
  return columns.map((column) =>
    canBeLong(column)
      ? { ...column, stats: { rows, ...column.stats, bytes: sizeOf(column) + more } }
      : column,
  );
}

const known = new WeakMap<Op, number>();

export function estimateRows(op: Op): number {
  let rows = known.get(op);
  if (rows === undefined) known.set(op, (rows = rowsOf(op, inputsOf(op).map(estimateRows))));
  return rows;
}

export function estimateBytes(op: Op): number {
  return bytesOf({ rows: estimateRows(op), columns: op.columns });
}

/** `inputs` are the rows of the operator's inputs. */
export function rowsOf(op: Op, inputs: readonly number[]): number {
  const [first, second] = inputs;
  switch (op.kind) {
    case "scan":
      return op.source.rows;
    case "records":
    case "persisted":
    case "whole":
      return UNKNOWN_ROWS;
    case "values":
      return op.rows.length;
    case "series":
      return op.count;
    case "shared":
      return estimateRows(op.body.op);
    case "filter":
      return first * shareOfAll(op.conditions);
    case "unnest":
      return first / UNKNOWN_SHARE;
    case "aggregate":
      return groupsIn(op.groups, first);
    case "limit":
      return Math.min(first, Number(op.count ?? Infinity));
    case "combination":
      return op.how === "UNION ALL" ? inputs.reduce((total, rows) => total + rows, 0) : first;
    case "join": {
      const matches = matchesOf(op.keys, first, second) * shareOfAll(op.rest);
      if (op.type === "inner") return op.isAsOf ? first : matches;
      if (op.type === "semi") return Math.min(first, matches);
      if (op.type === "full") return Math.max(first + second, matches);
      return op.type === "left" && !op.isAsOf ? Math.max(first, matches) : first;
    }
    default:
      return first;
  }
}

export function groupsIn(groups: readonly Col[], rows: number): number {
  if (groups.length === 0) return 1;
  const each = groups.map((column) => distinctIn(column) ?? Math.sqrt(column.stats?.rows ?? rows));
  return Math.min(
    rows,
    each.reduce((product, count) => product * count),
  );
}

/** Most joins follow a foreign key, so the side with fewer values is taken to hold all that the other has. */
function matchesOf(keys: readonly JoinKey[], left: number, right: number): number {
  if (keys.length === 0) return left * right;
  const valuesIn = (exprs: readonly Expr[], rows: number): number => {
    const tables = exprs.map((expr) => columnOf(expr)?.stats?.rows ?? rows);
    const each = exprs.map((expr, at) => distinctIn(expr) ?? tables[at]);
    return Math.min(
      Math.max(...tables),
      each.reduce((product, count) => product * count),
    );
  };
  const [ours, theirs] = [keys.map((key) => key.left), keys.map((key) => key.right)];
  return (left * right) / Math.max(1, Math.min(valuesIn(ours, left), valuesIn(theirs, right)));
}

function columnOf(expr: Expr): Col | undefined {
  if (expr.kind === "call") return expr.op === "cast" ? columnOf(expr.args[0]) : undefined;
  return expr.kind === "column" ? expr : undefined;
}

function distinctIn(expr: Expr): number | undefined {
  const { stats, type } = columnOf(expr) ?? {};
  if (type === "BOOLEAN") return 2;
  if (stats === undefined) return undefined;
  const { min, max, distinct = Infinity, rows } = stats;
  const isWhole = /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|DATE)$/.test(type ?? "");
  const count = Math.min(
    distinct,
    isWhole && min !== undefined && max !== undefined ? max - min + 1 : Infinity,
  );
  return Number.isFinite(count) ? Math.max(1, Math.min(count, rows)) : undefined;
}

/** Bounds on one column make one range. */
function shareOfAll(conditions: readonly Expr[]): number {
  const ranges = new Map<string, number>();
  let share = 1;
  for (const condition of conditions) {
    const bound = boundOf(condition);
    if (bound) ranges.set(bound.id, (ranges.get(bound.id) ?? 1) - (1 - bound.share));
    else share *= shareOf(condition);
  }
  return [...ranges.values()].reduce((product, each) => product * Math.max(each, 0.001), share);
}

function boundOf(expr: Expr): { id: string; share: number } | undefined {
  if (expr.kind !== "call" || !/^[<>]=?$/.test(expr.op)) return undefined;
  const [column, limit] = [columnOf(expr.args[0]), expr.args[1]];
  const { min = 0, max = 0 } = column?.stats ?? {};
  const below = limit.kind === "constant" ? ((limit.value ?? NaN) - min) / (max - min) : NaN;
  if (!column || !Number.isFinite(below)) return undefined;
  const share = Math.min(1, Math.max(0, below));
  return { id: column.id, share: expr.op.startsWith("<") ? share : 1 - share };
}

function shareOf(expr: Expr): number {
  if (expr.kind !== "call") return 1 / 2;
  const { op, args } = expr;
  const equal = (): number => 1 / (distinctIn(args[0]) ?? 1 / EQUAL_SHARE);
  if (op === "AND") return shareOfAll(args);
  if (op === "OR") return 1 - args.reduce((none, arg) => none * (1 - shareOfAll([arg])), 1);
  if (op === "NOT") return 1 - shareOfAll(args);
  if (op === "=") return equal();
  if (op === "IN") return Math.min(1, equal() * (args.length - 1));
  if (["<>", "IS NOT NULL", "!~~", "NOT IN"].includes(op)) return 1 - EQUAL_SHARE;
  return ["~~", "prefix", "suffix", "contains", "IS NULL"].includes(op) ? EQUAL_SHARE : UNKNOWN_SHARE;
}

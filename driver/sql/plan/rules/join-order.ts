/** Orders a group of inner joins: of all pairs that could be joined next, it takes the one with the fewest rows. */
import { estimateRows } from "../estimate.ts";
import {
  allOf,
  type Col,
  columnsIn,
  conjuncts,
  type Expr,
  infix,
  isVolatile,
  unique,
  usesOnly,
} from "../expr.ts";
import { filter, join, keysAmong, type Op, type OpOf, select } from "../op.ts";
import { conditionOf } from "../print.ts";

const HARMLESS = new Set([
  ...["=", "<>", "<", "<=", ">", ">=", "IS DISTINCT FROM", "IS NOT DISTINCT FROM", "BETWEEN", "IN", "NOT IN"],
  ...["AND", "OR", "NOT", "IS NULL", "IS NOT NULL", "~~", "!~~", "prefix", "suffix", "contains"],
]);

/** Only such a condition may be tried on rows that it would not otherwise have met. */
export function cannotFail(expr: Expr): boolean {
  return expr.kind !== "call" || (HARMLESS.has(expr.op) && expr.args.every(cannotFail));
}

/** `plan` gives an input with conditions of its own applied. */
export function orderJoins(
  root: OpOf<"join">,
  above: readonly Expr[],
  plan: (input: Op, conditions: readonly Expr[]) => Op,
): Op {
  const inputs: Op[] = [];
  const all = above.filter(cannotFail);
  const flatten = (op: Op): void => {
    if (
      op.kind === "join" &&
      op.type === "inner" &&
      !op.isAsOf &&
      (op === root || !op.rest.some(isVolatile))
    ) {
      all.push(...op.keys.map(conditionOf), ...op.rest);
      [op.left, op.right].forEach(flatten);
    } else if (op.kind === "filter" && op.conditions.every(cannotFail)) {
      all.push(...op.conditions);
      flatten(op.input);
    } else if (op.kind === "project" && op.values.size === 0) flatten(op.input);
    else inputs.push(op);
  };
  flatten(root);

  const classes = equalColumns(all);
  const volatile = all.filter(isVolatile);
  let pending = unique(all.filter((condition) => !isPlainEquality(condition) && !isVolatile(condition)));
  const within = (op: Op): Col[][] =>
    classes.map((members) => members.filter((member) => usesOnly(member, op.columns)));
  let parts = inputs.map((input) => {
    const own = pending.filter((condition) => cannotFail(condition) && usesOnly(condition, input.columns));
    pending = pending.filter((condition) => !own.includes(condition));
    const equal = within(input).flatMap(([first, ...others]) =>
      others.map((other) => infix("=", first, other)),
    );
    return plan(input, [...own, ...equal, ...pending.flatMap((condition) => impliedFor(input, condition))]);
  });

  const pair = (left: Op, right: Op): { op: Op; used: Expr[]; rank: number } => {
    const columns = [...left.columns, ...right.columns];
    const used = pending.filter((condition) => usesOnly(condition, columns));
    const theirs = within(right);
    const equal = within(left).flatMap(([ours], at) =>
      ours && theirs[at][0] ? [infix("=", ours, theirs[at][0])] : [],
    );
    const { keys, rest } = keysAmong([...equal, ...used], left, right);
    const op = join({ type: "inner", left, right, keys, rest });
    // One row, as from a scalar subquery, multiplies nothing.
    const isLinked = keys.length > 0 || (used.length > 0 && estimateRows(right) <= 1);
    return { op, used, rank: isLinked ? 0 : used.length > 0 ? 1 : 2 };
  };
  while (parts.length > 1) {
    const sorted = parts.toSorted((a, b) => estimateRows(b) - estimateRows(a));
    const pairs = sorted.flatMap((left, at) =>
      sorted.slice(at + 1).map((right) => ({ left, right, ...pair(left, right) })),
    );
    const best = pairs.reduce((a, b) =>
      (b.rank - a.rank || estimateRows(b.op) - estimateRows(a.op)) < 0 ? b : a,
    );
    pending = pending.filter((condition) => !best.used.includes(condition));
    parts = [...parts.filter((part) => part !== best.left && part !== best.right), best.op];
  }
  return select(
    filter(
      filter(parts[0], volatile),
      above.filter((condition) => !cannotFail(condition)),
    ),
    root.columns,
  );
}

function isPlainEquality(expr: Expr): boolean {
  if (expr.kind !== "call" || expr.op !== "=") return false;
  const [a, b] = expr.args;
  return a.kind === "column" && b.kind === "column" && a.type === b.type && a.id !== b.id;
}

/** If a = b and b = c, then a may be joined with c. */
function equalColumns(conditions: readonly Expr[]): Col[][] {
  let classes: Col[][] = [];
  for (const columns of conditions.filter(isPlainEquality).map(columnsIn)) {
    const touched = classes.filter((members) => columns.some((column) => usesOnly(column, members)));
    classes = [
      ...classes.filter((members) => !touched.includes(members)),
      unique([...touched.flat(), ...columns]),
    ];
  }
  return classes;
}

/** From `(a = 1 AND b = 2) OR (a = 3 AND b = 4)`, the table of `a` learns that `a = 1 OR a = 3`. */
function impliedFor(input: Op, condition: Expr): Expr[] {
  if (condition.kind !== "call" || condition.op !== "OR") return [];
  const cases = condition.args.map((each) =>
    conjuncts(each).filter((part) => cannotFail(part) && usesOnly(part, input.columns)),
  );
  return cases.every((parts) => parts.length > 0) ? [infix("OR", ...cases.map(allOf))] : [];
}

/** Reads joins. A right join becomes a left one. */
import { conjuncts, type Expr, infix, Unsupported } from "../expr.ts";
import { type Comparison, join, type Join, keysAmong } from "../op.ts";
import { COMPARISONS, readExpr } from "./expressions.ts";
import type { JsonOp } from "./json.ts";
import { mapped, type Read, type Reading, scopeOf } from "./reading.ts";

const TYPES: Readonly<Record<string, Join["type"] | undefined>> = {
  INNER: "inner",
  LEFT: "left",
  RIGHT: "left",
  FULL: "full",
  OUTER: "full",
  SEMI: "semi",
  RIGHT_SEMI: "semi",
  ANTI: "anti",
  RIGHT_ANTI: "anti",
  SINGLE: "single",
  MARK: "mark",
};

export function readJoin(json: JsonOp, [first, second]: readonly Read[], reading: Reading): Read {
  const { join_type: name = "INNER", conditions = [] } = json;
  const type = TYPES[name];
  const isSwapped = name.startsWith("RIGHT");
  const isAsOf = json.type === "LOGICAL_ASOF_JOIN";
  if (type === undefined || (isAsOf && name !== "INNER" && name !== "LEFT"))
    throw new Unsupported(`${isAsOf ? "an ASOF" : "a"} join of the kind ${name}`);
  const both = scopeOf({ columns: [...first.columns, ...second.columns] }, reading);
  const comparisons: { op: string; left: Expr; right: Expr }[] = [];
  const others = json.condition ? [readExpr(json.condition, both)] : [];
  for (const { left, right, comparison } of conditions) {
    const op = COMPARISONS[comparison];
    if (op === undefined) others.push(readExpr(left, both));
    else
      comparisons.push({
        op,
        left: readExpr(left, scopeOf(first, reading)),
        right: readExpr(right, scopeOf(second, reading)),
      });
  }
  // What a mark join compares so that the outcome may be null is the `IN` or `ANY` itself.
  const nullable = comparisons.filter(({ op }) => type === "mark" && !op.includes("DISTINCT"));
  const plain = comparisons
    .filter((each) => !nullable.includes(each))
    .map(({ op, left, right }) => infix(op, left, right));
  const [left, right] = isSwapped ? [second.op, first.op] : [first.op, second.op];
  const { keys, rest } = keysAmong([...plain, ...others.flatMap(conjuncts)], left, right);
  if ((type === "single" || type === "mark") && others.length > 0)
    throw new Unsupported("a subquery with an unusual condition");
  if (type === "single" && rest.length > 0) throw new Unsupported("a subquery with an unusual condition");
  const mark =
    type === "mark" ? { column: reading.ids.next("BOOLEAN"), any: anyOf(json, nullable) } : undefined;
  if (mark) reading.tables.set(json.mark_index, [mark.column]);

  const [ours, theirs] = [
    mapped(first.columns, json.left_projection_map),
    mapped(second.columns, json.right_projection_map),
  ];
  const isOneSided = type === "semi" || type === "anti";
  return {
    op: join({ type, left, right, keys, rest, mark, isAsOf }),
    columns: mark ? [...ours, mark.column] : !isOneSided ? [...ours, ...theirs] : isSwapped ? theirs : ours,
  };
}

function anyOf(
  json: JsonOp,
  nullable: readonly { op: string; left: Expr; right: Expr }[],
): Comparison | undefined {
  if (nullable.length === 0) return undefined;
  const isCorrelated = nullable.length < (json.conditions?.length ?? 0);
  if (
    (isCorrelated && !json.mark_types?.length) ||
    (nullable.length > 1 && nullable.some(({ op }) => op !== "="))
  )
    throw new Unsupported("a subquery with an unusual comparison");
  return {
    op: nullable[0].op,
    left: nullable.map(({ left }) => left),
    right: nullable.map(({ right }) => right),
  };
}

/**
 * Moves conditions towards the scans. DuckDB has done so within each query, but cannot see past a `repartition`, or
 * know the order of joins that we choose.
 */
import {
  call,
  type Col,
  columnsIn,
  constant,
  type Expr,
  infix,
  isVolatile,
  substitute,
  unique,
  usesOnly,
} from "../expr.ts";
import { extend, filter, join, mapInputs, type Op, type OpOf } from "../op.ts";
import { cannotFail, orderJoins } from "./join-order.ts";

export function pushFilters(op: Op, conditions: readonly Expr[] = []): Op {
  const split = (canPass: (condition: Expr) => boolean, below: (passing: Expr[]) => Op): Op =>
    filter(
      below(conditions.filter(canPass)),
      conditions.filter((condition) => !canPass(condition)),
    );
  switch (op.kind) {
    case "filter":
      if (op.conditions.some(isVolatile)) break;
      return pushFilters(op.input, unique([...op.conditions, ...conditions]));
    case "project": {
      const isRenamed = ({ id }: Col): boolean => op.values.get(id)?.kind !== "call";
      return split(
        (condition) => columnsIn(condition).every(isRenamed),
        (passing) => ({
          ...op,
          input: pushFilters(
            op.input,
            passing.map((each) => substitute(each, op.values)),
          ),
        }),
      );
    }
    case "repartition":
    case "coalesce":
    case "broadcast":
    case "sort":
      return { ...op, input: pushFilters(op.input, conditions) };
    case "combination":
      if (op.how !== "UNION ALL") break;
      return mapInputs(op, (input, at) => {
        const own = new Map(op.columns.map(({ id }, position) => [id, op.from[at][position]]));
        return pushFilters(
          input,
          conditions.map((condition) => substitute(condition, own)),
        );
      });
    case "join": {
      if (op.type === "inner" && !op.isAsOf) return orderJoins(op, conditions, pushFilters);
      const decided = op.mark && withoutMark(op, op.mark, conditions);
      if (decided) return decided;
      return split(
        (condition) => op.type !== "full" && cannotFail(condition) && usesOnly(condition, op.left.columns),
        (passing) => ({ ...op, left: pushFilters(op.left, passing), right: pushFilters(op.right) }),
      );
    }
    default:
  }
  return filter(
    mapInputs(op, (input) => pushFilters(input)),
    conditions,
  );
}

/** Where only the rows that match are wanted, or those that do not, a semi or an anti join will do. */
function withoutMark(
  op: OpOf<"join">,
  { column, any }: NonNullable<OpOf<"join">["mark"]>,
  conditions: readonly Expr[],
): Op | undefined {
  const isMark = (expr: Expr): boolean => expr.kind === "column" && expr.id === column.id;
  const decides = conditions.find(
    (each) => isMark(each) || (!any && each.kind === "call" && each.op === "NOT" && isMark(each.args[0])),
  );
  if (decides === undefined) return undefined;
  const pairs = any?.left.map((left, at) => ({ left, right: any.right[at], isNullSafe: false })) ?? [];
  const isKey =
    any?.op === "=" &&
    pairs.every(({ left, right }) => left.type === right.type && !isVolatile(call("", "", left, right)));
  const plain = join({
    ...op,
    type: isMark(decides) ? "semi" : "anti",
    mark: undefined,
    keys: [...op.keys, ...(isKey ? pairs : [])],
    rest: [...op.rest, ...(isKey || !any ? [] : pairs.map(({ left, right }) => infix(any.op, left, right)))],
  });
  const marked = extend(plain, [[column, constant(String(isMark(decides)), "BOOLEAN")]]);
  return pushFilters(
    marked,
    conditions.filter((each) => each !== decides),
  );
}

/** `ROLLUP`, `CUBE` and `GROUPING SETS` become one plain aggregate, over a copy of each row for each set. */
import { call, type Col, constant, type Expr, type Ids, infix, nullOf } from "../expr.ts";
import { aggregate, type Aggregation, extend, type Op } from "../op.ts";

/** `sets` and `functions` hold positions in `groups`. The columns are the groups, the calls, then the functions. */
export function groupingSets(
  input: Op,
  groups: readonly Col[],
  calls: readonly Aggregation[],
  sets: readonly (readonly number[])[],
  functions: readonly (readonly number[])[],
  ids: Ids,
): { op: Op; columns: Col[] } {
  const number = ids.next("INTEGER", { name: "grouping set" });
  const isReal = ids.next("BOOLEAN");
  const numbers = new Map([
    [number.id, call("unnest", "INTEGER", `unnest([${sets.map((_, at) => at).join(", ")}])`)],
  ]);
  const copies: Op = { kind: "unnest", input, values: numbers, columns: [...input.columns, number] };
  const kept = groups.map((group) => ids.next(group.type, group));
  const values = groups.map((group, at): [Col, Expr] => {
    const within = sets.flatMap((set, index) => (set.includes(at) ? index : []));
    return [
      kept[at],
      call(
        "CASE",
        group.type,
        "CASE WHEN ",
        number,
        ` IN (${within.join(", ") || "NULL"}) THEN `,
        group,
        " END",
      ),
    ];
  });
  let rows = extend(copies, [...values, [isReal, constant("true", "BOOLEAN")]]);
  let counted = calls;

  // A set with no columns has its row even if the input has none, so it gets a row that no aggregate sees.
  const empty = sets.flatMap((set, at) => (set.length === 0 ? at : []));
  if (empty.length > 0) {
    const { columns } = rows;
    const valueOf = ({ id, type }: Col, at: number): Expr =>
      id === number.id
        ? constant(String(at), type)
        : id === isReal.id
          ? constant("false", type)
          : nullOf(type);
    const own = columns.map(({ type }) => ids.next(type));
    const seeds: Op = {
      kind: "values",
      columns: own,
      rows: empty.map((at) => columns.map((column) => valueOf(column, at))),
    };
    rows = { kind: "combination", how: "UNION ALL", inputs: [rows, seeds], from: [columns, own], columns };
    counted = calls.map((each) => ({
      ...each,
      filter: each.filter ? infix("AND", isReal, each.filter) : isReal,
    }));
  }

  const marks = functions.map((positions): [Col, Expr] => {
    const bits = sets.map((set) =>
      positions.reduce((mask, at) => mask * 2n + (set.includes(at) ? 0n : 1n), 0n),
    );
    return [
      ids.next("BIGINT"),
      call("grouping", "BIGINT", `([${bits.join(", ")}]::BIGINT[])[`, number, " + 1]"),
    ];
  });
  return {
    op: extend(aggregate(rows, [...kept, number], counted), marks),
    columns: [...kept, ...calls.map(({ result }) => result), ...marks.map(([column]) => column)],
  };
}

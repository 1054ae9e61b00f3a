/** Random expressions over the columns in `scope`. None can fail, and each has one right value. */
import type { Draw, Kind, Value } from "./random-draw.ts";
import { LITERALS } from "./random-tables.ts";

export type Scope = readonly Value[];

const UNEQUAL = ["<", "<=", ">", ">=", "<>"];

export const exact = (scope: Scope) => scope.filter(({ kind }) => kind !== "loose");
export const listOf = (values: Scope) => values.map(({ sql }) => sql).join(", ");
const isNumber = (kind: Kind) => kind === "int" || kind === "real";
const areComparable = (a: Kind, b: Kind) => a === b || (isNumber(a) && isNumber(b));
const literal = (draw: Draw, kind: Kind): Value => ({ sql: draw.pick(LITERALS[kind]), kind });

/** A column of this kind, or a literal if there is none. */
export function columnOf(draw: Draw, scope: Scope, kind: Kind): Value {
  return draw.pick(scope.filter((column) => column.kind === kind)) ?? literal(draw, kind);
}

/** Something that can be compared with a value of this kind, often of another type. */
export function matchFor(draw: Draw, scope: Scope, kind: Kind): Value {
  const fitting = scope.filter((other) => areComparable(kind, other.kind));
  return draw.pick(fitting) ?? literal(draw, kind);
}

/** Mostly a bare column. */
export function scalar(draw: Draw, scope: Scope): Value {
  const column = draw.pick(exact(scope));
  if (draw.chance(0.7)) return column;
  const { sql, kind } = column;
  const other = columnOf(draw, scope, kind).sql;
  return draw.oneOf<Value>(
    () => ({ sql: `coalesce(${sql}, ${literal(draw, kind).sql})`, kind }),
    () => ({ sql: `nullif(${sql}, ${literal(draw, kind).sql})`, kind }),
    () => ({ sql: `CASE WHEN ${test(draw, scope)} THEN ${sql} ELSE ${other} END`, kind }),
    isNumber(kind) && (() => ({ sql: `(${sql} ${draw.pick(["+", "-"])} ${other})`, kind })),
    kind === "int" && (() => ({ sql: `(${sql} % 3)`, kind })),
    kind === "int" &&
      (() => ({ sql: `CAST(${sql} AS ${draw.pick(["DOUBLE", "DECIMAL(18,2)"])})`, kind: "real" })),
    kind === "text" && (() => ({ sql: draw.pick([`lower(${sql})`, `(${sql} || ${other})`]), kind })),
    kind === "text" && (() => ({ sql: `length(${sql})`, kind: "int" })),
    kind === "time" && (() => ({ sql: `(${sql} + INTERVAL 1 DAY)`, kind })),
    kind === "time" && (() => ({ sql: `month(${sql})`, kind: "int" })),
  );
}

/** A condition that a fair share of rows meet. */
export function test(draw: Draw, scope: Scope): string {
  const { sql, kind } = draw.pick(exact(scope));
  const constant = () => literal(draw, kind).sql;
  return draw.oneOf(
    () => `${sql} ${draw.pick(UNEQUAL)} ${constant()}`,
    () =>
      `${sql} ${draw.pick(UNEQUAL)} ${
        matchFor(
          draw,
          scope.filter((other) => other.sql !== sql),
          kind,
        ).sql
      }`,
    () => `${sql} IS NOT NULL`,
    () => `${sql} IS DISTINCT FROM ${constant()}`,
    () => `${sql} ${draw.pick(["IN", "NOT IN"])} (${draw.times(2, 4, constant).join(", ")})`,
    () => `(${sql} = ${constant()} OR ${test(draw, scope)})`,
    () => `(${sql} IS NULL OR ${test(draw, scope)})`,
  );
}

/** A condition between two sides: of a join, or of a subquery and the query around it. */
export function link(draw: Draw, left: Scope, right: Scope): string {
  const matched = exact(left).filter(({ kind }) => right.some((other) => areComparable(kind, other.kind)));
  const pair = (operator: string) => () => {
    const key = scalar(draw, matched.length > 0 ? matched : left);
    return `${key.sql} ${operator} ${matchFor(draw, right, key.kind).sql}`;
  };
  const [equal, nullSafe, unequal] = [pair("="), pair("IS NOT DISTINCT FROM"), pair(draw.pick(UNEQUAL))];
  return draw.oneOf(
    equal,
    equal,
    equal,
    nullSafe,
    unequal,
    () => `${equal()} AND ${draw.oneOf(equal, nullSafe, unequal)}`,
    () => `${draw.oneOf(equal, nullSafe)} AND ${test(draw, draw.pick([left, right]))}`,
    () => `(${equal()} OR ${equal()})`,
  );
}

/** A call that serves both as an aggregate and as a window function. */
export function plainAggregate(draw: Draw, scope: Scope): Value {
  const distinct = draw.chance(0.25) ? "DISTINCT " : "";
  const filter = draw.chance(0.2) ? ` FILTER (WHERE ${test(draw, scope)})` : "";
  const any = scalar(draw, scope);
  const number = matchFor(draw, scope, "int");
  const call =
    (name: string, { sql }: Value, kind: Kind) =>
    () => ({ sql: `${name}(${distinct}${sql})${filter}`, kind });
  return draw.oneOf<Value>(
    () => ({ sql: `count(*)${filter}`, kind: "int" }),
    call("count", any, "int"),
    call("sum", number, number.kind),
    call("avg", number, "loose"),
    call(draw.pick(["min", "max"]), any, any.kind),
  );
}

export function aggregate(draw: Draw, scope: Scope): Value {
  if (draw.chance(0.75)) return plainAggregate(draw, scope);
  const [any, int, text, bool] = [
    scalar(draw, scope),
    ...(["int", "text", "bool"] as const).map((kind) => columnOf(draw, scope, kind)),
  ];
  const sorted = ({ sql }: Value) => (scope.some((column) => column.sql === sql) ? ` ORDER BY ${sql}` : "");
  return draw.oneOf<Value>(
    () => ({ sql: `${draw.pick(["stddev_samp", "var_pop"])}(${int.sql})`, kind: "loose" }),
    () => ({ sql: `median(${int.sql})`, kind: "real" }),
    () => ({ sql: `quantile_disc(${any.sql}, 0.25)`, kind: any.kind }),
    () => ({ sql: `bit_xor(${int.sql})`, kind: "int" }),
    () => ({ sql: `${draw.pick(["bool_and", "bool_or"])}(${bool.sql})`, kind: "bool" }),
    () => ({ sql: `string_agg(DISTINCT ${text.sql}, '|'${sorted(text)})`, kind: "text" }),
    () => ({ sql: `list(${int.sql}${sorted(int)})`, kind: "loose" }),
  );
}

export function orderBy(draw: Draw, keys: Scope): string {
  const direction = () => draw.pick(["", "", " DESC"]) + draw.pick(["", "", " NULLS FIRST", " NULLS LAST"]);
  return `ORDER BY ${keys.map(({ sql }) => sql + direction()).join(", ")}`;
}

/** A window function under which ties get the same value. */
export function peerWindow(draw: Draw, scope: Scope, partition: string): Value {
  const order = orderBy(draw, draw.some(scope, 1, 2));
  const ints = scope.filter(({ kind }) => kind === "int");
  const over = ({ sql, kind }: Value, rest: string) => ({ sql: `${sql} OVER (${partition}${rest})`, kind });
  return draw.oneOf(
    () => over(plainAggregate(draw, scope), ""),
    () => over(plainAggregate(draw, scope), order),
    () => over(plainAggregate(draw, scope), `${order} ${frame(draw, "GROUPS")}`),
    ints.length > 0 &&
      (() =>
        over(plainAggregate(draw, scope), `${orderBy(draw, [draw.pick(ints)])} ${frame(draw, "RANGE")}`)),
    () => over({ sql: draw.pick(["rank()", "dense_rank()"]), kind: "int" }, order),
    () => over({ sql: draw.pick(["percent_rank()", "cume_dist()"]), kind: "loose" }, order),
  );
}

/** A window function that tells ties apart. It sorts by all of `scope`, so only rows that are alike can tie. */
export function rowWindow(draw: Draw, scope: Scope, partition: string): Value {
  const order = orderBy(draw, draw.some(scope, scope.length, scope.length));
  const { sql, kind } = draw.pick(scope);
  const over = (call: Value, rest = "") => ({
    sql: `${call.sql} OVER (${partition}${order}${rest})`,
    kind: call.kind,
  });
  const rows = ` ${frame(draw, "ROWS")}`;
  return draw.oneOf(
    () => over({ sql: draw.pick(["row_number()", "ntile(3)"]), kind: "int" }),
    () =>
      over({ sql: `${draw.pick(["lag", "lead"])}(${sql}${draw.pick(["", ", 2", `, 1, ${sql}`])})`, kind }),
    () =>
      over(
        {
          sql: draw.pick([`first_value(${sql})`, `last_value(${sql} IGNORE NULLS)`, `nth_value(${sql}, 2)`]),
          kind,
        },
        rows,
      ),
    () => over(plainAggregate(draw, scope), rows),
  );
}

function frame(draw: Draw, unit: string): string {
  const start = draw.pick(["UNBOUNDED PRECEDING", "2 PRECEDING", "1 PRECEDING", "CURRENT ROW"]);
  const end = draw.pick(["CURRENT ROW", "1 FOLLOWING", "3 FOLLOWING", "UNBOUNDED FOLLOWING"]);
  const exclude = draw.chance(0.15) ? ` EXCLUDE ${draw.pick(["CURRENT ROW", "GROUP", "TIES"])}` : "";
  return `${unit} BETWEEN ${start} AND ${end}${exclude}`;
}

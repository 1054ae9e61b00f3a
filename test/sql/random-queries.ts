/** Random queries that have one right answer: wherever ties would show, they sort by every column. */
import { Draw, type Value } from "./random-draw.ts";
import {
  aggregate,
  exact,
  link,
  listOf,
  matchFor,
  orderBy,
  peerWindow,
  rowWindow,
  scalar,
  type Scope,
  test,
} from "./random-expressions.ts";
import { COLUMNS, TABLES } from "./random-tables.ts";

export interface RandomQuery {
  readonly sql: string;
  readonly sortedBy: readonly string[];
  /** It has a window with no PARTITION BY, the only thing here that may fall back to one task. */
  readonly hasWholeWindow: boolean;
}

/** A SELECT with the names of its columns, or an item of FROM with the references to them. */
interface Relation {
  readonly sql: string;
  readonly columns: Scope;
}

/** Past this many, a query starts no more joins, and those under way only filter: that bounds its rows. */
const TABLES_MAX = 4;
const JOINS = ["INNER", "INNER", "LEFT", "LEFT", "RIGHT", "FULL", "FULL", "SEMI", "ANTI"];
const SET_OPERATIONS = ["UNION", "INTERSECT", "EXCEPT"].flatMap((name) => [name, `${name} ALL`]);

export function randomQuery(seed: number): RandomQuery {
  return new Maker(seed).whole();
}

class Maker {
  readonly draw: Draw;
  tables = 0;
  hasWholeWindow = false;

  constructor(seed: number) {
    this.draw = new Draw(seed);
  }

  whole(): RandomQuery {
    const { draw } = this;
    const { sql, columns } = this.query(draw.pick([0, 1, 1, 2, 2, 3]));
    const isCut = draw.chance(0.2) && exact(columns).length === columns.length;
    const keys = isCut ? this.allOf(columns) : draw.chance(0.3) ? draw.some(exact(columns), 1, 2) : [];
    return {
      sql: keys.length === 0 ? sql : `FROM (${sql})\n${orderBy(draw, keys)}${isCut ? this.limit() : ""}`,
      sortedBy: keys.map((key) => key.sql),
      hasWholeWindow: this.hasWholeWindow,
    };
  }

  /** At least one of its columns is exact. */
  query(depth: number): Relation {
    const hasRoom = this.tables < TABLES_MAX - 1;
    return this.draw.oneOf(
      () => this.projection(this.rows(depth)),
      () => this.projection(this.rows(depth)),
      () => this.grouping(this.rows(depth)),
      () => this.grouping(this.rows(depth)),
      () => this.windows(this.rows(depth)),
      () => this.top(this.rows(depth)),
      hasRoom && (() => this.setOperation(depth)),
      hasRoom && depth > 0 && (() => this.usedTwice(depth)),
    );
  }

  /** FROM and WHERE. */
  rows(depth: number): Relation {
    const { draw } = this;
    let from = this.source(depth);
    while (this.tables < TABLES_MAX && draw.chance(0.4)) from = this.join(from, this.source(depth));
    if (this.tables < TABLES_MAX && draw.chance(0.05)) from = this.lateral(from, depth);
    const tests = draw.chance(0.3) ? [test(draw, from.columns)] : [];
    if (this.tables < TABLES_MAX && draw.chance(0.25)) tests.push(this.subqueryTest(from.columns, depth));
    return { ...from, sql: `FROM ${from.sql}${tests.length > 0 ? `\nWHERE ${tests.join(" AND ")}` : ""}` };
  }

  source(depth: number): Relation {
    if (depth > 0 && this.draw.chance(0.65)) {
      const { sql, columns } = this.query(depth - 1);
      return this.aliased(`(\n  ${sql.replaceAll("\n", "\n  ")}\n)`, columns);
    }
    this.tables++;
    // An empty table empties most of what is above it, so it is drawn seldom.
    const { name } = this.draw.pick(this.draw.chance(0.2) ? TABLES : TABLES.filter(({ rows }) => rows > 0));
    return this.aliased(
      name,
      Object.entries(COLUMNS).map(([sql, kind]) => ({ sql, kind })),
    );
  }

  aliased(sql: string, columns: Scope): Relation {
    const alias = this.draw.name("a");
    return {
      sql: `${sql} AS ${alias}`,
      columns: columns.map(({ sql, kind }) => ({ sql: `${alias}.${sql}`, kind })),
    };
  }

  join(left: Relation, right: Relation): Relation {
    const both = [...left.columns, ...right.columns];
    const mayGrow = this.tables <= TABLES_MAX + 1;
    if (mayGrow && this.draw.chance(0.05))
      return { sql: `${left.sql}\nCROSS JOIN ${right.sql}`, columns: both };
    const kind = this.draw.pick(mayGrow ? JOINS : ["SEMI", "ANTI"]);
    // Few keys differ, so without a further test nearly every row would have a match.
    const narrowed = kind === "ANTI" && this.draw.chance(0.7) ? ` AND ${test(this.draw, left.columns)}` : "";
    return {
      sql: `${left.sql}\n${kind} JOIN ${right.sql} ON ${link(this.draw, left.columns, right.columns)}${narrowed}`,
      columns: kind === "SEMI" || kind === "ANTI" ? left.columns : both,
    };
  }

  lateral(left: Relation, depth: number): Relation {
    const rows = this.inner(left.columns, depth, 1);
    const { sql, columns } = this.draw.chance(0.5) ? this.grouping(rows) : this.top(rows);
    const right = this.aliased(`(${sql})`, columns);
    return {
      sql: `${left.sql}\n${this.draw.pick(["INNER", "LEFT"])} JOIN LATERAL ${right.sql} ON true`,
      columns: [...left.columns, ...right.columns],
    };
  }

  /** The FROM and WHERE of a subquery, which may refer to the query around it. */
  inner(outer: Scope, depth: number, correlatedShare: number): Relation {
    const { sql, columns } = this.source(depth - 1);
    const isCorrelated = this.draw.chance(correlatedShare);
    return {
      sql: `FROM ${sql} WHERE ${isCorrelated ? link(this.draw, outer, columns) : test(this.draw, columns)}`,
      columns,
    };
  }

  subqueryTest(outer: Scope, depth: number): string {
    const { draw } = this;
    const among = (operator: string) => () => {
      const [key, { sql, columns }] = [scalar(draw, outer), this.inner(outer, depth, 0.3)];
      const member = matchFor(draw, columns, key.kind).sql;
      // One null among the members is enough for NOT IN to keep no row.
      const known = draw.chance(0.5) ? ` AND ${member} IS NOT NULL` : "";
      return `${key.sql} ${operator} (SELECT ${member} ${sql}${known})`;
    };
    const exists = () => `${draw.pick(["", "NOT "])}EXISTS (SELECT * ${this.inner(outer, depth, 0.9).sql})`;
    const compared = () => {
      const value = this.subqueryValue(outer, depth);
      if (value.kind === "loose") return `${value.sql} IS NOT NULL`;
      return `${matchFor(draw, outer, value.kind).sql} ${draw.pick(["=", "<=", ">", "<>"])} ${value.sql}`;
    };
    const quantified = among(draw.pick(["> ANY", "<> ANY", "<= ALL"]));
    const sql = draw.oneOf(among("IN"), among("NOT IN"), exists, exists, compared, quantified);
    return draw.chance(0.2) ? `(${sql} OR ${test(draw, outer)})` : sql;
  }

  subqueryValue(outer: Scope, depth: number): Value {
    const { sql, columns } = this.inner(outer, depth, 0.65);
    if (this.draw.chance(0.2)) {
      const column = this.draw.pick(exact(columns));
      return { ...column, sql: `(SELECT ${column.sql} ${sql} ${orderBy(this.draw, [column])} LIMIT 1)` };
    }
    const value = aggregate(this.draw, columns);
    return { ...value, sql: `(SELECT ${value.sql} ${sql})` };
  }

  select(values: Scope, rest: string, modifier = ""): Relation {
    const columns = values.map(({ kind }) => ({ sql: this.draw.name("c"), kind }));
    const items = values.map(({ sql }, at) => `${sql} AS ${columns[at].sql}`);
    return { sql: `SELECT ${modifier}${items.join(", ")}\n${rest}`, columns };
  }

  projection({ sql, columns }: Relation): Relation {
    const { draw } = this;
    const values = draw.times(2, 4, () => scalar(draw, columns));
    if (draw.chance(0.25)) return this.select(values, sql, "DISTINCT ");
    if (this.tables < TABLES_MAX && draw.chance(0.4)) {
      const asTest = () => ({ sql: `(${this.subqueryTest(columns, 0)})`, kind: "bool" as const });
      values.push(draw.oneOf<Value>(() => this.subqueryValue(columns, 0), asTest));
    }
    return this.select([...values, ...columns.filter(({ kind }) => kind === "loose")], sql);
  }

  grouping({ sql, columns }: Relation): Relation {
    const { draw } = this;
    const values = draw.times(1, 3, () => aggregate(draw, columns));
    if (exact(values).length === 0) values.push({ sql: "count(*)", kind: "int" });
    const having = draw.chance(0.25) ? `\nHAVING ${test(draw, values)}` : "";
    if (draw.chance(0.15)) return this.select(values, sql + having);
    if (draw.chance(0.7)) {
      const keys = draw.times(1, 2, () => scalar(draw, columns));
      return this.select([...keys, ...values], `${sql}\nGROUP BY ${listOf(keys)}${having}`);
    }
    const keys = draw.some(exact(columns), 1, 3);
    const sets = [keys, ...draw.times(1, 2, () => draw.some(keys, 0, 2))].map((set) => `(${listOf(set)})`);
    const by = draw.pick([
      `ROLLUP (${listOf(keys)})`,
      `CUBE (${listOf(keys)})`,
      `GROUPING SETS (${sets.join(", ")})`,
    ]);
    if (draw.chance(0.5)) values.push({ sql: `grouping(${listOf(keys)})`, kind: "int" });
    return this.select([...keys, ...values], `${sql}\nGROUP BY ${by}${having}`);
  }

  windows({ sql, columns }: Relation): Relation {
    const { draw } = this;
    const kept = draw.some(exact(columns), 2, 4);
    const partition = () => {
      if (draw.chance(0.92)) return `PARTITION BY ${listOf(draw.times(1, 2, () => scalar(draw, kept)))} `;
      this.hasWholeWindow = true;
      return "";
    };
    // Two windows that both told ties apart could pair their values in more ways than one.
    const values = [draw.pick([rowWindow, peerWindow])(draw, kept, partition())];
    if (draw.chance(0.4)) values.push(peerWindow(draw, kept, partition()));
    const isFiltered = draw.chance(0.2);
    const qualify = isFiltered
      ? `\nQUALIFY rank() OVER (${partition()}${orderBy(draw, [draw.pick(kept)])}) <= 2`
      : "";
    return this.select([...kept, ...values], sql + qualify);
  }

  top({ sql, columns }: Relation): Relation {
    const keys = this.draw.some(exact(columns), 2, 4);
    const order = `${sql}\n${orderBy(this.draw, keys)}`;
    if (this.draw.chance(0.2)) return this.select(this.allOf(keys), order, `DISTINCT ON (${keys[0].sql}) `);
    return this.select(this.draw.some(keys, 1, 4), order + this.limit());
  }

  setOperation(depth: number): Relation {
    const { draw } = this;
    const [first, second] = [this.rows(depth - 1), this.rows(depth - 1)];
    const left = draw.times(1, 3, () => scalar(draw, first.columns));
    const right = left.map(({ kind }) => matchFor(draw, second.columns, kind));
    const widened = left.map((value, at) =>
      right[at].kind === "real" ? { ...value, kind: right[at].kind } : value,
    );
    const { sql, columns } = this.select(widened, first.sql);
    return { sql: `${sql}\n${draw.pick(SET_OPERATIONS)}\nSELECT ${listOf(right)}\n${second.sql}`, columns };
  }

  usedTwice(depth: number): Relation {
    const { draw } = this;
    const [name, before] = [draw.name("w"), this.tables];
    const shared = this.query(depth - 1);
    this.tables += this.tables - before;
    const joined = this.join(this.aliased(name, shared.columns), this.aliased(name, shared.columns));
    const rows = { ...joined, sql: `FROM ${joined.sql}` };
    const { sql, columns } = draw.chance(0.5) ? this.projection(rows) : this.grouping(rows);
    const hint = draw.pick(["", "", "MATERIALIZED ", "NOT MATERIALIZED "]);
    return { sql: `WITH ${name} AS ${hint}(\n  ${shared.sql.replaceAll("\n", "\n  ")}\n)\n${sql}`, columns };
  }

  allOf(columns: Scope): Scope {
    return this.draw.some(columns, columns.length, columns.length);
  }

  limit(): string {
    const { draw } = this;
    const [limit, offset] = [
      ` LIMIT ${draw.pick([1, 3, 5, 10, 10, 25, 100])}`,
      ` OFFSET ${draw.pick([1, 1, 2, 6])}`,
    ];
    return draw.pick([limit, limit, limit, limit + offset, limit + offset, offset]);
  }
}

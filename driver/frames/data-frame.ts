import { Column, type ColumnOrName } from "../../core/api/columns/column.ts";
import type { Expression } from "../../core/api/columns/expression.ts";
import { referenceNode, textNode } from "../../core/api/columns/nodes.ts";
import type { Columns } from "../../core/api/columns/window.ts";
import { checkPartitionCount } from "../../core/api/partitioners.ts";
import { addSpellings } from "../../core/api/spellings.ts";
import { FanwiseError } from "../../core/errors.ts";
import { SAMPLE_COPIES_MAX } from "../../core/limits.ts";
import type { Call } from "../api/call.ts";
import { FrameActions, type Row } from "./actions.ts";
import * as read from "./arguments.ts";
import { crossing } from "./crossing.ts";
import {
  adding,
  type Apply,
  type Build,
  combining,
  derive,
  grouping,
  pairing,
  renaming,
  slicing,
  using,
} from "./derive.ts";
import { recordsNode } from "./from-records.ts";
import { type Aggregates, GroupedData } from "./grouped-data.ts";
import { NaFunctions } from "./na-functions.ts";
import { begin, nodeOf } from "./node.ts";
import { join } from "./steps/join.ts";
import { coalesce, hintBroadcast, repartition, sortWithinPartitions } from "./steps/placement.ts";
import { alias, drop, rename, renameAll, select } from "./steps/project.ts";
import { distinct, dropDuplicates, filter, orderBy, printCondition } from "./steps/rows.ts";
import { share, withReplacement } from "./steps/sample.ts";
import { byName } from "./steps/sets.ts";
import { STATISTIC, summary } from "./steps/summary.ts";

/** Strings, one by one or in arrays. */
export type Names = readonly (string | readonly string[])[];
export type JoinType =
  | "inner"
  | "cross"
  | "outer"
  | "semi"
  | "anti"
  | `${"left" | "right" | "full"}${"" | "outer" | "_outer" | "Outer"}`
  | `left${"semi" | "_semi" | "Semi" | "anti" | "_anti" | "Anti"}`;

type Other = DataFrame<unknown>;

/**
 * Rows with named, typed columns, as Spark's DataFrame. A transformation runs nothing and returns a new DataFrame.
 * `R` is the type of a collected row, and is not checked.
 */
export class DataFrame<out R = Row> extends FrameActions<R> {
  // Columns.

  /** A column of this DataFrame, even where a join has brought another of the same name. */
  col(name: string): Column {
    const [call, node] = begin(this, "col");
    return new Column(referenceNode({ name: read.name(call, name), of: node }));
  }

  /** Lets `name.column` mean a column of this DataFrame. */
  as(name: string): DataFrame<R> {
    return derive(this, "as", (call) => {
      read.name(call, name);
      return (_, input) => alias(input, name);
    });
  }

  select<U = Row>(...columns: Columns): DataFrame<U> {
    return using(this, "select", (call) => read.columns(call, columns), select);
  }

  /** Each string is SQL, and may end in `AS name`. */
  selectExpr<U = Row>(...sql: Names): DataFrame<U> {
    const texts = (call: Call): Expression[] =>
      read.columns(
        call,
        read.names(call, sql).map((text) => new Column(textNode(text))),
      );
    return using(this, "selectExpr", texts, select);
  }

  /** Adds a column at the end, or replaces the one of that name. */
  withColumn<U = Row>(name: string, column: ColumnOrName): DataFrame<U> {
    return adding(this, "withColumn", (call) => [[read.name(call, name), column]]);
  }

  /** Each is computed from the columns as they were. */
  withColumns<U = Row>(columns: Readonly<Record<string, ColumnOrName>>): DataFrame<U> {
    return adding(this, "withColumns", (call) => read.entries(call, columns, "an object of columns by name"));
  }

  /** Does nothing if there is no such column. */
  withColumnRenamed<U = Row>(from: string, to: string): DataFrame<U> {
    return renaming(this, "withColumnRenamed", (call) => [[read.name(call, from), to]]);
  }

  withColumnsRenamed<U = Row>(names: Readonly<Record<string, string>>): DataFrame<U> {
    return renaming(this, "withColumnsRenamed", (call) =>
      read.entries(call, names, "an object of new names by old name"),
    );
  }

  /** Renames all columns, by position. */
  toDF<U = Row>(...names: Names): DataFrame<U> {
    return derive(this, "toDF", (call) => {
      const all = read.names(call, names);
      return (_, input) => (all.length === 0 ? rename(input, () => undefined) : renameAll(input, all));
    });
  }

  /** Ignores a name that is not there. */
  drop<U = Row>(...columns: Columns): DataFrame<U> {
    return using(this, "drop", (call) => read.columns(call, columns, 0), drop);
  }

  // Rows.

  /** A string is SQL. Rows for which the condition is false or null are dropped. */
  filter(condition: Column | string): DataFrame<R> {
    const keep: Apply = (step, input, [test]) => filter(step, input, (scope) => printCondition(scope, test));
    return using(this, "filter", (call) => [read.condition(call, condition)], keep);
  }

  /** Null is the least value. The order lasts until a join, an aggregate, `distinct` or `repartition`. */
  orderBy(...columns: Columns): DataFrame<R> {
    return using(this, "orderBy", (call) => read.sortKeys(call, columns), orderBy);
  }

  limit(count: number): DataFrame<R> {
    return slicing(this, "limit", count);
  }

  /** Skips so many rows. */
  offset(count: number): DataFrame<R> {
    return slicing(this, "offset", count);
  }

  distinct(): DataFrame<R> {
    return derive(this, "distinct", () => (_, input) => distinct(input));
  }

  /** Keeps one row for each value of the columns: after `orderBy` the first, and otherwise any. */
  dropDuplicates(...columns: Names): DataFrame<R> {
    return derive(this, "dropDuplicates", (call) => {
      const names = read.names(call, columns);
      return (_, input) => (names.length === 0 ? distinct(input) : dropDuplicates(input, names));
    });
  }

  /** Each row an expected `fraction` times, the same in every action. It takes a shuffle. */
  sample(fraction: number, seed?: number): DataFrame<R>;
  sample(withReplacement: boolean, fraction: number, seed?: number): DataFrame<R>;
  sample(...given: unknown[]): DataFrame<R> {
    return derive(this, "sample", (call: Call) => {
      const [replaces, fraction, drawn = call.seed(nodeOf(call, this))] =
        typeof given[0] === "boolean" ? given : [false, ...given];
      const [most, seed] = [replaces ? SAMPLE_COPIES_MAX : 1, call.whole(drawn, "the seed")];
      call.expect(
        typeof fraction === "number" && fraction >= 0 && fraction <= most,
        `a fraction from 0 to ${most}`,
        fraction,
      );
      return (_, input) =>
        replaces ? withReplacement(input, seed, fraction) : share(input, seed, 0, fraction);
    });
  }

  /** Deals each row to one DataFrame, by chance in proportion to the weights. */
  randomSplit(weights: readonly number[], seed?: number): DataFrame<R>[] {
    const call: Call = begin(this, "randomSplit")[0];
    const node = nodeOf(call, this);
    call.expect(Array.isArray(weights) && weights.length > 0, "an array of weights", weights);
    const drawn = call.whole(seed === undefined ? call.seed(node) : seed, "the seed");
    const bounds = [0];
    for (const weight of weights)
      bounds.push(bounds[bounds.length - 1] + call.positive(weight, "each weight"));
    const [total] = bounds.slice(-1);
    return weights.map(
      (_, at) =>
        new DataFrame(
          node.next(call, [], (_, input) => share(input, drawn, bounds[at] / total, bounds[at + 1] / total)),
        ),
    );
  }

  /** Drops, fills or replaces missing values. */
  get na(): NaFunctions<R> {
    return new NaFunctions(begin(this, "na")[1]);
  }

  // Groups.

  groupBy(...columns: Columns): GroupedData {
    return grouping(this, "groupBy", columns);
  }

  /** Also gives totals over the last column, the last two, and so on. */
  rollup(...columns: Columns): GroupedData {
    return grouping(this, "rollup", columns);
  }

  /** Also gives totals over every choice of the columns. */
  cube(...columns: Columns): GroupedData {
    return grouping(this, "cube", columns);
  }

  /** One row, of aggregates over all rows. */
  agg<U = Row>(...aggregates: Aggregates): DataFrame<U> {
    return this.groupBy().agg(...aggregates);
  }

  /** The count, mean, deviation, least and greatest value of the columns, by default of all numbers and texts. */
  describe(...columns: Names): DataFrame {
    return derive(this, "describe", (call) => {
      const names = read.names(call, columns);
      return (step, input) => summary(step, input, names, ["count", "mean", "stddev", "min", "max"]);
    });
  }

  /** As `describe`, with a choice of statistics, among them percentiles such as `"95%"`. */
  summary(...statistics: Names): DataFrame {
    return derive(this, "summary", (call: Call) => {
      const given = read.names(call, statistics);
      for (const each of given)
        call.expect(
          STATISTIC.test(each),
          'count, count_distinct, mean, stddev, min, max or a percentile such as "95%"',
          each,
        );
      const all = given.length > 0 ? given : ["count", "mean", "stddev", "min", "25%", "50%", "75%", "max"];
      return (step, input) => summary(step, input, [], all);
    });
  }

  // Two DataFrames.

  /** `on` is the name or names of columns that both have, which the result has once, or a condition as a column or SQL. */
  join<U = Row>(
    other: Other,
    on?: ColumnOrName | readonly string[] | readonly Column[] | null,
    how: JoinType = "inner",
  ): DataFrame<U> {
    const [call, node] = begin(this, "join");
    const [right, matching, kind] = [nodeOf(call, other), read.joinOn(call, on), read.joinKind(call, how)];
    const build: Build = async (step, left) =>
      join(step, left, await right.shape(step.binder), kind, matching);
    return new DataFrame(node.next(call, matching.condition ? [matching.condition] : [], build));
  }

  crossJoin<U = Row>(other: Other): DataFrame<U> {
    return pairing(this, "crossJoin", other, (step, left, right) => join(step, left, right, "INNER", {}));
  }

  /** Matches columns by position, and keeps repeats. */
  union(other: Other): DataFrame<R> {
    return combining(this, "union", other, "UNION ALL");
  }

  /** With `allowMissingColumns`, a column that one side lacks is null in its rows. */
  unionByName<U = R>(
    other: Other,
    options: boolean | { readonly allowMissingColumns?: boolean } = false,
  ): DataFrame<U> {
    const [call] = begin(this, "unionByName");
    const given =
      typeof options === "boolean"
        ? options
        : call.options(options, ["allowMissingColumns"]).allowMissingColumns;
    const allowsMissing = call.flag(given ?? false, "allowMissingColumns");
    return pairing(this, "unionByName", other, (step, left, right) =>
      byName(step, left, right, allowsMissing),
    );
  }

  intersect(other: Other): DataFrame<R> {
    return combining(this, "intersect", other, "INTERSECT");
  }
  intersectAll(other: Other): DataFrame<R> {
    return combining(this, "intersectAll", other, "INTERSECT ALL");
  }
  except(other: Other): DataFrame<R> {
    return combining(this, "except", other, "EXCEPT");
  }
  exceptAll(other: Other): DataFrame<R> {
    return combining(this, "exceptAll", other, "EXCEPT ALL");
  }

  // Partitions.

  /** By Spark's hash of the columns, or with none evenly. */
  repartition(count: number, ...columns: Columns): DataFrame<R>;
  repartition(...columns: Columns): DataFrame<R>;
  repartition(...given: unknown[]): DataFrame<R> {
    const count =
      typeof given[0] === "number" || given.length === 0
        ? checkPartitionCount(given.shift(), "repartition")
        : undefined;
    return using(
      this,
      "repartition",
      (call) => read.columns(call, given, count ? 0 : 1),
      (step, input, columns) => repartition(step, input, columns, count),
    );
  }

  /** Merges neighbouring partitions, with no shuffle. */
  coalesce(count: number): DataFrame<R> {
    checkPartitionCount(count, "coalesce");
    return derive(this, "coalesce", () => (step, input) => coalesce(step, input, count));
  }

  sortWithinPartitions(...columns: Columns): DataFrame<R> {
    return using(this, "sortWithinPartitions", (call) => read.sortKeys(call, columns), sortWithinPartitions);
  }

  /** `"broadcast"` asks a join to send these rows whole to each task of its other side. */
  hint(name: "broadcast"): DataFrame<R> {
    return derive(this, "hint", (call) => {
      call.oneOf(String(name).toLowerCase(), "the hint", ["broadcast"]);
      return hintBroadcast;
    });
  }

  /** Calls `step` on this DataFrame, so that a function of your own can stand in a chain. */
  transform<T>(step: (frame: this) => T): T {
    return step(this);
  }

  declare alias: (name: string) => DataFrame<R>;
  declare where: (condition: Column | string) => DataFrame<R>;
  declare sort: (...columns: Columns) => DataFrame<R>;
  declare unionAll: (other: Other) => DataFrame<R>;
  declare subtract: (other: Other) => DataFrame<R>;
}

addSpellings(DataFrame.prototype, {
  as: ["alias"],
  filter: ["where"],
  orderBy: ["sort"],
  union: ["unionAll"],
  except: ["subtract"],
});

crossing.wrap = (node) => new DataFrame(node);
crossing.toDF = (call, plan, schema) => new DataFrame(recordsNode(call, plan, schema));

/** The same as `frame.hint("broadcast")`. */
export function broadcast<R>(frame: DataFrame<R>): DataFrame<R> {
  if (frame instanceof DataFrame) return frame.hint("broadcast");
  throw new FanwiseError(
    "BAD_ARGUMENT",
    "broadcast needs a DataFrame. To share a value with callbacks, use fw.broadcast(value).",
  );
}

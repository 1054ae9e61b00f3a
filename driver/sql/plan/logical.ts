/** Turns a DataFrame, and those that it is made from, into one tree of operators. */
import { FanwiseError, invariant } from "../../../core/errors.ts";
import { foldName } from "../../../core/sql/text.ts";
import type { Column } from "../../../core/sql/types.ts";
import type { ActionBinder } from "../binder.ts";
import type { Frame } from "../frame.ts";
import type { StandIn } from "../session.ts";
import { boundPlans } from "./bound/fetch.ts";
import type { JsonOp } from "./bound/json.ts";
import { readPlan } from "./bound/operators.ts";
import { checkPrinting, isSameType } from "./check.ts";
import { cast, type Col, Ids, Unsupported } from "./expr.ts";
import { type Op, select } from "./op.ts";
import { rewriteAll } from "./rules/bodies.ts";
import { pushFilters } from "./rules/filters.ts";
import { prune } from "./rules/prune.ts";
import { checkGuessesAreRead, hasGuessedTypes } from "./unread-guesses.ts";

/** With `reason`, each query runs as it was written. */
export async function logicalPlan(binder: ActionBinder, frame: Frame, reason?: string): Promise<Op> {
  const translator = new Translator(binder, reason);
  const op = prune(rewriteAll(await translator.frame(frame), pushFilters));
  const sources = await Promise.all(binder.basis.values());
  if (sources.some(hasGuessedTypes))
    checkGuessesAreRead(op, prune(await new Translator(binder, reason, true).frame(frame)), translator.texts);
  return op;
}

class Translator {
  /** Of the queries that it met. */
  readonly texts: string[] = [];
  private readonly isPlain: boolean;
  private readonly binder: ActionBinder;
  private readonly reason: string | undefined;
  private readonly ids = new Ids();

  constructor(binder: ActionBinder, reason: string | undefined, isPlain = false) {
    this.isPlain = isPlain;
    this.binder = binder;
    this.reason = reason;
  }

  /** Its columns are the frame's, in order. */
  async frame(frame: Frame): Promise<Op> {
    const { binder } = this;
    const sql = await binder.sqlOf(frame);
    this.texts.push(sql);
    const only = binder.sql.standInsByName.get(/^SELECT \* FROM (\w+)$/.exec(sql)?.[1] ?? "");
    if (only) return this.relation(only);
    if (this.reason !== undefined) return this.whole(frame, this.reason);
    let reason: string | undefined;
    for await (const plan of boundPlans(binder.duck, sql, await binder.action.now(), this.isPlain)) {
      try {
        return await this.read(plan, await binder.columnsOf(frame));
      } catch (error) {
        if (!(error instanceof Unsupported)) throw error;
        reason ??= error.message;
      }
    }
    return this.whole(frame, reason ?? "a plan that DuckDB does not hand out");
  }

  private async read(plan: JsonOp, wanted: readonly Column[]): Promise<Op> {
    const { binder, ids } = this;
    const given = new Set<Op>();
    const read = await readPlan(plan, ids, async (name) => {
      const standIn = binder.sql.standInsByName.get(name);
      if (standIn === undefined) throw new Unsupported(`the table ${name}`);
      const op = await this.relation(standIn);
      given.add(op);
      return op;
    });
    if (
      read.columns.length !== wanted.length ||
      wanted.some(({ type }, at) => !isSameType(type, read.columns[at].type))
    )
      throw new Unsupported("columns that the planner cannot trace");
    const op = withColumns(read.op, read.columns, wanted, ids);
    await checkPrinting(op, binder.duck, (each) => given.has(each));
    return op;
  }

  private async whole(frame: Frame, reason: string): Promise<Op> {
    const { binder, ids } = this;
    const sql = await binder.sqlOf(frame);
    const columns = (await binder.columnsOf(frame)).map(({ name, type }) => ids.next(type, { name }));
    const standIns = [...new Set(sql.match(/\bfanwise_\d+\b/g))].flatMap(
      (name) => binder.sql.standInsByName.get(name) ?? [],
    );
    const inputs: Op[] = [];
    for (const standIn of standIns) inputs.push(await this.relation(standIn));
    const tables = standIns.map(({ name, columns: own }, at) => ({
      name,
      columns: own.map((column, position) => [column.name, inputs[at].columns[position]] as const),
    }));
    return { kind: "whole", sql, all: columns, columns, inputs, tables, reason };
  }

  /** Its columns are in the order of the stand-in's. */
  private async relation({ relation, source, columns: own }: StandIn): Promise<Op> {
    const { ids } = this;
    const positions = own.map((_, at) => at);
    const fresh = (): Col[] => own.map(({ name, type }) => ids.next(type, { name }));
    if (relation.kind === "files") {
      invariant(source, "files have a source");
      const columns = source.columns.map(({ name, type, ...stats }) =>
        ids.next(type, { name, stats: { ...stats, rows: source.rows } }),
      );
      return { kind: "scan", source, positions, conditions: [], columns, label: relation.label };
    }
    if (relation.kind === "records") {
      const columns = fresh();
      return {
        kind: "records",
        plan: relation.plan,
        all: columns,
        columns,
        names: own.map(({ name }) => name),
      };
    }
    if (relation.kind === "persist" && !this.binder.sql.unpersisted.has(relation))
      return { kind: "persisted", relation, positions, columns: fresh() };

    const inner = await this.frame(relation.input);
    const input = withColumns(inner, inner.columns, own, ids);
    const { columns } = input;
    const named = (name: string): Col => columns[this.positionOf(name, own, relation.label.name)];
    switch (relation.kind) {
      case "repartition":
        return { ...relation, input, columns, keys: relation.keys.map(named) };
      case "coalesce":
        return { kind: "coalesce", input, columns, count: relation.count };
      case "sortWithinPartitions":
        return {
          kind: "sort",
          input,
          columns,
          isLocal: true,
          keys: relation.keys.map((key) => ({ ...key, expr: named(key.name) })),
        };
      case "broadcast":
        return { kind: "broadcast", input, columns };
      case "persist":
        return input;
    }
  }

  private positionOf(name: string, columns: StandIn["columns"], call: string): number {
    const at = columns.findIndex((column) => foldName(column.name) === foldName(name));
    if (at >= 0) return at;
    const names = columns.map((column) => column.name).join(", ");
    throw new FanwiseError(
      "SQL_ERROR",
      `${call} was given the column "${name}", but the columns are ${names}.`,
    );
  }
}

/** New columns in this order, also where one of `from` stands twice. */
function withColumns(input: Op, from: readonly Col[], wanted: readonly Column[], ids: Ids): Op {
  const columns = wanted.map(({ name, type }, at) => ids.next(type, { name, stats: from[at].stats }));
  const values = columns.map(
    ({ id, type }, at) => [id, from[at].type === type ? from[at] : cast(from[at], type)] as const,
  );
  return select(input, columns, new Map(values));
}

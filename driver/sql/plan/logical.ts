/** Turns a DataFrame, and those that it is made from, into one tree of operators. */
import { FanwiseError } from "../../../core/errors.ts";
import type { ActionBinder } from "../binder.ts";
import type { Frame } from "../frame.ts";
import type { StandIn } from "../session.ts";
import { type Col, Ids } from "./expr.ts";
import { type Op, select } from "./op.ts";

/** With `reason`, each query runs as it was written. */
export async function logicalPlan(binder: ActionBinder, frame: Frame, reason?: string): Promise<Op> {
  return new Translator(binder, reason).frame(frame);
}

class Translator {
  private readonly binder: ActionBinder;
  private readonly reason: string | undefined;
  private readonly ids = new Ids();

  constructor(binder: ActionBinder, reason: string | undefined) {
    this.binder = binder;
    this.reason = reason;
  }

  async frame(frame: Frame): Promise<Op> {
    return this.whole(frame, this.reason ?? "steps that cannot be spread");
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
    if (sql === `SELECT * FROM ${standIns[0]?.name}`) return inputs[0];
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
      if (source === undefined) throw new Error("A file has a source.");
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
    const columns = fresh();
    const input = select(inner, columns, new Map(columns.map(({ id }, at) => [id, inner.columns[at]])));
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
    const at = columns.findIndex((column) => column.name.toLowerCase() === name.toLowerCase());
    if (at >= 0) return at;
    const names = columns.map((column) => column.name).join(", ");
    throw new FanwiseError(
      "SQL_ERROR",
      `${call} was given the column "${name}", but the columns are ${names}.`,
    );
  }
}

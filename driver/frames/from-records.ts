import type { Call } from "../api/call.ts";
import type { Plan } from "../plan/plan.ts";
import type { Frame, Relation } from "../sql/frame.ts";
import { checkedSchema, type Schema } from "../sql/text/index.ts";

export function recordsFrame({ label }: Call, plan: Plan, schema: Schema | undefined): Frame {
  let relation: Relation | undefined;
  return {
    label,
    async sql(binder) {
      const columns = schema === undefined ? undefined : await checkedSchema(binder.duck, schema);
      relation ??= { kind: "records", plan, columns, label };
      return `SELECT * FROM ${await binder.tableOf(relation)}`;
    },
  };
}

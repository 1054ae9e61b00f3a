import type { Call } from "../api/call.ts";
import type { Plan } from "../plan/plan.ts";
import type { Frame, Relation } from "../sql/frame.ts";
import { checkedSchema, type Schema } from "../sql/text/index.ts";
import { named } from "./names.ts";
import { FrameNode } from "./node.ts";
import { renameAll, withFields } from "./steps/project.ts";

/** Columns with their types, or only their names. */
export type RowSchema = Schema | readonly string[];

export function recordsNode(call: Call, plan: Plan, given: RowSchema | undefined): FrameNode {
  call.expect(
    given === undefined || typeof given === "string" || (typeof given === "object" && given !== null),
    'a schema such as "id BIGINT, name VARCHAR", or an array of names',
    given,
  );
  const schema = structuredClone(given);
  call.on(plan);
  if (!Array.isArray(schema) || !schema.every((name) => typeof name === "string"))
    return FrameNode.ofFrame(call, recordsFrame(call, plan, schema as Schema | undefined));
  return FrameNode.ofFrame(call, recordsFrame(call, plan, undefined)).next(call, [], (_, input) => {
    // Records that have these very keys are matched by them, so that no value gets another's name.
    const found = schema.flatMap((name) => named(input.fields, name));
    return renameAll(found.length === schema.length ? withFields(input, found) : input, schema);
  });
}

function recordsFrame({ label }: Call, plan: Plan, schema: Schema | undefined): Frame {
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

import type { Column } from "../../../sql/types.ts";
import type { Text } from "../text/content.ts";
import { type Findings, gather, type TextPlan } from "../text/findings.ts";
import { declaredRow } from "./declared.ts";
import { RowReader } from "./rows.ts";
import { Node, type Shape } from "./shape.ts";

/** What the driver tells the tasks that read JSON. */
export interface JsonPlan extends TextPlan {
  /** Of the rows seen so far. */
  readonly shape: Shape;
  /** The columns of a schema or a manifest. */
  readonly declared?: readonly Column[];
  readonly isSaved: boolean;
}

export function rowOf(plan: JsonPlan): Node {
  return plan.declared ? declaredRow(plan.declared, plan.isSaved) : new Node(true).merge(plan.shape);
}

export async function surveyJson(plan: JsonPlan, texts: AsyncIterable<Text>): Promise<Findings<Shape>> {
  const row = rowOf(plan);
  const findings = await gather(plan, plan.shape, texts, async (texts, found, onBad) => {
    const reader = new RowReader(row, plan.skipsBadRows, onBad);
    for await (const text of texts) {
      for await (const { rows } of reader.read(text)) {
        found.rows += rows.length;
        for (const { start, end } of rows) found.bytes += end - start + 1;
      }
    }
    found.isPartial ||= reader.isPartial;
  });
  return { ...findings, facts: row.shape() };
}

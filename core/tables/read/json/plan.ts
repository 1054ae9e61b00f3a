import type { Column } from "../../../sql/types.ts";
import type { Text } from "../text/content.ts";
import { type Findings, gather, type TextPlan } from "../text/findings.ts";
import { declaredRow } from "./declared.ts";
import { RowReader } from "./rows.ts";
import { Node, type Shape, STRING } from "./shape.ts";

/** What the driver tells the tasks that read JSON. */
export interface JsonPlan extends TextPlan {
  /** Of the rows seen so far. */
  readonly shape: Shape;
  /** The columns of a schema or a manifest. */
  readonly declared?: readonly Column[];
  readonly isSaved: boolean;
  /** For `strptime`. */
  readonly dateFormat?: string;
}

export function rowOf(plan: JsonPlan): Node {
  return plan.declared ? declaredRow(plan.declared, plan.isSaved) : new Node(true).merge(plan.shape);
}

export async function surveyJson(plan: JsonPlan, texts: AsyncIterable<Text>): Promise<Findings<Shape>> {
  const row = rowOf(plan);
  const findings = await gather(plan, plan.shape, texts, async (texts, found, onBad) => {
    const reader = new RowReader(row, plan, onBad);
    const met: { node: Node; start: number; text: string; followsDates: boolean }[] = [];
    reader.scanner.onText = (node, start, end) => {
      const text = reader.scanner.bytes.toString("utf8", start, Math.min(end, start + 80));
      met.push({ node, start, text, followsDates: (node.bits & STRING) !== 0 });
    };
    for await (const text of texts) {
      for await (const { rows, offset } of reader.read(text)) {
        const keys = new Map(met.length > 0 ? [...row.fields].map(([key, { node }]) => [node, key]) : []);
        for (const { node, start, ...first } of met.splice(0).filter(({ node }) => keys.has(node)))
          (found.texts ??= []).push({
            ...first,
            key: keys.get(node) as string,
            at: offset + start,
            split: text.split,
          });
        found.rows += rows.length;
        for (const { start, end } of rows) found.bytes += end - start + 1;
      }
    }
    found.isPartial ||= reader.isPartial;
  });
  return { ...findings, facts: row.shape() };
}

/** Finds which fields some CSV has, and which forms all the values of each have. */
import type { Text } from "../text/content.ts";
import { type Findings, gather } from "../text/findings.ts";
import type { Scratch } from "../text/scratch.ts";
import { formsIn } from "./classify.ts";
import { Loader } from "./load.ts";
import type { CsvPlan } from "./plan.ts";
import { Values } from "./values.ts";

export interface FieldFacts {
  readonly key: string;
  readonly name: string;
  /** No header names it, and it stands last. */
  readonly isSpare: boolean;
  /** Ids, in the order of preference. */
  forms: readonly string[];
}

export function surveyCsv(
  plan: CsvPlan,
  texts: AsyncIterable<Text>,
  scratch: Scratch,
): Promise<Findings<FieldFacts[]>> {
  const values = new Values(plan.spelling);
  const ids = values.forms.map(({ id }) => id);
  const untyped = new Set(plan.survey?.untyped);
  const isTyped = (key: string): boolean => plan.survey?.kind === "types" && !untyped.has(key);
  const byKey = new Map<string, FieldFacts>();
  return gather<FieldFacts[]>(plan, [], texts, async (texts, found, onBad) => {
    const loader = new Loader(plan, scratch, {
      onBad,
      saw({ text: { name, split }, range }, bytes) {
        found.bytes += bytes;
        found.isPartial ||= range.end < Infinity;
        if (split.start > 0)
          found.starts.push({ file: name, offset: split.start, row: Math.min(range.start, split.size) });
      },
      keysIn({ keys, names, named }) {
        for (const [at, key] of keys.entries()) {
          if (byKey.has(key)) continue;
          found.facts.push({ key, name: names[at], isSpare: at >= named, forms: ids });
          byKey.set(key, found.facts[found.facts.length - 1]);
        }
        return keys.filter(isTyped);
      },
      async take(rows, textOf, keys) {
        const { count, forms } = await formsIn(
          scratch.duck,
          values,
          rows,
          keys.map(textOf),
          keys.map((key) => (byKey.get(key) as FieldFacts).forms),
        );
        found.rows += count;
        for (const [at, key] of keys.entries()) (byKey.get(key) as FieldFacts).forms = forms[at];
      },
    });
    await loader.load(texts);
  });
}

/** Finds which fields some CSV has, and which forms all the values of each have. */
import type { Text } from "../text/content.ts";
import { type Findings, gather } from "../text/findings.ts";
import type { Scratch } from "../text/scratch.ts";
import { formsIn } from "./classify.ts";
import { Loader } from "./load.ts";
import type { CsvPlan } from "./plan.ts";
import { addedUp, tallies, type Tally } from "./tally.ts";
import { Values } from "./values.ts";

export interface FieldFacts {
  readonly key: string;
  readonly name: string;
  /** No header names it, and it stands last. */
  readonly isSpare: boolean;
  /** Ids, in the order of preference. */
  forms: readonly string[];
  /** Only if the plan asks for it. */
  tally?: Tally;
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
      async take(rows, textOf, keys, from) {
        const fields = keys.map((key) => byKey.get(key) as FieldFacts);
        const known = fields.map(({ forms }) => forms);
        const { count, forms, filled } = await formsIn(scratch.duck, values, rows, keys.map(textOf), known);
        const odd = plan.survey?.tallies ? keys.filter((_, at) => forms[at].length === 0) : [];
        const looks = await tallies(scratch.duck, values, rows, odd.map(textOf), from, count);
        found.rows += count;
        for (const [at, field] of fields.entries()) {
          field.forms = forms[at];
          if (!plan.survey?.tallies) continue;
          const { family } = values.forms.find(({ id }) => id === forms[at][0]) ?? {};
          const look = family === "number" ? "number" : family === "other" ? "word" : "isoDate";
          const alike: Tally = filled[at] > 0 ? { [look]: { count: filled[at], isVaried: true } } : {};
          field.tally = addedUp(field.tally, family ? alike : looks[odd.indexOf(field.key)]);
        }
      },
    });
    await loader.load(texts);
  });
}

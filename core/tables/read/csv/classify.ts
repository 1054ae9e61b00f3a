/**
 * Finds the forms that all the values of some fields have. To test each value for each form takes many times as long
 * as parsing it, so a first pass knows the usual spellings by sight, and only bounds what the others may be.
 */
import type { Duck } from "../../../duck/engine.ts";
import { type Form, matches, whole } from "./forms.ts";
import type { Values } from "./values.ts";

const WIDE = ["DOUBLE", "DECIMAL(38,18)", "point"];
const GROUPED = ["comma", "no comma"];
const INTEGERS = ["BIGINT", "HUGEINT", "spaced", ...WIDE, ...GROUPED];
const TIMESTAMPS = ["TIMESTAMP", "TIMESTAMP_NS", "TIMESTAMP WITH TIME ZONE"];
/** Only these days are in every year, and only these years fit nanoseconds. */
const SAFE_DAY = String.raw`(?:19|20)\d\d-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)`;
const CLOCK = String.raw`[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?`;

/** Patterns, each with exactly the forms that its values have, apart from those that options give. */
export const USUAL: readonly (readonly [pattern: string, ids: readonly string[]])[] = [
  [`-?${whole(8)}`, [...INTEGERS, "DECIMAL(38,30)"]],
  [String.raw`-?[1-9]\d{0,2}\.\d{3}`, [...WIDE, ...GROUPED, "DECIMAL(38,30)"]],
  [
    String.raw`-?(?:0\.\d{1,17}|${[1, 2, 3, 4, 5, 6, 7, 8].map((n) => String.raw`[1-9]\d{${n - 1}}\.\d{1,${17 - n}}`).join("|")})`,
    [...WIDE, "DECIMAL(38,30)"],
  ],
  [SAFE_DAY, ["DATE", ...TIMESTAMPS]],
  [SAFE_DAY + CLOCK, TIMESTAMPS],
  [`-?${whole(15)}`, INTEGERS],
  [`${SAFE_DAY}${CLOCK}(?:Z|[+-](?:0\\d|1[0-4])(?::[0-5]\\d)?)`, ["TIMESTAMP WITH TIME ZONE"]],
  ["(?i:true|false)", ["BOOLEAN"]],
];

/** What any value of a family looks like. */
const OUTLINES = {
  time: String.raw`(?:\d+[/:.年-] ?\d+[/:.月-] ?\d|\d\d?[ /-]?[A-Za-z]+[ /-]?\d|(?:[A-Za-z]+[.,]? ){1,2}\d\d?,? ).*`,
  number: "[-+−.,\\d\u00a0\u202feE]+|[+-]?(?i:nan|inf|infinity)",
};

/** `rows` is an item of `FROM`, `texts` are SQL for its fields, and `known` are the forms that each may still have. `filled` counts the values that are not null. */
export async function formsIn(
  duck: Duck,
  values: Values,
  rows: string,
  texts: readonly string[],
  known: readonly (readonly string[])[],
): Promise<{ count: number; forms: (readonly string[])[]; filled: number[] }> {
  const forms = [...known];
  const filled = known.map(() => 0);
  const bitOf = (id: string): bigint => 1n << BigInt(values.forms.findIndex((form) => form.id === id));
  const SURE = 1n << BigInt(values.forms.length);
  const bits = (has: (form: Form) => boolean, extra = 0n): bigint =>
    values.forms.filter(has).reduce((sum, { id }) => sum | bitOf(id), extra);
  const given = bits(({ family }) => family === "given");
  const nullMasks = [bits(() => true, SURE), bits(({ type }) => type !== "BOOLEAN", SURE)];
  const nulls = `WHEN ${values.isNull("written", "BOOLEAN")} THEN ${nullMasks[0]}
    WHEN ${values.isNull("written", "DOUBLE")} THEN ${nullMasks[1]}`;

  /** Resolves to the count of rows, and to the fields that have values which `mask` is not sure of. */
  async function pass(fields: readonly number[], mask: string): Promise<[number, number[]]> {
    // The fields of a row are stacked, so that the long expression is planned once. The extra one counts the rows.
    const masks = await duck.all<[number, bigint, bigint, bigint]>(
      `SELECT field, bit_and(mask), count(*), count(*) FILTER (mask NOT IN (${nullMasks.join(", ")})) FROM (
         SELECT field, CAST(CASE ${nulls} ${mask} END AS BIGINT) AS mask FROM (
           SELECT field, written, ${values.unmarked("written")} AS v FROM (
             SELECT unnest([${[...fields.map((at) => texts[at]), "NULL::VARCHAR"].join(", ")}]) AS written,
               unnest([${[...fields, -1].join(", ")}]) AS field FROM ${rows}))) GROUP BY field`,
    );
    const found = masks.filter(([field]) => field >= 0);
    for (const [field, mask] of found) forms[field] = forms[field].filter((id) => mask & bitOf(id));
    for (const [field, , , count] of found) filled[field] = Number(count);
    const unsure = found.filter(([field, mask]) => !(mask & SURE) && forms[field].length > 0);
    return [Number(masks[0]?.[2] ?? 0), unsure.map(([field]) => field)];
  }

  const bySight = (extra: bigint): string =>
    USUAL.map(
      ([pattern, ids]) => `WHEN ${matches("v", pattern)} THEN ${bits(({ id }) => ids.includes(id), extra)}`,
    ).join(" ");
  const outlined = (family: keyof typeof OUTLINES): string =>
    `CASE WHEN ${matches("v", OUTLINES[family])} THEN ${bits((form) => form.family === family)} ELSE 0 END`;
  const open = texts.flatMap((_, at) => (known[at].length > 0 ? [at] : []));
  const [count, unsure] = await pass(
    open,
    `${bySight(given || SURE)} ELSE ${given}::BIGINT + ${outlined("time")} + ${outlined("number")}`,
  );
  if (unsure.length > 0) {
    const left = values.forms.filter(({ id }) => unsure.some((field) => forms[field].includes(id)));
    const tests = left.map(({ id, test }) => `CASE WHEN ${test("v")} THEN ${bitOf(id)}::BIGINT ELSE 0 END`);
    await pass(unsure, `${given ? "" : bySight(0n)} ELSE ${tests.join(" + ")}`);
  }
  return { count, forms, filled };
}

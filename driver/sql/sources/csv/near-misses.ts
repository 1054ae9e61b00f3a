/** Warnings of what is read as it stands, though it was likely meant otherwise. */
import { TEXT_WARNINGS_MAX } from "../../../../core/limits.ts";
import { preview } from "../../../../core/operators/operator.ts";
import { rangeOf } from "../../../../core/tables/read/csv/cuts.ts";
import { lastLines } from "../../../../core/tables/read/csv/footer.ts";
import { keyOf, readHead } from "../../../../core/tables/read/csv/head.ts";
import type { CsvPlan } from "../../../../core/tables/read/csv/plan.ts";
import { fromBytes, readRows, type Row } from "../../../../core/tables/read/csv/rows.ts";
import type { FieldFacts } from "../../../../core/tables/read/csv/survey.ts";
import { EXAMPLE_CHARACTERS, type Kind, type Look } from "../../../../core/tables/read/csv/tally.ts";
import type { Text } from "../../../../core/tables/read/text/content.ts";
import { fileOf } from "../../../../core/tables/read/text/findings.ts";
import type { TextInput } from "../text/input.ts";

interface Miss {
  readonly field: FieldFacts;
  readonly among: "numbers" | "dates";
  /** Absent if each split had one kind of value, and they differ. */
  readonly look?: Look;
  readonly example?: Kind["example"];
}

/** For each column of text that is mostly numbers or dates, names a value that made it text, its line and a remedy. */
export async function warnOfText(
  input: TextInput,
  fields: readonly FieldFacts[],
  plan: CsvPlan,
): Promise<void> {
  const alike = new Map<string, Miss[]>();
  for (const miss of fields.flatMap((field) => (field.forms.length === 0 && missOf(field)) || [])) {
    const key = miss.look && miss.example ? remedyFor(miss, miss.example.text, plan) : miss.among;
    alike.set(key, [...(alike.get(key) ?? []), miss]);
  }
  const groups = [...alike.values()];
  for (const [miss, ...others] of groups.splice(0, TEXT_WARNINGS_MAX)) {
    const { field, among, example } = miss;
    const place = example && (await placeOf(input, field.key, example, plan));
    const cause = example
      ? `${place} has ${preview(example.text)} among its ${among}. ${remedyFor(miss, example.text, plan)}`
      : `its ${among} are not all written in one way. Give it a type in schema to see the first line that differs.`;
    const likewise = others.length > 0 ? ` The same goes for ${namesOf(others)}.` : "";
    input.warn(`The column ${field.name} is read as text, since ${cause}${likewise}`);
  }
  if (groups.length > 0) input.warn(`For such reasons, text is also the type of ${namesOf(groups.flat())}.`);
}

function namesOf(misses: readonly Miss[]): string {
  const names = misses.slice(0, 3).map(({ field }) => field.name);
  return names.join(", ") + (misses.length > 3 ? ` and ${misses.length - 3} more columns` : "");
}

function missOf(field: FieldFacts): Miss | undefined {
  const { tally = {} } = field;
  const count = (...looks: Look[]): number => looks.reduce((sum, look) => sum + (tally[look]?.count ?? 0), 0);
  const [numbers, dates] = [count("number", "grouped", "marked"), count("isoDate", "date")];
  const [most, rest] = [Math.max(numbers, dates), Math.min(numbers, dates)];
  // One word, however often it stands there, is likely to mean that a value is missing.
  const words = tally.word?.isVaried ? count("word") : 0;
  if (most <= rest + words || (numbers > dates && tally.code)) return undefined;
  const suspects: Look[] =
    numbers > dates
      ? ["marked", "word", "gap", "date", "isoDate", "grouped"]
      : ["word", "gap", "number", "marked", "code", "date"];
  const look = suspects.find((look) => tally[look]?.example);
  return { field, among: numbers > dates ? "numbers" : "dates", look, example: look && tally[look]?.example };
}

function remedyFor({ field, among, look }: Miss, text: string, { spelling }: CsvPlan): string {
  if (look === "date" && among === "dates")
    return `Name the spelling that they all have, as in { dateFormat: "${/[a-z]{3}/i.test(text) ? "dd-MMM-yy" : "dd/MM/yy"}" }.`;
  if (look === "grouped") return 'Write them all in one way, and pass { decimalSeparator: "," } or ".".';
  if (keyOf(text) === field.key)
    return 'The header is repeated there. To leave such rows out, pass a schema and { badRows: "skip" }.';
  const marks =
    (look === "marked" || /^\s*[-+]?[\d.,]*\d\s*$/.test(text)) && among === "numbers"
      ? marksOf(text, spelling.units)
      : [];
  if (marks.length > 0) return `To read it as a number, pass { ${marks.join(", ")} }.`;
  const nulls = JSON.stringify([...spelling.nullValues, text]);
  const footer =
    look === "word" ? " If it is in a title or in totals, name the option skip or skipFooter." : "";
  return `If that stands for no value, pass { nullValues: ${nulls} }.${footer}`;
}

/** The options that would take the marks off. */
function marksOf(text: string, units: readonly string[] = []): string[] {
  const unit = (/[\p{L}\p{Sc}%°]+/u.exec(text) ?? /^[^\S ]|[^\S ]$/.exec(text))?.[0];
  const group = /\d([ '’])\d|\d(,)\d\d,\d/.exec(text)?.slice(1).join("");
  return [
    unit !== undefined && `units: ${JSON.stringify([...units, unit])}`,
    /\(|\d\D*- *$/.test(text) && "accounting: true",
    group !== undefined && `thousandsSeparator: ${JSON.stringify(group)}`,
  ].filter((option) => option !== false);
}

/** DuckDB, which found the value, knows no lines. */
async function placeOf(
  input: TextInput,
  key: string,
  { text: value, split }: NonNullable<Kind["example"]>,
  plan: CsvPlan,
): Promise<string> {
  const text = await input.openAgain(split);
  const head = await readHead(text, plan);
  if (head === undefined) return fileOf(split);
  const [position, isCut] = [head.keys.indexOf(key), [...value].length === EXAMPLE_CHARACTERS];
  const bytes = Buffer.from(value).toString("latin1");
  const hasIt = ({ fields }: Row): boolean =>
    isCut ? fields[position]?.startsWith(bytes) : fields[position] === bytes;
  const { start } = await rangeOf(text, head, plan.syntax);
  for await (const rows of readRows(text.raw(start), start, plan.syntax)) {
    const row = rows.find(hasIt);
    if (row) return `${fileOf(split)}, line ${await input.lineOf(split, row.start)},`;
  }
  return fileOf(split);
}

const TOTALS =
  /^"? *(?:(?:grand|sub)[ -]?)?(?:totals?|totaal|totale|totalt|total général|sum|summe|summa|gesamt(?:summe|ergebnis)?|razem|итого|合計|合计|总计) *:? *"?$/i;
const FOOTER_LINES_SEEN = 3;

/** Totals under a column of names change no type, and would silently double every sum. */
export async function warnOfTotals(input: TextInput, text: Text, plan: CsvPlan): Promise<void> {
  const { wholeBytes } = input.limits;
  if (plan.skipFooter !== undefined || (!text.isPlain && text.split.size > wholeBytes)) return;
  const head = await readHead(text, plan);
  const last = head ? await lastLines(text, head.start, FOOTER_LINES_SEEN, plan.syntax, wholeBytes) : [];
  if (!text.isPlain && last[0]?.start >= wholeBytes) return;
  const at = last.findIndex(({ fields }) => {
    const [label = "", ...others] = fields.filter((field) => field.trim() !== "").map(fromBytes);
    return TOTALS.test(label) && others.some((field) => /\d/.test(field));
  });
  if (at < 0) return;
  input.warn(
    `${text.name} ends with what looks like totals, ${preview(fromBytes(last[at].fields.join(plan.syntax.delimiter)))}, ` +
      `which is read as a row like any other. To leave it out, pass { skipFooter: ${last.length - at} }. ` +
      "If it is data, pass { skipFooter: 0 }.",
  );
}

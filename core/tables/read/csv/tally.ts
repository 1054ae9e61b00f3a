/** What the values of a field look like when they have no form in common, so that the user can be told why not. */
import type { Duck } from "../../../duck/engine.ts";
import { quoteText } from "../../../sql/text.ts";
import type { FileSplit } from "../../../stage.ts";
import { matches } from "./forms.ts";
import type { Values } from "./values.ts";

export const EXAMPLE_CHARACTERS = 60;

/** A field that is nearly all words in so many rows is not looked at further. */
const FIRST_ROWS = 1000;

const MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*";
/** Classes of Unicode would take longer to compile than a sample takes to read. */
const CURRENCY = "[$¢£¥฿₠-₿]";
const NO_BREAK = "\u00a0\u202f";
const SIGNS = "[-−+( \u00a0]*";

/** The first that fits is taken. Any other value is a `word`. */
const LOOKS = {
  /** Its zero or plus shows that it is no quantity. */
  code: String.raw`0\d+|\+\d{5,}`,
  number: String.raw`[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`,
  /** With commas, which may be of either kind. */
  grouped: String.raw`[-+]?(?:\d+,\d+|\d{1,3}(?:[.,]\d{3})+(?:[.,]\d+)?)`,
  isoDate: String.raw`\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])(?:[T ][\d:.]+(?:Z|[+-][\d:]+)?)?`,
  date: String.raw`(?:\d\d?[/-]\d\d?[/-]\d\d(?:\d\d)?|\d\d\.\d\d\.\d\d(?:\d\d)?|\d{4}[/-]\d\d?[/-]\d\d?|\d\d?(?:st|nd|rd|th|\.)?[ /-]${MONTH}[ /,.-]+\d\d(?:\d\d)?|${MONTH}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})(?:[T ,].*)?`,
  /** With a unit, brackets, or other marks between its thousands. */
  marked: String.raw`${SIGNS}(?:[A-Z]{0,2}${CURRENCY}|[A-Z]{3} )?${SIGNS}(?:\d{1,3}(?:[ '’,.${NO_BREAK}]\d{2,3})*[ '’,.${NO_BREAK}]\d{3}|\d+|[０-９．]+)(?:[.,]\d+)?[ ${NO_BREAK}]?(?:%|${CURRENCY}|°[CF]?| [A-Za-zµłč]{1,3})?[-) ]*`,
  gap: String.raw`(?i:n[./]?a\.?|null|none|nil|nan|missing|unknown|tbd|\\N)|#[A-Z/0]+[!?]?|#+|${CURRENCY}? *[-–—.?*]{1,3}`,
};

export type Look = keyof typeof LOOKS | "word";

export interface Kind {
  readonly count: number;
  /** The least of the values, which is the same however the files are cut, and the first split that has it. */
  readonly example?: { readonly text: string; readonly split: FileSplit };
  readonly isVaried?: boolean;
}

export type Tally = Partial<Record<Look, Kind>>;

/** `a` is of earlier rows. */
export function addedUp(a: Tally = {}, b: Tally = {}): Tally {
  const sum = { ...a };
  for (const [look, next] of Object.entries(b) as [Look, Kind][]) {
    const { count = 0, example = next.example, isVaried = false } = sum[look] ?? {};
    const other = next.example ?? example;
    sum[look] = {
      count: count + next.count,
      example: example && other && other.text < example.text ? other : example,
      isVaried: isVaried || next.isVaried || example?.text !== other?.text,
    };
  }
  return sum;
}

/** `rows` is an item of `FROM`, whose column `origin` is a position in `from`. `texts` are SQL for its fields. */
export async function tallies(
  duck: Duck,
  values: Values,
  rows: string,
  texts: readonly string[],
  from: readonly FileSplit[],
  count: number,
): Promise<Tally[]> {
  if (count <= 2 * FIRST_ROWS) return tallied(duck, values, rows, texts, from);
  const firsts = await tallied(duck, values, `(FROM ${rows} LIMIT ${FIRST_ROWS})`, texts, from);
  const isProse = firsts.map(({ word }) => word?.isVaried === true && word.count > 0.9 * FIRST_ROWS);
  const others = await tallied(
    duck,
    values,
    rows,
    texts.filter((_, at) => !isProse[at]),
    from,
  );
  return isProse.map((is) => (is ? { word: { count, isVaried: true } } : (others.shift() as Tally)));
}

async function tallied(
  duck: Duck,
  values: Values,
  rows: string,
  texts: readonly string[],
  from: readonly FileSplit[],
): Promise<Tally[]> {
  if (texts.length === 0) return [];
  const looks = Object.entries(LOOKS).map(
    ([look, pattern]) => `WHEN ${matches("v", pattern)} THEN '${look}'`,
  );
  const found = await duck.all<[number, Look, bigint, { text: string; origin: bigint }, boolean]>(
    `SELECT field, look, count(*), min({'text': text, 'origin': origin}), min(text) <> max(text) FROM (
       SELECT field, origin, left(written, ${EXAMPLE_CHARACTERS}) AS text,
         CASE WHEN strlen(v) > 40 OR regexp_matches(v, ${quoteText("^[A-Za-z]{10}")}) THEN 'word' ${looks.join(" ")} ELSE 'word' END AS look
       FROM (SELECT *, ${values.unmarked("written")} AS v FROM (
         SELECT unnest([${texts.join(", ")}]) AS written, unnest([${[...texts.keys()].join(", ")}]) AS field, origin
         FROM ${rows}) WHERE NOT ${values.isNull("written", "DOUBLE")})) GROUP BY ALL`,
  );
  const all = texts.map((): Tally => ({}));
  for (const [field, look, count, { text, origin }, isVaried] of found)
    all[field][look] = { count: Number(count), example: { text, split: from[Number(origin)] }, isVaried };
  return all;
}

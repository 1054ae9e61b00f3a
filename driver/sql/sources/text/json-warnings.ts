/** Warnings of columns of JSON that are text, though they were likely meant as numbers or dates. */
import { TEXT_WARNINGS_MAX } from "../../../../core/limits.ts";
import { type Node, NUMBER, SPELLED } from "../../../../core/tables/read/json/shape.ts";
import { fileOf, type FirstText } from "../../../../core/tables/read/text/findings.ts";
import type { TextInput } from "./input.ts";

/** With a year of two digits. */
const SHORT_DATE = /^"(?:\d\d?[/-](?:\d\d?|[A-Z][a-z]{2})[/-]|\d\d\.\d\d\.)\d\d[" ]/;

/** `TRY_CAST` knows only ISO, and a schema alone takes every date that reads in two ways for a bad row. */
const SPELLED_REMEDY =
  "Take try_strptime of it, or name its spelling in dateFormat, give it the type DATE in schema and leave such rows out with badRows.";

/** The row's columns have been named. */
export async function warnOfText(input: TextInput, row: Node, texts: readonly FirstText[]): Promise<void> {
  const [twin] = [...row.fields.values()].filter(
    ({ key, rename }) => rename && key !== "" && !key.includes("\0"),
  );
  if (twin) {
    input.warn(
      `The key ${twin.key} differs from another only in case, so it is the column ${JSON.parse(twin.rename as string) as string}. ` +
        "If they mean the same, coalesce the two.",
    );
  }
  let left = TEXT_WARNINGS_MAX;
  const firsts = new Map(texts.toReversed().map((first) => [first.key, first]));
  for (const [key, { node }] of row.fields) {
    const first = firsts.get(key);
    if (first === undefined || node.type() !== "VARCHAR") continue;
    const cast = (type: string): string =>
      `Take TRY_CAST of it, or give it the type ${type} in schema and leave such rows out with badRows.`;
    const rest =
      node.bits & NUMBER
        ? ` among its numbers. ${cast("DOUBLE")}`
        : SHORT_DATE.test(first.text)
          ? '. If that is a date, name its spelling, as in { dateFormat: "dd/MM/yy" }.'
          : first.followsDates && ` among its dates. ${node.bits & SPELLED ? SPELLED_REMEDY : cast("DATE")}`;
    if (!rest) continue;
    if (left-- === 0)
      return input.warn(`For such reasons, text is also the type of ${key}, and perhaps of more columns.`);
    const place = `${fileOf(first.split)}, line ${await input.lineOf(first.split, first.at)},`;
    input.warn(`The column ${key} is read as text, since ${place} has ${first.text}${rest}`);
  }
}

/** By the name of each column whose dates could be read in two ways. */
export function doubtsOf(row: Node): Map<string, string> {
  return new Map(
    row.named().flatMap(([name, node]): [string, string][] => {
      const cause = node.isInDoubt() ? TWO_ORDERS : node.hasBothOrders() && BOTH_ORDERS;
      return cause ? [[name, `The column ${name} is read as text, since it ${cause}.`]] : [];
    }),
  );
}

const BOTH_ORDERS =
  "has dates with the day first and dates with the month first. Read the files of each kind apart, or apply strptime";

export const TWO_ORDERS =
  'has dates that may have the day or the month first. Pass { dateFormat: "%d/%m/%Y" } or { dateFormat: "%m/%d/%Y" }';

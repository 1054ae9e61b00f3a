/** Takes units, brackets and the like off a number, where options name them. What is left is read as any number is. */
import { quoteText } from "../../../sql/text.ts";
import type { Spelling } from "./plan.ts";

const SPACE = "[ \u00a0\u202f]*";

/** Takes and gives SQL. Text that is no such number stays as it is, or becomes other text that is none. */
export function unmarked(text: string, { units = [], thousandsSeparator, isAccounting }: Spelling): string {
  if (units.length === 0 && thousandsSeparator === undefined && !isAccounting) return text;
  const replaced = (inner: string, pattern: string, by: string): string =>
    `regexp_replace(${inner}, ${quoteText(pattern)}, ${quoteText(by)}, 'g')`;
  const unit = units.toSorted((a, b) => b.length - a.length).map(literal);
  let value = replaced(
    text,
    [...unit.map((each) => SPACE + each + SPACE), `^${SPACE}`, `${SPACE}$`].join("|"),
    "",
  );
  if (isAccounting)
    value = replaced(
      replaced(value, String.raw`^\( *(.*\d) *\)$|^(.*\d) *-$`, String.raw`-\1\2`),
      "^-$",
      "0",
    );
  let digits = "[\\d.,\u00a0\u202f]+";
  if (thousandsSeparator !== undefined) {
    const mark = literal(thousandsSeparator);
    // India has groups of two before the last.
    const grouped = String.raw`[1-9]\d{0,2}(?:${mark}\d{2,3})*${mark}\d{3}`;
    const others = [".", ","].filter((each) => each !== thousandsSeparator).join("");
    digits = String.raw`(?:${grouped}|\d*)(?:[${others}]\d+)?`;
    value = replaced(value, String.raw`(\d)${mark}`, String.raw`\1`);
  }
  // With marks between its digits, as in 1kg2, it is no number.
  const whole = String.raw`\D*(?:${digits}(?:[eE][+-]?\d+)?)?\D*`;
  return `CASE WHEN regexp_full_match(${text}, ${quoteText(whole)}) THEN ${value} ELSE ${text} END`;
}

function literal(text: string): string {
  return text.replace(/[!-/:-@[-^`{-~]/g, "\\$&");
}

/**
 * A spreadsheet runs a field of CSV that starts like a formula, even one in quotes. With an apostrophe in front it is
 * text. The patterns mean the same to JavaScript and to DuckDB.
 */
import { quoteText } from "../../sql/text.ts";

/** Some spreadsheets trim a field first, and some take the full-width signs for the plain ones. */
const FORMULA = String.raw`^(?:[\t\r\n]| *[-=+@＝＋－＠])`;
/** It has a sign, but can only be read as itself. */
const NUMBER = String.raw`^[-+](?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?$`;
const [formula, number] = [new RegExp(FORMULA), new RegExp(NUMBER)];

export function escapeFormula(text: string): string {
  return formula.test(text) && !number.test(text) ? `'${text}` : text;
}

/** The same in SQL, for an expression of the type `VARCHAR`. */
export function escapeFormulaSql(text: string): string {
  const matches = (pattern: string): string => `regexp_matches(${text}, ${quoteText(pattern)})`;
  return `CASE WHEN ${matches(FORMULA)} AND NOT ${matches(NUMBER)} THEN '''' || ${text} ELSE ${text} END`;
}

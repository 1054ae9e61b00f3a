import { FanwiseError } from "../../../core/errors.ts";
import { nearest } from "../../suggest.ts";

/** What Spark, DuckDB and pandas call our options, in lower case and without `_`. */
const OTHER_NAMES: ReadonlyMap<string, string> = new Map([
  ...["sep", "delim", "separator"].map((name) => [name, "delimiter"] as const),
  ...["nullstr", "navalues"].map((name) => [name, "nullValues"] as const),
  ...["columns", "types", "dtype"].map((name) => [name, "schema"] as const),
  ...["mode", "ignoreerrors", "onbadlines", "badrecordspath"].map((name) => [name, "badRows"] as const),
  ["charset", "encoding"],
  ["skiprows", "skip"],
  ["thousands", "thousandsSeparator"],
  ["decimal", "decimalSeparator"],
]);

/** Spark needs these to do what is always done here. */
const NEEDLESS = new Set(["multiline", "mergeschema", "recursivefilelookup", "unionbyname"]);

export function checkOptionNames(format: string, given: readonly string[], known: readonly string[]): void {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const plain = unknown.toLowerCase().replaceAll("_", "");
  const near = nearest(OTHER_NAMES.get(plain) ?? plain, known);
  const hint = NEEDLESS.has(plain)
    ? "Leave it out: every read acts as if it were true. "
    : near && `Did you mean ${near}? `;
  throw new FanwiseError(
    "BAD_OPTION",
    `read.${format} has no option ${JSON.stringify(unknown)}. ${hint ?? ""}` +
      `It takes ${known.toSorted().join(", ")}.`,
  );
}

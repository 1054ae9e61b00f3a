import { FanwiseError } from "../../../core/errors.ts";

/** What Spark, DuckDB and pandas call our options, in lower case and without `_`. */
const OTHER_NAMES: ReadonlyMap<string, string> = new Map([
  ...["sep", "delim", "separator"].map((name) => [name, "delimiter"] as const),
  ...["nullstr", "navalues"].map((name) => [name, "nullValues"] as const),
  ...["columns", "types", "dtype"].map((name) => [name, "schema"] as const),
  ...["mode", "ignoreerrors", "onbadlines"].map((name) => [name, "badRows"] as const),
  ["charset", "encoding"],
  ["skiprows", "skip"],
  ["decimal", "decimalSeparator"],
]);

/** Spark needs these to do what is always done here. */
const NEEDLESS = new Set(["multiline", "mergeschema", "recursivefilelookup", "unionbyname"]);

export function checkOptionNames(format: string, given: readonly string[], known: readonly string[]): void {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const near = nearest(unknown, known);
  const hint = NEEDLESS.has(unknown.toLowerCase().replaceAll("_", ""))
    ? "Leave it out: every read acts as if it were true. "
    : near && `Did you mean ${near}? `;
  throw new FanwiseError(
    "BAD_OPTION",
    `read.${format} has no option ${JSON.stringify(unknown)}. ${hint ?? ""}` +
      `It takes ${known.toSorted().join(", ")}.`,
  );
}

function nearest(name: string, known: readonly string[]): string | undefined {
  const plain = name.toLowerCase().replaceAll("_", "");
  const meant = (OTHER_NAMES.get(plain) ?? plain).toLowerCase();
  return known
    .map((each) => ({ each, edits: editsBetween(meant, each.toLowerCase()) }))
    .filter(({ each, edits }) => edits <= Math.max(2, each.length / 4) && edits < meant.length / 2 + 1)
    .sort((a, b) => a.edits - b.edits)[0]?.each;
}

function editsBetween(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++)
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(a[i] !== b[j])));
    above = row;
  }
  return above[b.length];
}

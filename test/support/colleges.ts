/** The colleges' answers, from plain arrays. */
import { readFileSync } from "node:fs";

/** Every field as text. None may be quoted. */
export function collegesIn(path) {
  const [names, ...rows] = readFileSync(path, "utf8")
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
}

/** By state, and null where a state has no fee. */
export function averageFees(colleges) {
  const totals = new Map(colleges.map(({ STABBR }) => [STABBR, { sum: 0, count: 0 }]));
  for (const { STABBR, TUITIONFEE_OUT } of colleges) {
    if (TUITIONFEE_OUT === "NULL") continue;
    totals.get(STABBR).sum += Number(TUITIONFEE_OUT);
    totals.get(STABBR).count++;
  }
  return Object.fromEntries(
    [...totals].map(([state, { sum, count }]) => [state, count === 0 ? null : sum / count]),
  );
}

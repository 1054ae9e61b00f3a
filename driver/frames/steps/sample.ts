/**
 * Whether a row is drawn depends on the seed, its values, and its number among the rows that equal it. So a sample
 * is the same in every action and every attempt, however the rows are partitioned.
 */
import { printHashed } from "../../../core/api/columns/printing.ts";
import { quoteName, selectList } from "../../../core/sql/text.ts";
import { blockOf, keysOf, printRows, ROWS, type Shape } from "../shape.ts";
import { withFields } from "./project.ts";

const DRAW = `${ROWS}_draw`;

/** The rows whose draw is from `least` up to `most`. */
export function share(input: Shape, seed: number, least: number, most: number): Shape {
  const range = `${DRAW} >= CAST('${least}' AS DOUBLE) AND ${DRAW} < CAST('${most}' AS DOUBLE)`;
  return drawing(input, seed, (list, rows) => `SELECT ${list} FROM ${rows} WHERE ${range}`);
}

/** Each row as many times as a Poisson distribution with this mean gives. */
export function withReplacement(input: Shape, seed: number, mean: number): Shape {
  const bounds: number[] = [];
  // In logarithms, since the chance of no copy is too small for a double once the mean is in the hundreds.
  for (let [logChance, total] = [-mean, 0]; bounds.length < mean + 10 * Math.sqrt(mean) + 10;) {
    bounds.push((total += Math.exp(logChance)));
    logChance += Math.log(mean / bounds.length);
  }
  const copies = `list_filter(CAST('[${bounds.join(", ")}]' AS DOUBLE[]), lambda ${ROWS}_bound: ${ROWS}_bound <= ${DRAW})`;
  return drawing(
    input,
    seed,
    (list, rows) => `SELECT ${list}, unnest(${copies}) AS ${ROWS}_copy FROM ${rows}`,
  );
}

function drawing(input: Shape, seed: number, query: (list: string, rows: string) => string): Shape {
  const keys = [...new Set(keysOf(input.fields))];
  const values = keys.map(quoteName);
  const draw = printHashed([...values, `row_number() OVER (PARTITION BY ${values.join(", ")})`, `'${seed}'`]);
  const block: Shape["block"] = (wanted) => {
    const rows = `(SELECT *, ${draw} AS ${DRAW} FROM (${printRows(input, [...new Set([...keys, ...wanted])])}))`;
    return blockOf(query(selectList([...wanted].map(quoteName)), rows));
  };
  return { ...withFields(input, input.fields), isSorted: false, block };
}

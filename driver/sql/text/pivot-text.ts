/**
 * DuckDB has no tree for a `PIVOT` whose values come from the data: it makes several statements of it. So such a
 * column gets a mark for a list, which parses, and the values take the mark's place later.
 *
 *     ON year              ON (year) IN (fanwise_values())
 *     ON year IN (FROM y)  ON year IN (fanwise_values((FROM y)))
 */
import type { Token } from "./tokens.ts";

export const VALUES_MARK = "fanwise_values";

const STEP = new Map([
  ...["(", "[", "{"].map((word) => [word, 1] as const),
  ...[")", "]", "}"].map((word) => [word, -1] as const),
]);
const PIVOTS = ["PIVOT", "PIVOT_WIDER"];
const QUERY_STARTS = ["SELECT", "FROM", "WITH", "VALUES", "TABLE", "UNPIVOT", "PIVOT_LONGER", ...PIVOTS];
const STATEMENT_ENDS = [";", "GROUP", "ORDER", "LIMIT", "OFFSET", "FETCH", "UNION", "EXCEPT", "INTERSECT"];

type Insertion = readonly [at: number, text: string];

export function markOpenPivots(text: string, tokens: readonly Token[]): string {
  const insertions = tokens.flatMap((_, at) =>
    pivotColumns(tokens, at).flatMap((column) => marks(tokens, column)),
  );
  const bytes = Buffer.from(text);
  let [marked, done] = ["", 0];
  for (const [at, insertion] of insertions.sort(([a], [b]) => a - b)) {
    marked += bytes.toString("utf8", done, at) + insertion;
    done = at;
  }
  return marked + bytes.toString("utf8", done);
}

/** The positions from `start` to the bracket that closes around it, without what lies inside further brackets. */
function level(tokens: readonly Token[], start: number): number[] {
  const positions: number[] = [];
  for (let [at, depth] = [start, 0]; at < tokens.length; at++) {
    const step = STEP.get(tokens[at].word) ?? 0;
    if (depth + step < 0) break;
    if (depth === 0 || depth + step === 0) positions.push(at);
    depth += step;
  }
  return positions;
}

/** For each column after the `ON` of a `PIVOT` statement that starts at `start`, its outermost tokens. */
function pivotColumns(tokens: readonly Token[], start: number): number[][] {
  if (!PIVOTS.includes(tokens[start].word)) return [];
  const upTo = (positions: number[], words: readonly string[]): number[] => {
    const end = positions.findIndex((at) => words.includes(tokens[at].word));
    return end < 0 ? positions : positions.slice(0, end);
  };
  // The standard form, `t PIVOT (sum(x) FOR y IN (…))`, always lists its values.
  if (tokens[start + 1]?.word === "(" && level(tokens, start + 2).some((at) => tokens[at].word === "FOR"))
    return [];
  const statement = upTo(level(tokens, start + 1), STATEMENT_ENDS);
  // An earlier one belongs to a join.
  const on = statement.findLastIndex((at) => tokens[at].word === "ON");
  if (on < 0) return [];
  const columns: number[][] = [[]];
  for (const at of upTo(statement.slice(on + 1), ["USING"])) {
    if (tokens[at].word === ",") columns.push([]);
    else columns[columns.length - 1].push(at);
  }
  return columns.filter((column) => column.length > 0);
}

function marks(tokens: readonly Token[], column: readonly number[]): Insertion[] {
  const [first, last] = [tokens[column[0]], tokens[column[column.length - 1]]];
  const [before, keyword, open] = [-4, -3, -2].map((back) => column.at(back) ?? -1);
  if (tokens[keyword]?.word !== "IN" || tokens[before]?.word === "NOT" || last.word !== ")") {
    return [
      [first.start, "("],
      [last.end, `) IN (${VALUES_MARK}())`],
    ];
  }
  const inside = tokens.slice(open).find(({ word }) => word !== "(");
  if (!QUERY_STARTS.includes(inside?.word ?? "")) return [];
  return [
    [tokens[open].start, `(${VALUES_MARK}(`],
    [last.end, "))"],
  ];
}

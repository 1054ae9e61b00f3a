/** Leaves out the row groups whose statistics show that no row of theirs can pass a filter. */
import type { Duck } from "../../../../core/duck/engine.ts";
import type { Column } from "../../../../core/sql/types.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import type { ColumnTest, Predicate } from "../source.ts";
import type { Chunk, Footer } from "./footer.ts";
import { positionIn } from "./schema.ts";
import { digitsOf } from "./widen.ts";

/** One row group of one file. */
export interface Piece {
  readonly file: FileSplit;
  readonly footer: Footer;
  readonly group: number;
}

/** A longer `IN` list is judged by its least and greatest values. */
const IN_VALUES_MAX = 100;

export async function skipRowGroups(
  all: readonly Piece[],
  columns: readonly Column[],
  predicates: readonly Predicate[],
  duck: Duck,
): Promise<readonly Piece[]> {
  let pieces = all;
  for (const { test, columns: positions } of predicates) {
    if (test === undefined) continue;
    const column = columns[positions[0]];
    pieces = pieces.filter((piece) => {
      const { rows } = piece.footer.groups[piece.group];
      const { nulls } = statisticsOf(piece, column);
      return test.kind === "isNull" ? nulls !== 0 : nulls !== rows;
    });
    const miss = missSql(test, column.type);
    if (miss === undefined) continue;
    const keys = pieces.map((piece) => {
      const { min, max, mayHoldNan } = statisticsOf(piece, column);
      return JSON.stringify([min, mayHoldNan ? undefined : max]);
    });
    const missed = await missedAmong(
      [...new Set(keys)].filter((key) => key !== "[null,null]"),
      miss,
      column,
      duck,
    );
    pieces = pieces.filter((_, at) => !missed.has(keys[at]));
  }
  return pieces;
}

function statisticsOf({ footer, group }: Piece, column: Column): Partial<Chunk> {
  const { rows, chunks } = footer.groups[group];
  const at = positionIn(footer, column.name);
  if (at === undefined) return { nulls: rows };
  const { type } = footer.columns[at];
  // A cast need not keep the order: a saved INTERVAL lies in its file as text.
  const isSameOrder = type === column.type || (digitsOf(type) && digitsOf(column.type));
  return isSameOrder ? chunks[at] : { nulls: chunks[at].nulls };
}

/** True only if no value from `low` to `high` passes. A bound that is not known is null, and so proves nothing. */
function missSql(test: ColumnTest, type: string): string | undefined {
  const typed = (value: string): string => `CAST(${value} AS ${type})`;
  switch (test.kind) {
    case "=":
      return `low > ${typed(test.value)} OR high < ${typed(test.value)}`;
    case "<":
      return `low >= ${typed(test.value)}`;
    case "<=":
      return `low > ${typed(test.value)}`;
    case ">":
      return `high <= ${typed(test.value)}`;
    case ">=":
      return `high < ${typed(test.value)}`;
    case "in": {
      const list = `[${test.values.map(typed).join(", ")}]`;
      return test.values.length > IN_VALUES_MAX
        ? `low > list_max(${list}) OR high < list_min(${list})`
        : `len(list_filter(${list}, lambda v: (low > v OR high < v OR v IS NULL) IS NOT TRUE)) = 0`;
    }
    default:
      return undefined;
  }
}

/** `bounds` are pairs, as JSON. DuckDB compares them, since it alone knows every type's order. */
async function missedAmong(
  bounds: readonly string[],
  miss: string,
  { type }: Column,
  duck: Duck,
): Promise<ReadonlySet<string>> {
  if (bounds.length === 0) return new Set();
  const rows = await duck.all<[bigint]>(
    `SELECT n FROM (
       SELECT n, TRY_CAST(pair[1] AS ${type}) AS low, TRY_CAST(pair[2] AS ${type}) AS high
       FROM unnest(from_json($1, '[["VARCHAR"]]')) WITH ORDINALITY AS t(pair, n))
     WHERE ${miss}`,
    [`[${bounds.join(",")}]`],
  );
  return new Set(rows.map(([n]) => bounds[Number(n) - 1]));
}

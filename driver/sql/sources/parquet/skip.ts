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
  const tests = predicates.flatMap(({ test, columns: [at] }) =>
    test ? [{ test, column: columns[at] }] : [],
  );
  const pieces = all.filter((piece) =>
    tests.every(({ test, column }) => {
      const { nulls } = statisticsOf(piece, column);
      return test.kind === "isNull" ? nulls !== 0 : nulls !== piece.footer.groups[piece.group].rows;
    }),
  );
  const comparisons = tests.filter(({ test }) => test.kind !== "isNull" && test.kind !== "isNotNull");
  const bounds = pieces.map((piece) =>
    comparisons.flatMap(({ column }) => {
      const { min, max, mayHoldNan } = statisticsOf(piece, column);
      return [min, mayHoldNan ? undefined : max];
    }),
  );
  if (bounds.every((own) => own.every((bound) => bound === undefined))) return pieces;
  // DuckDB compares them, since it alone knows every type's order.
  const misses = comparisons.map(({ test, column: { type } }, at) => {
    const [low, high] = [1, 2].map((side) => `TRY_CAST(own[${2 * at + side}] AS ${type})`);
    return missSql(test, type, low, high);
  });
  const rows = await duck.all<[bigint]>(
    `SELECT n FROM unnest(from_json($1, '[["VARCHAR"]]')) WITH ORDINALITY AS t(own, n) WHERE ${misses.join(" OR ")}`,
    [JSON.stringify(bounds)],
  );
  const missed = new Set(rows.map(([n]) => Number(n) - 1));
  return pieces.filter((_, at) => !missed.has(at));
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
function missSql(test: ColumnTest, type: string, low: string, high: string): string {
  const typed = (value: string): string => `CAST(${value} AS ${type})`;
  switch (test.kind) {
    case "=":
      return `${low} > ${typed(test.value)} OR ${high} < ${typed(test.value)}`;
    case "<":
      return `${low} >= ${typed(test.value)}`;
    case "<=":
      return `${low} > ${typed(test.value)}`;
    case ">":
      return `${high} <= ${typed(test.value)}`;
    case ">=":
      return `${high} < ${typed(test.value)}`;
    case "in": {
      const list = `[${test.values.map(typed).join(", ")}]`;
      return test.values.length > IN_VALUES_MAX
        ? `${low} > list_max(${list}) OR ${high} < list_min(${list})`
        : `len(list_filter(${list}, lambda v: (${low} > v OR ${high} < v OR v IS NULL) IS NOT TRUE)) = 0`;
    }
    default:
      return "false";
  }
}

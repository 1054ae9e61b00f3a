/** Cuts a scan into ranges of a column. A row group that reaches into several is read for each, with a filter. */
import type { Column } from "../../../../core/sql/types.ts";
import type { FileSplit } from "../../../../core/stage.ts";
import { keyOf, printKey, rangesTouched } from "../key-ranges.ts";
import type { Key, KeySpan, KeySpread } from "../source.ts";
import { positionIn } from "./schema.ts";
import type { Portion } from "./splits.ts";

/** The condition on the rows of some row groups of one file, if not all are wanted. */
export type Where = (portions: readonly Portion[]) => string | undefined;

/** `portions` are whole row groups. */
export function keySpread(
  portions: readonly Portion[],
  column: Column,
  splitsOf: (portions: readonly Portion[], whereOf: Where) => FileSplit[],
): KeySpread | undefined {
  const spans = new Map<Portion, KeySpan>();
  for (const portion of portions) {
    const span = spanOf(portion, column);
    if (span === undefined) return undefined;
    spans.set(portion, span);
  }
  const whereOf = (own: readonly Portion[], name: string, low?: Key, high?: Key): string | undefined => {
    const parts = own.map((portion) => spans.get(portion) as KeySpan);
    const hasNull = parts.some(({ mayHoldNull }) => mayHoldNull);
    const conditions: string[] = [];
    if (low && (hasNull || parts.some(({ limits }) => limits && limits[0].rank < low.rank)))
      conditions.push(`${name} >= ${printKey(low, column.type)}`);
    if (high && parts.some(({ limits }) => limits && limits[1].rank >= high.rank)) {
      const below = `${name} < ${printKey(high, column.type)}`;
      conditions.push(hasNull && !low ? `(${below} OR ${name} IS NULL)` : below);
    }
    return conditions.join(" AND ") || undefined;
  };
  return {
    parts: [...spans.values()],
    cutAt(bounds, name) {
      const ranges = Array.from({ length: bounds.length + 1 }, (): Portion[] => []);
      for (const [portion, span] of spans)
        for (const range of rangesTouched(span, bounds)) ranges[range].push(portion);
      return ranges.map((all, at) => splitsOf(all, (own) => whereOf(own, name, bounds[at - 1], bounds[at])));
    },
  };
}

function spanOf({ footer, group }: Portion, { name, type }: Column): KeySpan | undefined {
  const { rows, chunks } = footer.groups[group];
  const at = positionIn(footer, name);
  if (at === undefined) return { rows, mayHoldNull: true };
  if (footer.columns[at].type !== type || footer.doubtful.includes(at) || footer.int96.includes(at))
    return undefined;
  const { nulls } = chunks[at];
  if (nulls === rows) return { rows, mayHoldNull: true };
  const [min, max] = [keyOf(chunks[at].min, type), keyOf(chunks[at].max, type)];
  return min && max && min.rank <= max.rank
    ? { rows, limits: [min, max], mayHoldNull: nulls !== 0 }
    : undefined;
}

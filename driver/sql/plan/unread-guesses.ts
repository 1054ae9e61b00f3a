/**
 * Tasks check the guessed types of the columns that they read. But DuckDB reasons from those types too: that no
 * integer equals both '02134' and not '2134', say. It may then drop the very read that would have shown the guess wrong.
 */
import { FanwiseError } from "../../../core/errors.ts";
import type { TableSource } from "../sources/source.ts";
import { inputsOf, type Op } from "./op.ts";
import { bodiesIn } from "./rules/bodies.ts";

/** These give their answer while the query is bound, so no plan has their argument. */
const ASKS_FOR_A_TYPE = /\b(typeof|pg_typeof|get_type|can_cast_implicitly|cast_to_type)"?\s*\(/i;

export function hasGuessedTypes({ settle, hasSureColumns }: TableSource): boolean {
  return settle !== undefined && !hasSureColumns;
}

/** Throws if `optimised` leaves out a guessed column that `plain` reads. The guesses are then settled first. */
export function checkGuessesAreRead(optimised: Op, plain: Op, texts: readonly string[]): void {
  const read = columnsRead(optimised);
  const isDropped = [...columnsRead(plain)].some(
    ([source, positions]) =>
      hasGuessedTypes(source) && [...positions].some((at) => !read.get(source)?.has(at)),
  );
  if (isDropped || texts.some((text) => ASKS_FOR_A_TYPE.test(text)))
    throw new FanwiseError(
      "WRONG_GUESS",
      "The query rests on the guessed type of a column that it does not read.",
    );
}

function columnsRead(root: Op): Map<TableSource, Set<number>> {
  const read = new Map<TableSource, Set<number>>();
  const visit = (op: Op): void => {
    if (op.kind === "scan") read.set(op.source, new Set([...(read.get(op.source) ?? []), ...op.positions]));
    inputsOf(op).forEach(visit);
  };
  [root, ...bodiesIn(root).map(({ op }) => op)].forEach(visit);
  return read;
}

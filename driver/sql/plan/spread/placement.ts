/** Which partition holds each row of a table. Rows move only where this is not what the next operator needs. */
import { type Col, type Expr, print } from "../expr.ts";
import { searchSql } from "./search.ts";

export interface Placement {
  /** `hash` and `murmur3` are functions of the keys, their types and the count. Any other is one of a kind. */
  readonly family: string;
  /** For each key, expressions that are equal in every row. */
  readonly keys: readonly (readonly Expr[])[];
  /** If the partitions are ranges of one key: SQL for the value at which each starts, from the second. Null is in the first. */
  readonly bounds?: readonly string[];
}

export function placedBy(family: string, keys: readonly Expr[]): Placement {
  return { family, keys: keys.map((key) => [key]) };
}

export function isHashed(placement: Placement | undefined): placement is Placement {
  return placement?.family === "hash" || placement?.family === "murmur3";
}

/** Whether other rows can be sent to lie the same way. */
export function canFollow(placement: Placement | undefined): placement is Placement {
  return placement?.bounds !== undefined || isHashed(placement);
}

/** For each key of the placement, its position among `exprs`. Nothing if one is missing. */
export function positionsOf(placement: Placement | undefined, exprs: readonly Expr[]): number[] | undefined {
  const texts = exprs.map((expr) => print(expr));
  const positions = placement?.keys.map((equals) =>
    texts.findIndex((text) => equals.some((expr) => print(expr) === text)),
  );
  return positions?.includes(-1) ? undefined : positions;
}

/** Learns that the second of each pair equals the first. */
export function withEquals(
  placement: Placement | undefined,
  pairs: readonly (readonly [Expr, Expr])[],
): Placement | undefined {
  if (placement === undefined) return undefined;
  const keys = placement.keys.map((equals) => {
    const texts = new Set(equals.map((expr) => print(expr)));
    const more = pairs.filter(([known, other]) => texts.has(print(known)) && !texts.has(print(other)));
    return [...equals, ...more.map(([, other]) => other)];
  });
  return { ...placement, keys };
}

/** The same placement, of columns that now go by other ids. */
export function renamed(
  placement: Placement | undefined,
  from: readonly Col[],
  to: readonly Col[],
): Placement | undefined {
  const keys = placement?.keys.map((equals) =>
    to.filter((_, at) => equals.some((expr) => print(expr) === from[at].id)),
  );
  return placement && keys?.every((equals) => equals.length > 0) ? { ...placement, keys } : undefined;
}

/** SQL for a row's partition in the family `hash`. */
export function hashSql(keys: readonly string[], count: number): string {
  return `hash(${keys.join(", ")}) % ${count}`;
}

/** SQL for the partition of `key` among a placement's `bounds`: a binary search, in which null always goes down. */
export function rangeOfKey(bounds: readonly string[]): string {
  return searchSql(
    bounds,
    (bound, below, above) => `CASE WHEN key >= ${bound} THEN ${above} ELSE ${below} END`,
  );
}

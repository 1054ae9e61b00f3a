import { classNameOf, isSequence } from "../codec/tags.ts";
import { RECORD_DEPTH_MAX } from "../limits.ts";
import { badKey, type Content, hiddenContent, tooDeep } from "./hash.ts";

/**
 * The one order of keys, which also says which are equal:
 * `undefined`, `null`, booleans, numbers and bigints (`NaN` last), strings (by UTF-16 unit, as `<` does),
 * arrays (item by item), then other objects (by class name, then content).
 */
export function compareKeys(a: unknown, b: unknown): number {
  return compare(a, b, 0);
}

function compare(a: unknown, b: unknown, depth: number): number {
  if (a === b) return 0;
  if (typeof a === "string" && typeof b === "string") return a < b ? -1 : 1;
  const rank = rankOf(a);
  const byRank = rank - rankOf(b);
  if (byRank !== 0) return byRank;
  if (rank < Rank.Array) return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0;
  if (depth > RECORD_DEPTH_MAX) throw tooDeep();
  if (rank === Rank.Array) return compareItems(arrayOf(a), arrayOf(b), depth + 1);
  return (
    compare(kindOf(a as object), kindOf(b as object), depth) ||
    compareItems(itemsOf(a as object, depth + 1), itemsOf(b as object, depth + 1), depth + 1)
  );
}

const enum Rank {
  Undefined,
  Null,
  Boolean,
  Number,
  NaN,
  String,
  Array,
  Object,
}

function rankOf(key: unknown): Rank {
  switch (typeof key) {
    case "number":
      return Number.isNaN(key) ? Rank.NaN : Rank.Number;
    case "string":
      return Rank.String;
    case "object":
      return key === null ? Rank.Null : Array.isArray(key) || isSequence(key) ? Rank.Array : Rank.Object;
    case "bigint":
      return Rank.Number;
    case "boolean":
      return Rank.Boolean;
    case "undefined":
      return Rank.Undefined;
    default:
      throw badKey(`a ${typeof key}`);
  }
}

function compareItems(a: ArrayLike<unknown>, b: ArrayLike<unknown>, depth: number): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const order = compare(a[i], b[i], depth);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function arrayOf(key: unknown): unknown[] {
  return Array.isArray(key) ? key : [...(key as Iterable<unknown>)];
}

function kindOf(key: object): string {
  return Buffer.isBuffer(key) ? "Uint8Array" : classNameOf(key);
}

function itemsOf(key: object, depth: number): ArrayLike<unknown> {
  const content: Content | undefined = hiddenContent(key);
  if (content !== undefined)
    return content.ordered ? content.items : content.items.sort((a, b) => compare(a, b, depth));
  // Flat, so that an object is one level deep, as an array is.
  const items: unknown[] = [];
  for (const name of Object.keys(key).sort()) items.push(name, (key as Record<string, unknown>)[name]);
  return items;
}

/** A sorted copy. `Array.prototype.sort` would put `undefined` last without asking the comparator. */
export function sorted<T>(values: readonly T[], order: (a: T, b: T) => number): T[] {
  return values
    .map((value) => ({ value }))
    .sort((a, b) => order(a.value, b.value))
    .map(({ value }) => value);
}

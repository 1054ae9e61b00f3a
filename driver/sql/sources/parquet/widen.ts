/** The narrowest type that holds every value of two others. */
import { isFloat } from "../../../../core/sql/kinds.ts";
import { foldName } from "../../../../core/sql/text.ts";
import type { Field, TypeTree } from "../../../../core/sql/types.ts";

/** Parquet's type for a column in which the writer saw only nulls. */
export const UNTYPED = '"NULL"';

const SIGNED = ["TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT"];
const UNSIGNED = ["UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT"];
const DIGITS: Readonly<Record<string, number>> = {
  ...{ TINYINT: 3, SMALLINT: 5, INTEGER: 10, BIGINT: 19, HUGEINT: 39 },
  ...{ UTINYINT: 3, USMALLINT: 5, UINTEGER: 10, UBIGINT: 20 },
};
const DECIMAL_DIGITS_MAX = 38;
/** Any number with this many digits comes back from a DOUBLE as it was. */
const DOUBLE_DIGITS = 15;
/** In each, a type holds those before it. Times without a zone are in UTC. */
const CHAINS = [
  SIGNED,
  UNSIGNED,
  ["FLOAT", "DOUBLE"],
  ["JSON", "VARCHAR"],
  ["UUID", "VARCHAR"],
  ["TIME", "TIME_NS"],
  ["DATE", "TIMESTAMP", "TIMESTAMP_NS", "TIMESTAMPTZ_NS"],
  ["DATE", "TIMESTAMP", "TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ_NS"],
];

export function widen(a: TypeTree, b: TypeTree): TypeTree | undefined {
  if (a.kind === "scalar" && a.text === UNTYPED) return b;
  if (b.kind === "scalar" && b.text === UNTYPED) return a;
  if (a.kind === "scalar" && b.kind === "scalar") {
    const text = a.text === b.text ? a.text : widenScalar(a.text, b.text);
    return text === undefined ? undefined : { kind: "scalar", name: text.replace(/\(.*/, ""), text };
  }
  if (a.kind === "list" && b.kind === "list") {
    const item = widen(a.item, b.item);
    return item && { kind: "list", item };
  }
  if (a.kind === "map" && b.kind === "map") {
    const [key, value] = [widen(a.key, b.key), widen(a.value, b.value)];
    return key && value && { kind: "map", key, value };
  }
  if (a.kind !== "struct" || b.kind !== "struct") return undefined;
  const fields = new Map<string, Field>(a.fields.map((field) => [foldName(field.name), field]));
  for (const field of b.fields) {
    const { name, type: earlier } = fields.get(foldName(field.name)) ?? field;
    const type = widen(earlier, field.type);
    if (type === undefined) return undefined;
    fields.set(foldName(name), { name, type });
  }
  return { kind: "struct", fields: [...fields.values()] };
}

function widenScalar(a: string, b: string): string | undefined {
  const chain = CHAINS.find((types) => types.includes(a) && types.includes(b));
  if (chain) return chain[Math.max(chain.indexOf(a), chain.indexOf(b))];
  if (a in DIGITS && b in DIGITS)
    return SIGNED[
      Math.max(...[a, b].map((type) => Math.max(SIGNED.indexOf(type), UNSIGNED.indexOf(type) + 1 || -1)))
    ];
  const [x, y] = [digitsOf(a), digitsOf(b)];
  if (x && y) {
    const scale = Math.max(x.scale, y.scale);
    const digits = Math.max(x.whole, y.whole) + scale;
    return digits <= DECIMAL_DIGITS_MAX ? `DECIMAL(${digits},${scale})` : undefined;
  }
  const exact = x ?? y;
  return exact && exact.whole + exact.scale <= DOUBLE_DIGITS && [a, b].some(isFloat) ? "DOUBLE" : undefined;
}

/** Before and after the point, for an integer or a decimal. */
export function digitsOf(type: string): { whole: number; scale: number } | undefined {
  if (type in DIGITS) return { whole: DIGITS[type], scale: 0 };
  const [, digits, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  return digits ? { whole: Number(digits) - Number(scale), scale: Number(scale) } : undefined;
}

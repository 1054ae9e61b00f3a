import { types } from "node:util";

/** What a JavaScript value is to a table. `other` has no place in one. */
export type ValueKind =
  "boolean" | "number" | "string" | "date" | "bytes" | "list" | "map" | "object" | "other";

/** `value` is neither null nor undefined. */
export function kindOf(value: unknown): ValueKind {
  const type = typeof value;
  if (type === "string" || type === "number" || type === "boolean") return type;
  if (type !== "object") return type === "bigint" ? "number" : "other";
  if (Array.isArray(value)) return "list";
  if (Object.getPrototypeOf(value) === Object.prototype && !(Symbol.iterator in (value as object)))
    return "object";
  if (value instanceof Date || types.isDate(value)) return "date";
  if (types.isUint8Array(value) || types.isArrayBuffer(value)) return "bytes";
  if (types.isMap(value)) return "map";
  if (Symbol.iterator in (value as object)) return "list";
  // A promise, an error or a pattern keeps what it holds out of its properties.
  return Object.prototype.toString.call(value) === "[object Object]" ? "object" : "other";
}

export function itemsOf(list: unknown): readonly unknown[] {
  return Array.isArray(list) ? list : [...(list as Iterable<unknown>)];
}

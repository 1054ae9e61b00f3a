import { types } from "node:util";
import { FanwiseError } from "../errors.ts";

function refuse(): never {
  throw new FanwiseError(
    "BAD_ARGUMENT",
    "A callback changed a broadcast value, which tasks share. Change a copy.",
  );
}

/**
 * Freezes a value as far as the language can. Returns false if a part of it can still change: the contents of
 * typed arrays, dates, URLs and errors, or where a regular expression goes on from.
 */
export function makeReadOnly(root: unknown): boolean {
  const pending: unknown[] = [root];
  let isWhole = true;
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== "object" || value === null) continue;
    if (ArrayBuffer.isView(value) || (types.isRegExp(value) && (value.global || value.sticky))) {
      isWhole = false;
      continue;
    }
    if (Object.isFrozen(value)) continue;
    if (
      types.isDate(value) ||
      types.isArrayBuffer(value) ||
      value instanceof URL ||
      types.isNativeError(value)
    )
      isWhole = false;
    const visit = (item: unknown): unknown => typeof item === "object" && pending.push(item);
    if (types.isMap(value) || types.isSet(value)) {
      value.forEach((item: unknown, key: unknown) => [visit(item), visit(key)]);
      for (const name of [types.isMap(value) ? "set" : "add", "delete", "clear"]) {
        Object.defineProperty(value, name, { value: refuse });
      }
    } else Object.values(value).forEach(visit);
    Object.freeze(value);
  }
  return isWhole;
}

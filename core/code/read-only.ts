import { types } from "node:util";
import { FanwiseError } from "../errors.ts";

function refuse(): never {
  throw new FanwiseError(
    "BAD_ARGUMENT",
    "A callback changed a broadcast value, which tasks share. Change a copy.",
  );
}

/** Freezes a value that later tasks will see too. The contents of typed arrays and dates cannot be frozen. */
export function makeReadOnly<T>(root: T): T {
  const pending: unknown[] = [root];
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) continue;
    // A regular expression writes its own `lastIndex`.
    if (Object.isFrozen(value) || types.isRegExp(value)) continue;
    const visit = (item: unknown): unknown => typeof item === "object" && pending.push(item);
    if (types.isMap(value) || types.isSet(value)) {
      value.forEach((item: unknown, key: unknown) => [visit(item), visit(key)]);
      for (const name of [types.isMap(value) ? "set" : "add", "delete", "clear"]) {
        Object.defineProperty(value, name, { value: refuse });
      }
    } else Object.values(value).forEach(visit);
    Object.freeze(value);
  }
  return root;
}

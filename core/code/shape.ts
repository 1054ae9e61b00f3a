import { types } from "node:util";
import { classNameOf } from "../codec/tags.ts";
import { digest } from "../digest.ts";

const DEPTH_MAX = 8;

/**
 * A digest of the data that can be seen in an object which cannot be copied, such as a library's client.
 * A worker builds its own by running the job's top-level code. This tells whether that came out as the driver's.
 */
export function shapeOf(root: unknown): string {
  const seen = new Set<object>();
  const describe = (value: unknown, depth: number): unknown => {
    if (typeof value === "function") return "function";
    // A client may note when it was made.
    if (typeof value === "number" && value >= performance.timeOrigin && value <= Date.now()) return "clock";
    if (typeof value !== "object" || value === null) return `${typeof value} ${String(value)}`;
    if (seen.has(value) || depth > DEPTH_MAX) return "…";
    seen.add(value);
    if (types.isDate(value)) return value.getTime();
    if (types.isRegExp(value) || value instanceof URL || value instanceof URLSearchParams)
      return String(value);
    if (ArrayBuffer.isView(value))
      return digest(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    // All that can be seen of an `Intl` formatter.
    if ("resolvedOptions" in value) return (value as Intl.Collator).resolvedOptions();
    const items = types.isMap(value) || types.isSet(value) ? [...value] : [];
    // Packages make some members on first use. So getters are called, and methods are left out.
    const fields = Object.keys(value)
      .map((name) => [name, read(value, name)])
      .filter(([, field]) => typeof field !== "function")
      .map(([name, field]) => [name, describe(field, depth + 1)]);
    return [classNameOf(value), items.map((item) => describe(item, depth + 1)), fields];
  };
  return digest(JSON.stringify(describe(root, 0)));
}

function read(holder: object, name: string): unknown {
  try {
    return Reflect.get(holder, name);
  } catch {
    return "unreadable";
  }
}

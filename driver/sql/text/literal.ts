import { types } from "node:util";
import { FanwiseError } from "../../../core/errors.ts";
import { COLUMN_DEPTH_MAX } from "../../../core/limits.ts";
import { preview } from "../../../core/operators/operator.ts";
import { timestampText } from "../../../core/sql/dates.ts";
import { foldName, quoteBytes, quoteText } from "../../../core/sql/text.ts";

/**
 * SQL for a value, safe as an operand. Text and whole numbers are bare literals, which take the type of what they
 * are compared with. So alone in `ORDER BY` or `GROUP BY`, a whole number would mean a position.
 */
export function sqlLiteral(value: unknown): string {
  return literal(value, 0);
}

function literal(value: unknown, depth: number): string {
  if (value === null || value === undefined) return "NULL";
  switch (typeof value) {
    case "boolean":
      return String(value);
    case "number":
      return numberLiteral(value);
    case "bigint":
      if (BigInt.asIntN(64, value) === value) return `CAST(${value} AS BIGINT)`;
      return `CAST('${value}' AS ${BigInt.asIntN(128, value) === value ? "HUGEINT" : "BIGNUM"})`;
    case "string":
      if (value.isWellFormed()) return quoteText(value);
      throw unfit(value, "it has half of a surrogate pair. Mend it with toWellFormed()");
    case "object":
      if (depth < COLUMN_DEPTH_MAX) return objectLiteral(value, (inner) => literal(inner, depth + 1));
      throw unfit(value, `it holds itself, or nests more than ${COLUMN_DEPTH_MAX} levels deep`);
    default:
      throw unfit(value, `it is a ${typeof value}`);
  }
}

function numberLiteral(value: number): string {
  if (!Number.isFinite(value)) return `CAST('${value}' AS DOUBLE)`;
  if (Object.is(value, -0)) return "CAST('-0' AS DOUBLE)";
  // Without an exponent, a fraction would be a DECIMAL.
  const text = Number.isSafeInteger(value) || String(value).includes("e") ? String(value) : `${value}e0`;
  return value < 0 ? `(${text})` : text;
}

function objectLiteral(value: object, inner: (value: unknown) => string): string {
  if (types.isDate(value)) {
    if (Number.isNaN(value.getTime())) throw unfit(value, "it names no time");
    return `TIMESTAMP '${timestampText(BigInt(value.getTime()) * 1_000_000n)}'`;
  }
  if (types.isUint8Array(value)) return quoteBytes(value);
  if (types.isArrayBuffer(value)) return quoteBytes(new Uint8Array(value));
  if (types.isMap(value))
    return `MAP {${[...value].map(([key, item]) => `${inner(key)}: ${inner(item)}`).join(", ")}}`;
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, inner).join(", ")}]`;
  if (types.isPromise(value)) throw unfit(value, "it is a promise. Await it");
  const keys = Object.keys(value);
  const isPlain = [null, Object.prototype].includes(Object.getPrototypeOf(value) as object | null);
  if (keys.length === 0 && !isPlain) throw unfit(value, "it has no properties to make a struct of");
  if (keys.some((key) => key === "" || key.includes("\0")) || new Set(keys.map(foldName)).size < keys.length)
    throw unfit(value, "a struct's keys must be names that differ in more than case. Use a Map");
  return `{${Object.entries(value)
    .map(([key, item]) => `${inner(key)}: ${inner(item)}`)
    .join(", ")}}`;
}

function unfit(value: unknown, reason: string): FanwiseError {
  return new FanwiseError("BAD_ARGUMENT", `SQL cannot hold ${preview(value)}: ${reason}.`);
}

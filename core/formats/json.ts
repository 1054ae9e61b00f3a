/** JSON that keeps every digit of an integer, and never drops a value without saying so. */
import { randomUUID } from "node:crypto";
import { types } from "node:util";
import { FanwiseError } from "../errors.ts";

/** Stands before the digits of a large integer while it passes through the built-in JSON as a string. */
const MARK = `${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}([-+.e\\d]+)"`, "g");
/** A string or a number. */
export const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

const NOT_FINITE_MARK = randomUUID();
/** A string, or a number that JSON lacks. */
const NOT_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity/g;

/** As `parseJson`, but takes `NaN` and `Infinity` too, which Python writes. */
export function parseLaxJson(text: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    const marked = text.replace(NOT_FINITE, (token) =>
      token[0] === '"' ? token : `["${NOT_FINITE_MARK}","${token}"]`,
    );
    if (marked === text) throw error;
    const restored = (value: unknown): unknown => {
      if (typeof value !== "object" || value === null) return value;
      if (Array.isArray(value)) return value[0] === NOT_FINITE_MARK ? Number(value[1]) : value.map(restored);
      return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, restored(inner)]));
    };
    try {
      return restored(parseJson(marked));
    } catch {
      throw error;
    }
  }
}

/** An integer that a `number` cannot hold becomes a `bigint`. */
function parseJson(text: string): unknown {
  const plain: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return plain;
  const marked = text.replace(JSON_TOKEN, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${MARK}${token}"` : token,
  );
  return marked === text
    ? plain
    : JSON.parse(marked, (_, value: unknown) =>
        typeof value === "string" && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
      );
}

/** A `Map` becomes an array of pairs, and any other iterable an array. */
export function iterablesAsArrays(value: unknown): unknown {
  const iterable = typeof value === "object" && value !== null && Symbol.iterator in value;
  return iterable && !Array.isArray(value) ? [...(value as Iterable<unknown>)] : value;
}

export function toJson(record: unknown): string {
  let marked = false;
  const verbatim = (digits: string): string => {
    marked = true;
    return MARK + digits;
  };
  function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
    if (typeof value === "bigint") return verbatim(String(value));
    if (typeof value === "number") {
      if (!Number.isFinite(value)) throw unfit(String(value));
      // 2 ** 60 would be written 1152921504606847000, and read back as exactly that, which is another integer.
      return Math.abs(value) > Number.MAX_SAFE_INTEGER ? verbatim(value.toExponential()) : value;
    }
    if (typeof value === "function" || typeof value === "symbol") throw unfit(`a ${typeof value}`);
    return typeof value === "object" ? expressible(this[key], value) : value;
  }
  let text: string | undefined;
  try {
    text = JSON.stringify(record, replace);
  } catch (error) {
    // A cycle through a Map or a Set is a new array at each turn, so it shows only as a full stack.
    const cyclic = error instanceof Error && /circular structure|call stack size/.test(error.message);
    throw cyclic ? unfit("a cycle, or values nested thousands deep") : error;
  }
  return marked ? text.replace(MARKED, "$1") : (text ?? "null");
}

/** `value` is what the `toJSON` of `original` gave, if it has one. */
function expressible(original: unknown, value: object | null): unknown {
  if (value === null && types.isDate(original)) throw unfit("an invalid Date");
  if (Buffer.isBuffer(original)) return [...original];
  if (value === null || Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) {
    return iterablesAsArrays(value);
  }
  if (types.isPromise(value)) throw unfit("a promise");
  if (types.isArrayBuffer(value)) return [...new Uint8Array(value)];
  if (types.isDataView(value)) return [...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)];
  return types.isRegExp(value) || types.isNativeError(value) ? String(value) : iterablesAsArrays(value);
}

function unfit(what: string): FanwiseError {
  return new FanwiseError(
    "BAD_RECORD",
    `A record holds ${what}, which JSON cannot express. Map it to another value, or use saveAsObjectFile.`,
  );
}

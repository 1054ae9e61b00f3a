/** JSON that keeps every digit of an integer, and never drops a value without saying so. */
import { randomUUID } from "node:crypto";
import { types } from "node:util";
import { FanwiseError } from "../errors.ts";

/** Stands before the digits of a large integer while it passes through the built-in JSON as a string. */
const MARK = `${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, "g");
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

/** An integer that a `number` cannot hold becomes a `bigint`. */
export function parseJson(text: string): unknown {
  const plain: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return plain;
  const marked = text.replace(TOKEN, (token) =>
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
  let text: string | undefined;
  try {
    text = JSON.stringify(record, (_, value: unknown) => {
      if (typeof value === "bigint") return (marked = true) && `${MARK}${value}`;
      if (typeof value === "number" && !Number.isFinite(value)) throw unfit(String(value));
      if (typeof value === "function" || typeof value === "symbol") throw unfit(`a ${typeof value}`);
      if (typeof value !== "object") return value;
      if (types.isPromise(value)) throw unfit("a promise");
      return types.isRegExp(value) || types.isNativeError(value) ? String(value) : iterablesAsArrays(value);
    });
  } catch (error) {
    throw error instanceof TypeError && error.message.includes("circular") ? unfit("a cycle") : error;
  }
  return marked ? text.replace(MARKED, "$1") : (text ?? "null");
}

function unfit(what: string): FanwiseError {
  return new FanwiseError(
    "BAD_RECORD",
    `A record holds ${what}, which JSON cannot express. Map it to another value, or use saveAsObjectFile.`,
  );
}

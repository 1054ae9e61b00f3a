import { types } from "node:util";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { iterablesAsArrays } from "../../core/formats/json.ts";

/** A `Map` becomes an array of pairs, any other iterable an array, and a `bigint` a string. */
export function resultAsJson(result: unknown): string {
  function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
    if (typeof value !== "object") return typeof value === "bigint" ? String(value) : value;
    if (types.isPromise(value)) throw new Error(`"${key}" is a promise. Await it`);
    // A buffer has had its `toJSON` called by now.
    return iterablesAsArrays(Buffer.isBuffer(this[key]) ? this[key] : value);
  }
  try {
    return JSON.stringify(result, replace) ?? "null";
  } catch (error) {
    if (messageOf(error) === "Invalid string length") {
      throw new FanwiseError(
        "RESULT_TOO_LARGE",
        "The job's result cannot be printed as JSON, since that is over 512 MiB. Save the records, and return less.",
      );
    }
    throw new FanwiseError(
      "BAD_JOB",
      `The job's result cannot be printed as JSON: ${messageOf(error).replace(/\.$/, "")}.`,
    );
  }
}

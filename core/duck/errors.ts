import { FanwiseError, messageOf, OutOfMemoryError } from "../errors.ts";
import { asFullDisk } from "../full-disk.ts";

/** DuckDB starts each message with its kind. */
const KIND = /^(?:[A-Z][A-Za-z]* )(?:[A-Za-z]+ ){0,2}Error: /;

/** DuckDB's message, without the SQL and the column names that the user never wrote. */
export function duckMessage(error: unknown): string {
  return messageOf(error)
    .replace(/^Failed to (?:extract statements|bind value): /, "")
    .replace(/(?<= when casting from source column )v\d+__/, "")
    .replace(/ when casting from source column [cv]\d+$/m, "")
    .replace(/\n+LINE \d+: [^]*$/, "");
}

/** Gives a fault of the query a code, so that it is not tried again. Any other error stays as it is. */
export function asSqlError(error: unknown, memoryMb?: number): unknown {
  const message = duckMessage(error);
  if (error instanceof FanwiseError || !KIND.test(message)) return error;
  const full = asFullDisk(error);
  if (full !== error || /^IO Error: .*Too many open files/.test(message)) return full;
  if (!message.startsWith("Out of Memory")) return new FanwiseError("SQL_ERROR", message, { cause: error });
  return new OutOfMemoryError(
    "SQL_ERROR",
    `The query needs more memory than ${memoryMb === undefined ? "the driver has" : `a task's ${memoryMb} MB`}, ` +
      `in a step that cannot spill to disk. Raise --memory or --partitions. ${message.split("\n")[0]}`,
    { cause: error },
  );
}

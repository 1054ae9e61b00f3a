import { tmpdir } from "node:os";
import { FanwiseError } from "./errors.ts";

/** DuckDB calls it a lack of memory when its spills reach what was free on the disk. */
const DUCKDB_WORDS =
  /IO Error: .*(No space left|quota exceeded)|Out of Memory Error: failed to offload data block/;

/** Puts a full disk under temporary files in the user's terms, whoever met it. Any other error stays as it is. */
export function asFullDisk(error: unknown): unknown {
  if (!(error instanceof Error) || error instanceof FanwiseError) return error;
  const { code = "", path } = error as NodeJS.ErrnoException;
  if (!["ENOSPC", "EDQUOT"].includes(code) && !DUCKDB_WORDS.test(error.message)) return error;
  const remedy =
    process.env.AWS_LAMBDA_FUNCTION_NAME === undefined
      ? "Free some space, set TMPDIR to a folder on another disk, or use more partitions."
      : "Use more partitions, or more ephemeralStorage.";
  return new FanwiseError("STORE_FAILED", `The disk is full, at ${path ?? tmpdir()}. ${remedy}`, {
    cause: error,
  });
}

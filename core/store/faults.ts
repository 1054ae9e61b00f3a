import { FanwiseError } from "../errors.ts";
import type { PutCondition } from "./store.ts";

// The faults that every store reports in the same words.

export function objectNotFound(url: string): FanwiseError {
  return new FanwiseError("OBJECT_NOT_FOUND", `${url} does not exist. Check the path.`);
}

export function objectChanged(url: string): FanwiseError {
  return new FanwiseError(
    "OBJECT_CHANGED",
    `${url} changed while it was in use. Run the job again when nothing is writing to it.`,
  );
}

export function preconditionFailed(url: string, condition: PutCondition): FanwiseError {
  const reason = "ifAbsent" in condition ? "it already exists" : "another writer changed it first";
  return new FanwiseError("PRECONDITION_FAILED", `Did not write ${url}: ${reason}.`);
}

export function stagedNotFound(url: string): FanwiseError {
  return new FanwiseError(
    "OBJECT_NOT_FOUND",
    `Cannot publish ${url}: what was staged for it has been removed. Run the job again.`,
  );
}

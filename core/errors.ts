/** Stable codes for programs to match on. The message is for people, and names the remedy. */
export type ErrorCode =
  | "BAD_ARGUMENT"
  | "BAD_INPUT"
  | "BAD_JOB"
  | "BAD_OPTION"
  | "BAD_RECORD"
  | "BLOCK_LOST"
  | "CANCELLED"
  | "CANNOT_CAPTURE"
  | "CANNOT_INVOKE"
  | "CLOSED"
  | "CORRUPT_DATA"
  | "COST_LIMIT"
  | "DIVERGED"
  | "DRIVER_DEAD"
  | "DRIVER_ONLY"
  | "EMPTY_DATASET"
  | "INPUT_CHANGED"
  | "INPUT_NOT_FOUND"
  | "JOB_FAILED"
  | "NEWER_FORMAT"
  | "NOT_REPEATABLE"
  | "OBJECT_CHANGED"
  | "OBJECT_NOT_FOUND"
  | "OUTPUT_EXISTS"
  | "PAUSED"
  | "PRECONDITION_FAILED"
  | "PROTOCOL_MISMATCH"
  | "RESULT_TOO_LARGE"
  | "RUN_NOT_FOUND"
  | "SECRET_NOT_FOUND"
  | "SQL_ERROR"
  | "STACK_NOT_FOUND"
  | "STORE_DENIED"
  | "STORE_FAILED"
  | "SUPERSEDED"
  | "TASK_FAILED"
  | "TASK_ONLY"
  | "TRIGGER_LOOP"
  | "WRITE_CONFLICT"
  | "WRONG_GUESS";

export class FanwiseError extends Error {
  override name = "FanwiseError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Another writer changed the same output first. Nothing of this write is visible. */
export class WriteConflictError extends FanwiseError {
  override name = "WriteConflictError";

  constructor(message: string) {
    super("WRITE_CONFLICT", message);
  }
}

/** More memory may help. */
export class OutOfMemoryError extends FanwiseError {}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is FanwiseError {
  return error instanceof FanwiseError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Stops on a broken rule of our own, as opposed to a fault that the world is expected to produce. */
export function invariant(holds: unknown, rule: string): asserts holds {
  if (!holds) throw new Error(`Bug in fanwise: expected that ${rule}. Please report it.`);
}

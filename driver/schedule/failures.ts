/** Turns what went wrong in a task into an error that leads to the user's own line. */
import { type ErrorCode, FanwiseError } from "../../core/errors.ts";
import { THROTTLED_MS_MAX } from "../../core/limits.ts";
import type { TaskFailure } from "../../core/messages.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Failure } from "../report/report.ts";
import type { Sources } from "../ship/scripts.ts";
import type { Ending } from "./courier.ts";
import type { Launch, Severity, Verdict } from "./events.ts";

/** What an action rejects with when a task has failed for good. */
export class TaskError extends FanwiseError {
  override name = "TaskError";
  /** What the task threw, under its own name. */
  readonly failure: Failure;

  constructor(code: ErrorCode, failure: Failure) {
    super(code, headlineOf(failure));
    this.failure = failure;
    this.stack = [`${this.name}: ${this.message}`, ...framesOf(failure.stack)].join("\n");
  }
}

/** The message, after the error's name where that says anything. */
export function headlineOf({ name, message }: Failure): string {
  return name === "Error" || name === "FanwiseError" ? message : `${name}: ${message}`;
}

export function framesOf(stack: string): string[] {
  return stack.split("\n").filter((line) => /^\s+at /.test(line));
}

/** As the command line prints it, and the log keeps it. */
export function failureText({ message, stack = "" }: Pick<Error, "message" | "stack">): string {
  const frames = framesOf(stack);
  // One frame says no more than the message.
  return [`error: ${message}`, ...(frames.length > 1 ? frames : [])].join("\n");
}

/** Any other fault of ours would only happen again. */
const PASSING: readonly ErrorCode[] = ["BLOCK_LOST", "OBJECT_CHANGED", "OBJECT_NOT_FOUND", "STORE_FAILED"];

/** `canGrow` if there is a larger size than the task had. */
export function severityOf({ name, code, isOutOfMemory }: TaskFailure, canGrow: boolean): Severity {
  if (canGrow && (isOutOfMemory || name === "OutOfMemory")) return "outgrown";
  if (code !== undefined) return PASSING.includes(code) ? "passing" : "permanent";
  return name === "OutOfMemory" || name === "Timeout" ? "resource" : "passing";
}

export function attemptFailure(
  { name, message, stack, input, logUrl }: TaskFailure,
  sources: Sources,
): Failure {
  return {
    name,
    message,
    stack: sources.mapStack(stack),
    ...(input && { input }),
    ...(logUrl && { logUrl }),
  };
}

/** `cause` is the task whose end led to the verdict. */
export function errorFor(
  verdict: Verdict,
  cause: { readonly stage: Stage; readonly task: Launch; readonly ending?: Ending } | undefined,
  sources: Sources,
): FanwiseError {
  const ending = cause?.ending;
  if (cause && verdict === "task" && ending?.kind === "failed")
    return finalError(ending.failure, cause.stage, cause.task, sources);
  if (verdict === "throttled" && ending?.kind === "throttled") {
    return new FanwiseError(
      "CANNOT_INVOKE",
      `Lambda refused every invocation for ${THROTTLED_MS_MAX / 60_000} minutes (${ending.message}). ` +
        "Check the account's concurrency quota, and the function's reserved concurrency.",
    );
  }
  return new FanwiseError(
    "NOT_REPEATABLE",
    "A lost block came out differently when it was computed again, and records made from the first had been " +
      "handed over, counted or persisted for other actions. Run the job again.",
  );
}

function finalError(failure: TaskFailure, stage: Stage, task: Launch, sources: Sources): TaskError {
  const { name, site } = failure.label ?? stage.label;
  const thrownAt = sources.placeOfThrow(failure.stack);
  const lines = [
    failure.message,
    thrownAt && `  thrown at ${thrownAt}`,
    `  in ${name}${site ? ` at ${sources.place(site)}` : ""} (stage ${stage.id}, partition ${failure.partition ?? task.piece.first}, attempt ${task.attempt + 1})`,
    failure.input && `  input: ${failure.input}`,
    failure.logUrl && `  logs: ${failure.logUrl}`,
  ];
  return new TaskError(failure.code ?? "TASK_FAILED", {
    ...attemptFailure(failure, sources),
    message: lines.filter(Boolean).join("\n"),
  });
}

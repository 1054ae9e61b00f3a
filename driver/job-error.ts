/** How a run's failure is told. */
import { types } from "node:util";
import { FanwiseError, hasCode } from "../core/errors.ts";
import { preview } from "../core/operators/operator.ts";
import type { Failure, RunReport } from "./report/report.ts";
import { framesOf, headlineOf, TaskError } from "./schedule/failures.ts";
import type { Session } from "./session.ts";
import type { Sources } from "./ship/scripts.ts";

/** A job that failed. `cause` is what its body threw, and `code` is that error's, if it is one of ours. */
export class JobError extends FanwiseError {
  override name = "JobError";
  readonly report: RunReport;

  constructor(cause: unknown, report: RunReport) {
    const failure = report.error as Failure;
    super(cause instanceof FanwiseError ? cause.code : "JOB_FAILED", headlineOf(failure), { cause });
    this.report = report;
    this.stack = [`${this.name}: ${this.message}`, ...framesOf(failure.stack)].join("\n");
  }
}

export function failureOf(error: unknown, sources: Sources, session: Session | undefined): Failure {
  if (error instanceof TaskError) return error.failure;
  if (!(error instanceof Error || types.isNativeError(error))) {
    return { name: "Error", message: typeof error === "string" ? error : preview(error), stack: "" };
  }
  const { name, message, stack = "" } = error;
  const thrownAt = sources.placeOfThrow(stack);
  const { name: action, site } = session?.failedActions.get(error) ?? {};
  const place = thrownAt ? `thrown at ${thrownAt}` : site && `in ${action} at ${sources.place(site)}`;
  const isPlaced =
    place === undefined || hasCode(error, "CANNOT_CAPTURE") || /\n {2}in \S+ at .+$/.test(message);
  return { name, message: isPlaced ? message : `${message}\n  ${place}`, stack: sources.mapStack(stack) };
}

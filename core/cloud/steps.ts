/** What the state machine and its two functions tell each other. */
import type { RunRequest } from "../deployment.ts";

/** The event that the state machine puts on the default bus for each run that fails. */
export const RUN_FAILED_EVENT = { source: "fanwise", detailType: "Run failed" } as const;
/** The error of an execution whose run failed, and whose record says so. */
export const RUN_FAILED_ERROR = "Fanwise.RunFailed";
/** The functions' own environment variables. */
export const DEPLOYMENT_VARIABLE = "FANWISE_DEPLOYMENT";
export const BUCKET_VARIABLE = "FANWISE_BUCKET";

export interface RunError {
  readonly name: string;
  readonly message: string;
}

/** The detail of that event. */
export interface RunFailed {
  /** Both are ARNs. */
  readonly stateMachine: string;
  readonly execution: string;
  readonly request: RunRequest;
  readonly error: RunError;
}

export interface Step {
  readonly request: RunRequest;
  /** Its ARN. */
  readonly execution: string;
}

/** Asks the gate for a slot. The execution sleeps until some gate answers the token. */
export interface EnterStep extends Step {
  readonly kind: "enter";
  readonly token: string;
  readonly startedAt: string;
  readonly retries: number;
}

export interface TurnStep extends Step {
  readonly last: Progress;
  readonly retries: number;
}

/** What a turn starts from, and what it ends with. */
export interface Progress {
  readonly again: boolean;
  /** About how many the execution's history holds. */
  readonly events: number;
  readonly error?: RunError;
}

/** What Step Functions makes of an error that it catches. */
export interface Caught {
  readonly Error: string;
  readonly Cause?: string | null;
}

export interface LeaveStep extends Step {
  readonly kind: "leave";
  readonly last: Progress | Caught;
}

/** `elsewhere` is a run that another driver has taken over. */
export type Ending =
  | { readonly status: "succeeded" | "cancelled" | "elsewhere" }
  | { readonly status: "failed"; readonly code: string; readonly error: RunError };

export function executionName(arn: string): string {
  return arn.slice(arn.lastIndexOf(":") + 1);
}

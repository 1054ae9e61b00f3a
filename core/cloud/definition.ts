/**
 * The state machine, as plain data: the stack deploys it, and the simulator interprets it.
 *
 *     Enter → Turn → Paused? → Leave → Failed? → Ended
 *              ↑________|                 └→ Announce → Failed
 */
import {
  COORDINATOR_CRASHES_MAX,
  GATE_TRIES_MAX,
  QUEUE_DAYS_MAX,
  QUEUE_SLEEP_S,
  STEP_THROTTLES_MAX,
} from "../limits.ts";
import { RUN_FAILED_EVENT } from "./steps.ts";

export interface Retrier {
  readonly ErrorEquals: readonly string[];
  readonly MaxAttempts: number;
  readonly IntervalSeconds: number;
  readonly BackoffRate: number;
  readonly MaxDelaySeconds?: number;
  readonly JitterStrategy?: "FULL";
}

export type Template = Readonly<Record<string, unknown>>;

export interface TaskState {
  readonly Type: "Task";
  readonly Resource: string;
  readonly Parameters: Template;
  readonly TimeoutSeconds?: number;
  readonly ResultPath?: null;
  readonly OutputPath?: string;
  readonly Retry: readonly Retrier[];
  readonly Catch?: readonly { readonly ErrorEquals: readonly string[]; readonly Next: string }[];
  readonly Next: string;
}

type Choice = { readonly Variable: string; readonly Next: string } & (
  { readonly BooleanEquals: boolean } | { readonly StringEquals: string }
);

/** As much of the States Language as is used here. */
export type State =
  | TaskState
  | { readonly Type: "Choice"; readonly Choices: readonly Choice[]; readonly Default: string }
  | { readonly Type: "Pass"; readonly Parameters: Template; readonly Next: string }
  | { readonly Type: "Fail"; readonly ErrorPath: string; readonly CausePath: string }
  | { readonly Type: "Succeed" };

export interface Definition {
  readonly StartAt: string;
  readonly States: Readonly<Record<string, State>>;
}

export interface DefinitionNames {
  readonly partition: string;
  /** The functions' ARNs. */
  readonly gate: string;
  readonly coordinator: string;
}

const STEP = { "request.$": "$$.Execution.Input", "execution.$": "$$.Execution.Id" };
const RETRIES = { "retries.$": "$$.State.RetryCount" };
const THROTTLED = "Lambda.TooManyRequestsException";
const ANY = "States.ALL";

function retry(error: string, attempts: number, delaySMax: number): Retrier {
  return {
    ErrorEquals: [error],
    MaxAttempts: attempts,
    IntervalSeconds: 1,
    BackoffRate: 2,
    MaxDelaySeconds: delaySMax,
    JitterStrategy: "FULL",
  };
}

export function definitionOf({ partition, gate, coordinator }: DefinitionNames): Definition {
  const service = (action: string): string => `arn:${partition}:states:::${action}`;
  // These steps hold a slot while they wait, and are few. Those that ask for one may be thousands.
  const throttledInSlot = retry(THROTTLED, STEP_THROTTLES_MAX, 10);
  return {
    StartAt: "Enter",
    States: {
      Enter: {
        Type: "Task",
        Resource: service("lambda:invoke.waitForTaskToken"),
        Parameters: {
          FunctionName: gate,
          Payload: {
            kind: "enter",
            ...STEP,
            ...RETRIES,
            "token.$": "$$.Task.Token",
            "startedAt.$": "$$.Execution.StartTime",
          },
        },
        // Asking again keeps the run's place, and finds slots whose holders vanished without a word.
        TimeoutSeconds: QUEUE_SLEEP_S,
        Retry: [
          retry("States.Timeout", (QUEUE_DAYS_MAX * 86_400) / QUEUE_SLEEP_S, 2),
          retry(THROTTLED, STEP_THROTTLES_MAX, 120),
          retry(ANY, GATE_TRIES_MAX, 60),
        ],
        Catch: [{ ErrorEquals: [ANY], Next: "Leave" }],
        Next: "Turn",
      },
      Turn: {
        Type: "Task",
        Resource: service("lambda:invoke"),
        Parameters: { FunctionName: coordinator, Payload: { ...STEP, ...RETRIES, "last.$": "$" } },
        OutputPath: "$.Payload",
        Retry: [throttledInSlot, retry(ANY, COORDINATOR_CRASHES_MAX - 1, 30)],
        Catch: [{ ErrorEquals: [ANY], Next: "Leave" }],
        Next: "Paused?",
      },
      "Paused?": {
        Type: "Choice",
        Choices: [{ Variable: "$.again", BooleanEquals: true, Next: "Turn" }],
        Default: "Leave",
      },
      Leave: {
        Type: "Task",
        Resource: service("lambda:invoke"),
        Parameters: { FunctionName: gate, Payload: { kind: "leave", ...STEP, "last.$": "$" } },
        OutputPath: "$.Payload",
        Retry: [throttledInSlot, retry(ANY, GATE_TRIES_MAX, 60)],
        Catch: [{ ErrorEquals: [ANY], Next: "Unclosed" }],
        Next: "Failed?",
      },
      "Failed?": {
        Type: "Choice",
        Choices: [{ Variable: "$.status", StringEquals: "failed", Next: "Announce" }],
        Default: "Ended",
      },
      Ended: { Type: "Succeed" },
      Unclosed: {
        Type: "Pass",
        Parameters: {
          code: "Fanwise.GateFailed",
          error: {
            "name.$": "$.Error",
            message: "The gate function could not end the run. The execution's history and its log say why.",
          },
        },
        Next: "Announce",
      },
      // From here, and not from a function, so that it is sent even when no function works.
      Announce: {
        Type: "Task",
        Resource: service("events:putEvents"),
        Parameters: {
          Entries: [
            {
              Source: RUN_FAILED_EVENT.source,
              DetailType: RUN_FAILED_EVENT.detailType,
              Detail: { "stateMachine.$": "$$.StateMachine.Id", ...STEP, "error.$": "$.error" },
            },
          ],
        },
        ResultPath: null,
        Retry: [retry(ANY, GATE_TRIES_MAX, 60)],
        Next: "Failed",
      },
      Failed: { Type: "Fail", ErrorPath: "$.code", CausePath: "$.error.message" },
    },
  };
}

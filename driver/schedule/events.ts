/** All that the scheduler hears and says. A job here is one request for some partitions of a stage. */

export interface StageSpec {
  /** Above those of its parents. */
  readonly id: number;
  readonly partitions: number;
  readonly maxTasks: number;
  readonly attempts: number;
  readonly parents: readonly StageSpec[];
  /** What one task reads: all partitions of a parent, or just one. */
  needs(partition: number): readonly { readonly stage: StageSpec; readonly partition?: number }[];
}

export type Event =
  | {
      readonly kind: "submit";
      readonly job: number;
      readonly stage: StageSpec;
      readonly partitions: readonly number[];
      /** The planner wants the stage's size. None of its records is handed over. */
      readonly isEarly?: boolean;
    }
  | { readonly kind: "cancel"; readonly job: number }
  /** A stage's output was dropped. With `isFinal`, nothing will ask for it again. */
  | { readonly kind: "forget"; readonly stage: number; readonly isFinal: boolean }
  /** Later stages are planned on how many records each partition of this one gave. */
  | { readonly kind: "pin"; readonly stage: number }
  | { readonly kind: "tick" }
  /** Two outputs with one signature hold the same records in the same order. */
  | { readonly kind: "done"; readonly task: number; readonly signature: string }
  | { readonly kind: "failed"; readonly task: number; readonly severity: Severity }
  | { readonly kind: "throttled"; readonly task: number }
  /** The task could not read the output of this partition. `isCurrent` unless that has since been replaced. */
  | {
      readonly kind: "blockLost";
      readonly task: number;
      readonly stage: number;
      readonly partition: number;
      readonly isCurrent: boolean;
    };

export type Severity = "passing" | "resource" | "permanent";

export type Command =
  | { readonly kind: "launch"; readonly task: Launch }
  /** The task's output is now that of its partition. With `endsStage`, no more of the stage is wanted. */
  | { readonly kind: "accept"; readonly task: number; readonly endsStage: boolean }
  | { readonly kind: "abandon"; readonly task: number }
  | { readonly kind: "finish"; readonly job: number }
  | { readonly kind: "fail"; readonly job: number; readonly verdict: Verdict }
  /** Send a `tick` then, in place of any that was asked for before. */
  | { readonly kind: "wake"; readonly atMs: number };

export interface Launch {
  readonly id: number;
  /** The first job that asked for it. */
  readonly job: number;
  readonly stage: number;
  readonly partition: number;
  readonly attempt: number;
  readonly lane: number;
  readonly lanes: number;
}

/**
 * Why a job failed. For `task` and `throttled`, the event in hand says more. `torn` means that earlier partitions
 * were handed over or counted, and their input has since come out differently.
 */
export type Verdict = "task" | "throttled" | "torn";

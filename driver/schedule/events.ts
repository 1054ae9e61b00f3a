/** All that the scheduler hears and says. A job here is one request for some partitions of a stage. */

export interface StageSpec {
  /** Above those of its parents. */
  readonly id: number;
  readonly partitions: number;
  readonly maxTasks: number;
  readonly attempts: number;
  /** Every action must find the same records in it. */
  readonly isPersisted?: boolean;
  readonly parents: readonly StageSpec[];
  /** What one task reads: all partitions of a parent, or just one. */
  needs(partition: number): readonly { readonly stage: StageSpec; readonly partition?: number }[];
}

/**
 * The work of one task: some neighbouring partitions, or a part of them. A partition is done when all the pieces that
 * touch it are. The scheduler knows a piece by its identity.
 */
export interface Span {
  readonly first: number;
  readonly last: number;
  /** The size of its input, where that is known. */
  readonly bytes?: number;
  /** It can stop early when it is recalled. */
  readonly canStop?: boolean;
  /** Two attempts at it may run at once. */
  readonly canRace?: boolean;
}

/** When the scheduler acts unasked. What is absent, it never does. */
export interface Policy {
  /** Tasks in flight start low and grow. */
  readonly ramps?: boolean;
  readonly recallAfterMs?: number;
  /** With this many tasks running, more may only take processors from them. A recall then waits this long. */
  readonly crowd?: { readonly tasks: number; readonly recallAfterMs: number };
  readonly backup?: { readonly afterMs: number; readonly factor: number };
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
  /** The answer to `shape`, before any other event. With `spreads`, more tasks than partitions may run at once. */
  | {
      readonly kind: "shaped";
      readonly stage: number;
      readonly pieces: readonly Span[];
      readonly spreads?: boolean;
    }
  | {
      readonly kind: "done";
      readonly task: number;
      /** Two outputs with one signature hold the same records in the same order. */
      readonly signature: string;
      /** How long it took, if it started under an earlier driver. */
      readonly ms?: number;
      /** It stopped in partition `last`. Its piece ends there from now on, and these follow it. */
      readonly handedBack?: { readonly last: number; readonly pieces: readonly Span[] };
    }
  | { readonly kind: "failed"; readonly task: number; readonly severity: Severity }
  | { readonly kind: "throttled"; readonly task: number }
  /** The task could not read the output of this piece. `isCurrent` unless that has since been replaced. */
  | {
      readonly kind: "blockLost";
      readonly task: number;
      readonly stage: number;
      readonly piece: Span | undefined;
      readonly isCurrent: boolean;
    };

/** `outgrown` is a lack of memory for which there is a larger size. */
export type Severity = "passing" | "outgrown" | "resource" | "permanent";

export type Command =
  | { readonly kind: "launch"; readonly task: Launch }
  /** All that these partitions read is done. Say which pieces they are to run as. */
  | { readonly kind: "shape"; readonly stage: number; readonly partitions: readonly number[] }
  /** Slots are idle. Ask the task to hand back the rest of its input. */
  | { readonly kind: "recall"; readonly task: number }
  /** The task's output is now that of its piece. With `endsStage`, no more of the stage is wanted. */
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
  readonly piece: Span;
  readonly attempt: number;
  /** How many memory sizes above its stage's it gets. */
  readonly growth: number;
  /** It is an extra attempt beside one that is slow. */
  readonly isBackup: boolean;
  readonly lane: number;
  readonly lanes: number;
}

/**
 * Why a job failed. For `task` and `throttled`, the event in hand says more. `torn` means that earlier partitions
 * were handed over or counted, and their input has since come out differently.
 */
export type Verdict = "task" | "throttled" | "torn";

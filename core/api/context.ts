import { AsyncLocalStorage } from "node:async_hooks";
import { FanwiseError } from "../errors.ts";
import type { Store } from "../store/store.ts";

export interface TaskContext {
  readonly runId: string;
  readonly stage: number;
  readonly partition: number;
  /** From 0. */
  readonly attempt: number;
  /** Set where the task has a part of the partition that was split off or handed back. No other part has the same. */
  readonly piece?: string;
}

/** What the helpers that callbacks call need to know about where they run. */
export interface Surroundings {
  readonly store: Store;
  /** Absent where the driver's disk is out of reach. */
  readonly cwd?: string;
  /** Absent on the driver. */
  readonly task?: TaskContext;
  /** What the task has added to each accumulator. */
  readonly totals?: Map<string, number>;
  /** Calls of `writeFile` that are under way. */
  readonly writes?: Set<Promise<unknown>>;
}

export const surroundings = new AsyncLocalStorage<Surroundings>();

/** For code that has lost its async context, as a listener may. In a rehearsal, its writes must not be real either. */
export const fallback: { surroundings?: Surroundings } = {};

/** Which run, stage, partition and attempt is calling. */
export function taskContext(): TaskContext {
  const task = surroundings.getStore()?.task;
  if (task) return task;
  throw new FanwiseError("TASK_ONLY", "taskContext() was called on the driver. Call it inside a callback.");
}

import { join } from "node:path";
import type { EarlyLines } from "../logs/task-output.ts";
import { BlockFetcher } from "../blocks/fetch.ts";
import type { BuiltinEnv } from "../builtins/builtin.ts";
import { BUILTINS } from "../builtins/index.ts";
import type { Closure } from "../code/closure.ts";
import { Payloads } from "../code/payloads.ts";
import { Reviver } from "../code/revive.ts";
import { type DuckPool, poolOf } from "../duck/pool.ts";
import { LAMBDA_TIMEOUT_MS_MAX, MIB, PAYLOAD_CACHE_SHARE } from "../limits.ts";
import { operatorBudgetBytes } from "../memory-plan.ts";
import {
  type Attempt,
  emptyMetrics,
  type InputNotes,
  type RunSettings,
  type Task,
  type TaskMetrics,
} from "../messages.ts";
import type { Combiners } from "../operators/combine.ts";
import { type Blame, type Callback, preview } from "../operators/operator.ts";
import { viewOf } from "../run-view.ts";
import { codeFolder } from "../scratch.ts";
import { Workspace } from "../spill/workspace.ts";
import type { Aggregator, Label, Slice } from "../stage.ts";
import { CountingStore } from "../store/counting-store.ts";
import type { Store } from "../store/store.ts";

/** What outlives a task in a worker. */
export interface Host {
  readonly onLine?: EarlyLines;
  readonly store: Store;
  /** A folder for spills that only this worker uses. */
  readonly folder: string;
  /** In place of the budget that follows from the task's memory. Tests make it tiny. */
  readonly budgetBytes?: number;
}

/** The time of one invocation. */
export interface Timing {
  /** In milliseconds, from any start. */
  now(): number;
  /** When the invocation will be ended by force. */
  readonly deadlineMs: number;
  /** Set where the store answers only while the task waits for it, as in a simulation. */
  readonly awaitsLooks?: boolean;
}

/** For an invocation that starts now. */
export function realTiming(leftMs = LAMBDA_TIMEOUT_MS_MAX): Timing {
  return { now: () => performance.now(), deadlineMs: performance.now() + leftMs };
}

/** The state of one invocation. Nothing of it is left for the next. */
export class Runtime implements BuiltinEnv {
  readonly run: RunSettings;
  readonly attempt: Attempt;
  readonly store: CountingStore;
  readonly blocks: BlockFetcher;
  readonly payloads: Payloads;
  readonly reviver = new Reviver();
  readonly workspace: Workspace;
  readonly ducks: DuckPool;
  readonly metrics: TaskMetrics = emptyMetrics();
  readonly notes: InputNotes = {};
  /** Where a fault happened. The innermost operator meets it first, and so has the say. */
  readonly fault: { label?: Label; record?: string; source?: string } = {};
  /** The one of the task's slices that is being read. */
  slice: Slice;

  constructor({ run, attempt, slices }: Task, host: Host) {
    this.slice = slices[0];
    this.run = run;
    this.attempt = attempt;
    this.ducks = poolOf(host);
    this.store = new CountingStore(viewOf(run, host.store));
    this.blocks = new BlockFetcher(this.store, slices);
    this.payloads = new Payloads(this.store, codeFolder(run), attempt.memoryMb * MIB * PAYLOAD_CACHE_SHARE);
    const budgetBytes = host.budgetBytes ?? operatorBudgetBytes(attempt.memoryMb);
    this.workspace = new Workspace(join(host.folder, attempt.name), budgetBytes, this.reviver);
  }

  readonly blame: Blame = (error, record) => {
    this.fault.record ??= preview(record);
    return error;
  };

  revive<T = Callback>(closure: Closure): T {
    if (closure.kind === "literal") return closure.value as T;
    if (closure.kind === "captured") return this.reviver.revive(closure) as T;
    const make = BUILTINS[closure.name] as (env: BuiltinEnv, ...args: unknown[]) => T;
    return make(this, ...closure.args.map((arg) => this.revive(arg)));
  }

  combiners({ create, add, merge }: Aggregator): Combiners {
    return { create: this.revive(create), add: this.revive(add), merge: this.revive(merge) };
  }
}

// The stack, and the runs that it drives and queues.
import { HISTORY_EVENTS_MAX } from "./quotas.ts";

/** What a turn and its choice add to the history, and what each further try at a step adds. */
export const EVENTS_PER_TURN = 7;
export const EVENTS_PER_RETRY = 4;
/** Throttles that one step bears. */
export const STEP_THROTTLES_MAX = 2000;
/** Past this an execution takes no more turns. The rest is for a turn and a last step that are throttled throughout. */
export const EXECUTION_EVENTS_MAX = HISTORY_EVENTS_MAX - 2 * STEP_THROTTLES_MAX * 3 - 500;
/** Of the account's concurrency, for coordinators. The rest is for their tasks. */
export const COORDINATOR_SHARE = 1 / 4;
export const COORDINATOR_MEMORY_MB = 2048;
/** Tasks that a coordinator has in flight. Each takes one of a function's 1,024 descriptors. */
export const COORDINATOR_INVOKES_MAX = 750;
/** Of the account's concurrency, what coordinators leave to gates and triggers. */
export const SPARE_SHARE = 1 / 20;
/** Tasks in flight that a coordinator may have in any case, and so without reading the ledger. */
export const UNASKED_INVOKES_MAX = 2;
/** How long a coordinator trusts the ledger, and how long it keeps to an equal share after a throttle. */
export const LEDGER_KEPT_MS = 5000;
export const FAIR_SHARE_MS = 30_000;
/** Coordinators in a row that may die before the run fails. */
export const COORDINATOR_CRASHES_MAX = 4;
/** A turn is asked to end this long before its function's time is up, and is killed this long before. */
export const TURN_RESERVE_MS = 60_000;
export const TURN_KILL_RESERVE_MS = 5000;
export const GATE_MEMORY_MB = 1024;
export const GATE_TIMEOUT_MS = 120_000;
export const GATE_TRIES_MAX = 8;
/** A waiting run that nothing wakes asks again after this long, for this many days. */
export const QUEUE_SLEEP_S = 3600;
export const QUEUE_DAYS_MAX = 7;
/** After this long, the next gate checks that the holder of a slot still runs. */
export const HOLDER_UNSEEN_MS_MAX = 300_000;
/** Holders that one gate checks. Step Functions describes only some 15 executions a second. */
export const HOLDERS_CHECKED_MAX = 8;
/** The least pause of a gate that lost the race to write the ledger. */
export const LEDGER_PAUSE_MS = 250;
/** How long a gate trusts what it was told of the account's concurrency. */
export const QUOTA_KEPT_MS = 300_000;
/** Tries at one request to Step Functions, which throttles bursts. */
export const SFN_ATTEMPTS_MAX = 8;
/** Of an error's message in an execution's state, and in its event. */
export const RUN_ERROR_LENGTH_MAX = 4000;

/** How deep the node_modules of a function may nest. */
export const PACKAGE_NESTING_MAX = 16;
/** How long scratch and unfinished uploads of a run that never cleaned up stay in the bucket. */
export const SCRATCH_DAYS = 7;
/** A trigger's function makes a few requests. Less memory would also mean less CPU, and a slow start. */
export const TRIGGER_MEMORY_MB = 512;
export const TRIGGER_TIMEOUT_MS = 120_000;

/** What a driver and the task handler say to each other, as JSON. A change here needs a new protocol version. */
import type { Payload } from "./code/closure.ts";
import type { ErrorCode } from "./errors.ts";
import type { Trigger } from "./runs/record.ts";
import type { BlockRef, Label, Slice, StageCode } from "./stage.ts";
import type { Staged } from "./store/store.ts";

export type Request = { readonly protocol: number } & (
  | { readonly kind: "task"; readonly task: Task }
  | { readonly kind: "probe" }
  /** A request too large for Lambda. */
  | { readonly kind: "stored"; readonly url: string }
);

export type Reply =
  | ({ readonly kind: "done"; readonly result: TaskResult; readonly metrics: TaskMetrics } & ForLog)
  | ({ readonly kind: "failed"; readonly failure: TaskFailure; readonly metrics: TaskMetrics } & ForLog)
  | { readonly kind: "probed"; readonly protocol: number; readonly node: string; readonly duckdb: string }
  /** A reply too large for Lambda. */
  | { readonly kind: "stored"; readonly url: string };

export interface ForLog {
  readonly printed?: Printed;
  /** The names of the environment variables that `secret()` has read. */
  readonly secrets?: readonly string[];
}

/** The lines that a task printed, and gaps where some are left out. A gap has a count, if that is known. */
export type Printed = readonly (string | { readonly dropped?: number })[];

/** A local worker also sends a task's first lines one by one, in case it dies before it replies. */
export interface LineMessage {
  readonly line: Printed[number];
}

/** How a local worker wraps its reply. After its last, the worker must be ended. */
export interface WorkerMessage {
  readonly payload: string;
  readonly isLast: boolean;
}

export interface Task {
  readonly run: RunSettings;
  /** A large stage is stored once, as JSON. */
  readonly stage: StageCode | { readonly stored: Payload };
  /** Read one after another into one output. Usually there is one: a whole partition. */
  readonly slices: readonly Slice[];
  readonly attempt: Attempt;
}

export interface RunSettings {
  readonly id: string;
  /** The folder or prefix under which the run keeps its scratch. */
  readonly store: string;
  readonly pack: boolean;
  /** The driver's folder, for relative paths in callbacks. Absent where tasks cannot see its disk. */
  readonly cwd?: string;
  readonly trigger?: Trigger;
  /** What the job writes goes to its scratch. */
  readonly isRehearsal?: boolean;
}

export interface Attempt {
  /** From 0. */
  readonly number: number;
  /** Random, so that attempts which overlap never write to one key. */
  readonly name: string;
  readonly memoryMb: number;
  /** At most `lanes` tasks of a stage run at once, each in a lane of its own. They share a rate limit by it. */
  readonly lane: number;
  readonly lanes: number;
  /** Where its slices are not the start of their first partition: their place in it, as letters that sort so. */
  readonly piece?: string;
  /** Set if the task may stop early. */
  readonly handBack?: HandBackTerms;
  /** The task stores its reply here too, for a driver that takes over while it runs. */
  readonly replyUrl?: string;
  /** A large output by hash is to have this many buckets for each reducer. */
  readonly fan?: { readonly buckets: number; readonly afterBytes: number };
}

export interface HandBackTerms {
  /** The driver asks for the rest of the input by making this object. Without it, only the time limit stops the task. */
  readonly recallUrl?: string;
  /** The least work that is worth an invocation of its own. */
  readonly pieceMsMin: number;
  /** The same in records made, for a task whose time goes into making them. */
  readonly pieceRecordsMin: number;
  /** It may stop unasked if its first records make far more than the next. */
  readonly mayBeUneven?: boolean;
  /** Stop after this many records, whatever the time. */
  readonly afterRecords?: number;
}

/** A place in a task's input: in one of the units that `unitsOf` gives, and there before a record. */
export interface Position {
  readonly unit: number;
  /** Counted from the start of the unit's whole input, as a stretch is. Absent at the start of the unit. */
  readonly record?: number;
  /** For a file, in place of `record`: a split may start here. */
  readonly byte?: number;
}

/** What a task left undone. */
export interface Rest {
  readonly start: Position;
  /** A guess at the time that one task would need for it. */
  readonly ms: number;
  /** How many pieces would each be worth an invocation. */
  readonly pieces: number;
  /** Its first records made far more than the next. */
  readonly isUneven: boolean;
  /** The task stopped for the time limit. */
  readonly isLate?: boolean;
  /** In order. They divide that time about evenly. Some may be the same, or the same as `start`. */
  readonly cuts: readonly Position[];
}

export interface TaskResult {
  /** One for each reducer that got records. For a `result` output, one if it was too large for `frames`. */
  readonly blocks?: readonly BlockRef[];
  /** If set, the blocks are those of buckets, this many for each reducer. */
  readonly fan?: number;
  /** If set, the result is that of the input before `rest.start`. */
  readonly rest?: Rest;
  /** Base64. */
  readonly frames?: string;
  /** Of a `result` output: its records, and the least that they will take of the driver's heap. */
  readonly decoded?: { readonly records: number; readonly heapBytes: number };
  readonly files?: readonly StagedFile[];
  /** Of a shuffle of pairs that combines none. */
  readonly heavyKeys?: readonly HeavyKey[];
  readonly accumulators?: readonly (readonly [name: string, amount: string])[];
  readonly notes?: InputNotes;
}

/** What a task's files held that the user should hear of. */
export interface InputNotes {
  /** The first file with a line that was taken for Windows-1252. */
  western?: string;
  /** `jsonLines` left a malformed line out. */
  hasBadRows?: true;
}

export interface HeavyKey {
  readonly hash: number;
  /** A short form, for people. */
  readonly text: string;
  /** An estimate. */
  readonly records: number;
}

export interface StagedFile extends Staged {
  /** Ids of the classes whose instances it holds. */
  readonly classes?: readonly string[];
  /** Only of a table's file. */
  readonly rows?: number;
}

export interface TaskFailure {
  readonly name: string;
  readonly message: string;
  readonly stack: string;
  readonly code?: ErrorCode;
  /** The operator that was running. */
  readonly label?: Label;
  /** The one that was being read. */
  readonly partition?: number;
  /** The task found that out for itself, as DuckDB does. */
  readonly isOutOfMemory?: boolean;
  readonly input?: string;
  readonly logUrl?: string;
  /** With `BLOCK_LOST`: the object that was missing or damaged. */
  readonly lostUrl?: string;
}

export interface Flow {
  records: number;
  bytes: number;
}

export interface TaskMetrics {
  input: Flow;
  shuffleRead: Flow;
  shuffleWrite: Flow;
  /** Persisted partitions, which are neither input nor shuffle. */
  cacheRead: Flow;
  cacheWrite: Flow;
  /** Before any map-side combine. */
  recordsOut: number;
  spilledBytes: number;
  peakMemoryBytes: number;
  requests: { get: number; put: number; list: number };
}

export function emptyMetrics(): TaskMetrics {
  const flow = (): Flow => ({ records: 0, bytes: 0 });
  return {
    input: flow(),
    shuffleRead: flow(),
    shuffleWrite: flow(),
    cacheRead: flow(),
    cacheWrite: flow(),
    recordsOut: 0,
    spilledBytes: 0,
    peakMemoryBytes: 0,
    requests: { get: 0, put: 0, list: 0 },
  };
}

/** Tells a local worker that SQL is coming. It has no reply. */
export interface WarmMessage {
  readonly memoryMb: number;
}

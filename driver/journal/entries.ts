/** What a journal holds. A change here needs a new `JOURNAL_VERSION`, and a fixture. */
import type { ErrorCode } from "../../core/errors.ts";
import type { TaskFailure, TaskResult } from "../../core/messages.ts";
import type { Written } from "../catalog/write.ts";
import type { Spent } from "../report/meter.ts";
import type { Failure, TaskReport } from "../report/report.ts";

export const JOURNAL_VERSION = 1;

/** The first line of a segment. Each further line is an entry. */
export interface Header {
  readonly version: number;
  /** Random, so that no two drivers write the same bytes. */
  readonly writer: string;
  /** Since 1970, or on a simulation's clock. */
  readonly atMs: number;
  /** By all drivers so far. */
  readonly spent?: Spent;
}

export type Entry =
  /** A driver's first entry. Plans depend on `concurrency`, so later drivers keep the first one's. */
  | { readonly kind: "driver"; readonly concurrency?: number; readonly isCoordinator: boolean }
  /** An action. */
  | BegunEntry
  | { readonly kind: "ended"; readonly id: string; readonly isOk: boolean }
  /** Something that the driver looked up, such as a listing. */
  | { readonly kind: "seen"; readonly id: string; readonly value: unknown; readonly scope?: Scope }
  /** What came in place of that, or of a stage's output. */
  | { readonly kind: "error"; readonly id: string; readonly error: StoredError; readonly scope?: Scope }
  /** Bytes of an input that planning read, in base64. */
  | {
      readonly kind: "read";
      readonly id: string;
      readonly chunks: readonly string[];
      readonly isWhole: boolean;
    }
  | OnceEntry
  | AttemptEntry
  | WriteEntry
  /** The driver left the run to the next one, with the attempts that were still running. */
  | { readonly kind: "paused" }
  /** `fatal` is the id of the error that ended the run. With `clears`, its scratch is then removed. */
  | { readonly kind: "end"; readonly fatal?: string; readonly clears: boolean };

/** The calls of `fw.once` that something happened inside of. */
export type Scope = readonly string[];

export interface BegunEntry {
  readonly kind: "begun";
  readonly id: string;
  /** The call, for messages. */
  readonly name: string;
  /** From the start of the body. */
  readonly atMs: number;
  readonly scope?: Scope;
}

export interface OnceEntry {
  readonly kind: "once";
  readonly name: string;
  /** A frame of one record, in base64. */
  readonly frame: string;
  readonly isPromise: boolean;
  readonly scope?: Scope;
}

export interface StoredError {
  readonly code: ErrorCode;
  readonly message: string;
  /** Of a task. */
  readonly failure?: Failure;
}

export interface AttemptEntry {
  readonly kind: "attempt";
  /** The same for tasks that run the same code on the same input. */
  readonly key: string;
  readonly name: string;
  /** The request for a stage's output that it served. It starts with the id of its action, and a slash. */
  readonly job: string;
  /** Absent for a reply that was found in the store. With the status `running`, its reply will be stored. */
  readonly report?: TaskReport;
  readonly result?: TaskResult;
  /** With `result.rest`: the slots that could take a piece of it. */
  readonly idle?: number;
  /** Its blocks are a shuffle's or a persisted partition's, so the driver does not read them. */
  readonly isParent?: boolean;
  readonly failure?: TaskFailure;
}

/** `begun` is stored before any file is staged, `sealed` before any is published, and `dropped` before any is discarded. */
export interface WriteEntry {
  readonly kind: "write";
  /** Of its action. */
  readonly id: string;
  readonly state: "begun" | "sealed" | "done" | "dropped";
  readonly folder: string;
  readonly commitId: string;
  /** With `sealed`. */
  readonly written?: Written;
}

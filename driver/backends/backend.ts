import type { Printed } from "../../core/messages.ts";

/** Where tasks run. A backend only invokes: it neither retries nor reads what it carries. */
export interface Backend {
  /** Tasks at once, when the user names no number. */
  readonly concurrency: number;
  /** Memory for each task, when the user names no size. */
  readonly memoryMb: number;
  /** Whether tasks can open the driver's files. */
  readonly sharesDisk: boolean;
  readonly architecture: "x86_64" | "arm64";
  /** About what it takes to start a task and to store its output, whatever its size. */
  readonly invokeMs: number;
  /** Set where all tasks share this many processors. */
  readonly cores?: number;
  /** Set where the account has limits that only throttling shows. Tasks in flight then start low and grow. */
  readonly mayThrottle?: boolean;

  /** The size that a task which needs `memoryMb` gets and pays for. Throws `BAD_OPTION` if none will do. */
  sizeFor(memoryMb: number): number;

  /** The size for a task that ran out of `memoryMb`, if there is a larger one. */
  nextSize?(memoryMb: number): number | undefined;

  /** Runs the task handler once, on a JSON payload. Never rejects. */
  invoke(payload: string, options: InvokeOptions): Promise<Outcome>;

  /** A hint that tasks will soon need DuckDB. */
  expectSql?(): void;

  close(): Promise<void>;
}

export interface InvokeOptions {
  /** A size that `sizeFor` gave. */
  readonly memoryMb: number;
  /** The driver no longer wants the reply. The task may run on regardless. */
  readonly signal: AbortSignal;
}

export type Outcome =
  /** The handler returned this JSON. */
  | { readonly kind: "reply"; readonly payload: string }
  /** The task did not start, and may be offered again without spending an attempt. */
  | { readonly kind: "throttled"; readonly message: string }
  /** No reply came, but the task may have run, and may still be running. */
  | {
      readonly kind: "lost";
      readonly cause: LossCause;
      readonly message: string;
      readonly logUrl?: string;
      readonly printed?: Printed;
    }
  /** Trying again cannot help. The message names the remedy. */
  | { readonly kind: "refused"; readonly message: string };

export type LossCause = "OutOfMemory" | "Timeout" | "WorkerExited" | "ReplyLost";

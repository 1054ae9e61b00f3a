import { availableParallelism } from "node:os";
import { FanwiseError } from "../../core/errors.ts";
import {
  LAMBDA_MEMORY_MB_MAX,
  LAMBDA_MEMORY_MB_MIN,
  LAMBDA_PAYLOAD_BYTES_MAX,
  TASK_MEMORY_MB_DEFAULT,
} from "../../core/limits.ts";
import type { Backend, InvokeOptions, Outcome } from "./backend.ts";
import { claimHeadStart } from "./head-start.ts";
import { Worker } from "./local-worker.ts";
import { forkWorker } from "./worker-process.ts";

/** Runs tasks in a warm pool of child processes, under Lambda's rules. */
export class LocalBackend implements Backend {
  readonly concurrency = availableParallelism();
  readonly memoryMb = TASK_MEMORY_MB_DEFAULT;
  readonly sharesDisk = true;
  readonly architecture = "x86_64";
  readonly cores = availableParallelism();
  readonly invokeMs = 20;
  readonly #workers = new Set<Worker>();
  /** Copied now, so that a worker that starts late is like the others. */
  readonly #environment = { ...process.env };
  #closed = false;

  /** Starts workers now, so that they load while the driver does. */
  warm(count: number, memoryMb: number): void {
    while (this.#workers.size < Math.min(count, this.concurrency)) this.#start(memoryMb);
  }

  expectSql(): void {
    for (const worker of this.#workers) worker.expectSql();
  }

  sizeFor(memoryMb: number): number {
    return checkLambdaSize(memoryMb);
  }

  async invoke(payload: string, { memoryMb, signal }: InvokeOptions): Promise<Outcome> {
    if (this.#closed || signal.aborted)
      return { kind: "lost", cause: "ReplyLost", message: "The driver stopped waiting." };
    if (Buffer.byteLength(payload) > LAMBDA_PAYLOAD_BYTES_MAX) {
      return {
        kind: "refused",
        message: `A request is over Lambda's limit of ${LAMBDA_PAYLOAD_BYTES_MAX} bytes.`,
      };
    }
    const idle = [...this.#workers].filter((worker) => worker.isIdle);
    const fitting = idle.find((worker) => worker.memoryMb === memoryMb);
    // A worker of another size gives up its place, so that the pool never outgrows the tasks in flight.
    if (fitting === undefined) idle[0]?.end();
    return (fitting ?? this.#start(memoryMb)).run(payload, signal);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const worker of this.#workers) worker.end();
    await Promise.all([...this.#workers].map(({ ended }) => ended));
  }

  #start(memoryMb: number): Worker {
    const worker = new Worker(claimHeadStart(memoryMb) ?? forkWorker(memoryMb, this.#environment));
    this.#workers.add(worker);
    void worker.ended.then(() => this.#workers.delete(worker));
    return worker;
  }
}

export function checkLambdaSize(memoryMb: number): number {
  if (memoryMb >= LAMBDA_MEMORY_MB_MIN && memoryMb <= LAMBDA_MEMORY_MB_MAX) return memoryMb;
  throw new FanwiseError(
    "BAD_OPTION",
    `A task's memory must be from ${LAMBDA_MEMORY_MB_MIN} to ${LAMBDA_MEMORY_MB_MAX} MB, as on Lambda, but ${memoryMb} was asked for.`,
  );
}

import { poolOf } from "../../core/duck/pool.ts";
import { TASK_MEMORY_MB_DEFAULT } from "../../core/limits.ts";
import type { Request } from "../../core/messages.ts";
import { handle } from "../../core/task/handle.ts";
import type { Host } from "../../core/task/runtime.ts";
import type { Backend, Outcome } from "./backend.ts";
import { checkLambdaSize } from "./local.ts";

/** Runs the task handler in the caller's process. Tasks still travel as JSON, so what could not is refused here too. */
export class InProcessBackend implements Backend {
  /** Fixed, so that a test has the same partitions on every machine. */
  readonly concurrency = 2;
  readonly memoryMb = TASK_MEMORY_MB_DEFAULT;
  readonly sharesDisk = true;
  readonly architecture = "x86_64";
  /** Tasks share one thread, so spreading their work seldom pays. */
  readonly invokeMs = 200;
  readonly #host: Host;
  readonly #running = new Set<Promise<unknown>>();

  constructor(host: Host) {
    this.#host = host;
  }

  sizeFor(memoryMb: number): number {
    return checkLambdaSize(memoryMb);
  }

  async invoke(payload: string): Promise<Outcome> {
    const reply = handle(JSON.parse(payload) as Request, this.#host);
    this.#running.add(reply);
    try {
      return { kind: "reply", payload: JSON.stringify(await reply) };
    } finally {
      this.#running.delete(reply);
    }
  }

  /** A task in this process cannot be stopped, only waited for. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#running);
    await poolOf(this.#host).close();
  }
}

/** Runs the real task handler, on real data, in simulated time. */
import { AsyncLocalStorage } from "node:async_hooks";
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { poolOf } from "../core/duck/pool.ts";
import { MIB } from "../core/limits.ts";
import type { Reply, Request, Task } from "../core/messages.ts";
import type { Store } from "../core/store/store.ts";
import { handle } from "../core/task/handle.ts";
import type { Host } from "../core/task/runtime.ts";
import type { Invocation } from "./invocation.ts";
import type { Tasks } from "./lambda.ts";
import { RemoteStore } from "./remote-store.ts";

const running = new AsyncLocalStorage<Invocation>();

// A callback travels as its source, so `spend` and `occupy` can reach the invocation only through a global.
Reflect.set(globalThis, Symbol.for("fanwise.invocation"), running);

function current(): Invocation | undefined {
  return (
    Reflect.get(globalThis, Symbol.for("fanwise.invocation")) as typeof running | undefined
  )?.getStore();
}

/** For a callback: it takes this long, in simulated time. Outside a simulation it does nothing. */
export function spend(ms: number): void {
  current()?.compute(ms);
}

/** For a callback: its task needs this much memory, and is killed if it has less. */
export function occupy(mb: number): void {
  current()?.occupy(mb);
}

export class RealTasks implements Tasks {
  /** One for all environments, as each would otherwise open a DuckDB of its own. */
  private readonly host: Host;

  constructor(budgetBytes: number | undefined) {
    this.host = {
      folder: join(tmpdir(), `fanwise-simulator-${randomUUID()}`),
      budgetBytes,
      get store(): Store {
        const invocation = running.getStore() as Invocation;
        return new RemoteStore(invocation.world.objects, invocation);
      },
    };
  }

  async run(request: Request, _: Task, invocation: Invocation): Promise<Reply> {
    const { taskMs, recordNs, byteNs } = invocation.world.model;
    invocation.compute(taskMs);
    const reply = await running.run(invocation, () => handle(request, this.host, invocation));
    if (!("metrics" in reply)) return reply;
    const { input, shuffleRead, shuffleWrite, cacheRead, cacheWrite } = reply.metrics;
    for (const { records, bytes } of [input, shuffleRead, shuffleWrite, cacheRead, cacheWrite])
      invocation.compute((records * recordNs + bytes * byteNs) / 1e6);
    // The size of this process would differ from run to run.
    reply.metrics.peakMemoryBytes = invocation.peakMb * MIB;
    return reply;
  }

  async close(): Promise<void> {
    await poolOf(this.host).close();
    rmSync(this.host.folder, { recursive: true, force: true });
  }
}

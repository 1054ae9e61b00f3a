/** Runs the real task handler, on real data, in simulated time. */
import { AsyncLocalStorage } from "node:async_hooks";
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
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

/** Linux answers every write to it with ENOSPC. */
const FULL_DISK = "/dev/full";
export const canFillDisk = existsSync(FULL_DISK);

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

/** For a callback: a number from 0 to 1 that differs each time its task is run. */
export function randomShare(): number {
  return current()?.random.next() ?? Math.random();
}

export class RealTasks implements Tasks {
  /** One for all environments, as each would otherwise open a DuckDB of its own. */
  private readonly host: Host;
  private readonly folder = join(tmpdir(), `fanwise-simulator-${randomUUID()}`);
  /** Apart, since an attempt and its duplicate have one name. */
  private readonly disks = new WeakMap<Invocation, string>();
  private started = 0;

  constructor(budgetBytes: number | undefined) {
    const { folder, disks } = this;
    this.host = {
      budgetBytes,
      get folder(): string {
        return disks.get(running.getStore() as Invocation) ?? folder;
      },
      get store(): Store {
        const invocation = running.getStore() as Invocation;
        return invocation.world.storeFor(invocation);
      },
    };
  }

  async run(request: Request, task: Task, invocation: Invocation): Promise<Reply> {
    const { taskMs, recordNs, byteNs } = invocation.world.model;
    const disk = join(this.folder, String(this.started++));
    this.disks.set(invocation, disk);
    if (canFillDisk && invocation.meets("fullDisk")) {
      const spills = join(disk, task.attempt.name);
      mkdirSync(spills, { recursive: true });
      symlinkSync(FULL_DISK, join(spills, String(invocation.random.below(2))));
    }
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
    rmSync(this.folder, { recursive: true, force: true });
  }
}

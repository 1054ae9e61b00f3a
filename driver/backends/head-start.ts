/**
 * Workers that start before the driver has loaded, on the cores that would else be idle. They rest on a glance at the
 * command line, so the backend takes only those that fit, and the others end with the process.
 */
import { availableParallelism } from "node:os";
import { TASK_MEMORY_MB_DEFAULT } from "../../core/limits.ts";
import { forkWorker, isRunning, type WorkerProcess } from "./worker-process.ts";

/** With one of these, tasks run elsewhere, at another size, or not at all. */
const OTHERWISE = /^(--(backend|detach|memory|explain|help|version)\b|-[hV]$)/;

let offered: WorkerProcess[] = [];

/** How many workers of the usual size a command will want. `words` follow the program's name. */
export function workersWanted(words: readonly string[], cores = availableParallelism()): number {
  if (!["run", "sql"].includes(words[0]) || words.some((word) => OTHERWISE.test(word))) return 0;
  const given = /(?:^|\0)--concurrency[=\0](\d+)(?:\0|$)/.exec(words.join("\0"))?.[1];
  return Math.min(cores, Number(given ?? cores));
}

export function startAhead(count: number): WorkerProcess[] {
  const started: WorkerProcess[] = [];
  process.once("exit", () => started.forEach(({ child }) => child.kill("SIGKILL")));
  try {
    while (started.length < count) {
      const worker = forkWorker(TASK_MEMORY_MB_DEFAULT, process.env);
      worker.child.on("error", () => undefined);
      started.push(worker);
    }
  } catch {
    // The backend will meet the same fault, and can report it.
  }
  return started;
}

/** The launcher is a bundle of its own, so its list must be handed to the driver's copy of this module. */
export function offerHeadStart(started: WorkerProcess[]): void {
  offered = started;
}

export function claimHeadStart(memoryMb: number): WorkerProcess | undefined {
  // One that has already ended would never say so again.
  const at = offered.findIndex((worker) => worker.memoryMb === memoryMb && isRunning(worker.child));
  return at < 0 ? undefined : offered.splice(at, 1)[0];
}

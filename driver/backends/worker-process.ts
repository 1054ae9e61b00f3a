/** Starts a local worker's process. The command line does so before it loads the driver, so this imports little. */
import { type ChildProcess, fork } from "node:child_process";
import { existsSync } from "node:fs";
import type { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FanwiseError } from "../../core/errors.ts";
import { heapFlags } from "../../core/memory-plan.ts";
import { taskHandlerFolder } from "../../core/package-root.ts";
import { isLiveTerminal } from "../terminal.ts";

export interface WorkerProcess {
  readonly child: ChildProcess;
  /** Its own, as a Lambda sandbox has. It is made when the backend takes the worker, and can see to its removal. */
  readonly folder: string;
  readonly memoryMb: number;
}

export function forkWorker(memoryMb: number, environment: NodeJS.ProcessEnv): WorkerProcess {
  const handler = join(taskHandlerFolder(), "worker.js");
  if (!existsSync(handler))
    throw new FanwiseError("CANNOT_INVOKE", `${handler} is missing. Run \`npm run build\` in fanwise.`);
  const folder = join(tmpdir(), `fanwise-worker-${Math.random().toString(36).slice(2)}`);
  const child = fork(handler, {
    execArgv: heapFlags(memoryMb),
    env: { ...environment, NODE_OPTIONS: undefined, TZ: "UTC", TMPDIR: folder, TMP: folder, TEMP: folder },
    // Standard output is for the job's result, so what callbacks print goes to standard error. On a terminal it
    // goes through the driver, which moves the progress bars out of its way.
    stdio: ["ignore", isLiveTerminal() ? "pipe" : 2, "pipe", "ipc"],
  });
  keepAlive(child, false);
  return { child, folder, memoryMb };
}

export function isRunning(child: ChildProcess): boolean {
  return child.pid !== undefined && child.exitCode === null && child.signalCode === null;
}

/** A running task's timer keeps the driver alive. An idle worker must not. */
export function keepAlive(child: ChildProcess, keeps: boolean): void {
  for (const handle of [child, child.channel, child.stdout as Socket | null, child.stderr as Socket | null])
    handle?.[keeps ? "ref" : "unref"]();
}

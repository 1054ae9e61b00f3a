/** The task function. Lambda calls `handler`, and so does the local backend's worker. */
import { existsSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { poolOf } from "../../core/duck/pool.ts";
import type { EarlyLines } from "../../core/logs/task-output.ts";
import type { Reply, Request } from "../../core/messages.ts";
import { openStore } from "../../core/store/open.ts";
import { handle } from "../../core/task/handle.ts";
import { type Host, realTiming } from "../../core/task/runtime.ts";
import { installQuickSplit } from "./quick-split.ts";
import { withTunedV8 } from "./v8-tuning.ts";

// Clients are kept between invocations.
const host: Host = {
  store: openStore(),
  folder: join(tmpdir(), `fanwise-spill-${process.pid}`),
  onLine: (line) => onLine?.(line),
};
let onLine: EarlyLines | undefined;
// Deep pipelines would push the user's own frames out of the default ten.
Error.stackTraceLimit = 30;
installQuickSplit();
clearSpills();

export function handler(request: Request, context?: { getRemainingTimeInMillis?(): number }): Promise<Reply> {
  return withTunedV8(() => handle(request, host, realTiming(context?.getRemainingTimeInMillis?.())));
}

/** For a local worker, which is told while the driver still plans. */
export function warmDuck(memoryMb: number): void {
  poolOf(host).warm(memoryMb);
}

/** For a local worker, whose output would otherwise die with it. */
export function hearLines(listener: EarlyLines): void {
  onLine = listener;
}

/** Lambda keeps the disk of a process that it killed, and starts another on it. */
function clearSpills(): void {
  for (const name of existsSync(tmpdir()) ? readdirSync(tmpdir()) : []) {
    const owner = /^fanwise-spill-(\d+)$/.exec(name)?.[1];
    if (owner !== undefined && !isAnotherProcess(Number(owner))) {
      rmSync(join(tmpdir(), name), { recursive: true, force: true });
    }
  }
}

function isAnotherProcess(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

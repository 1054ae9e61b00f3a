/**
 * The coordinator function. Each turn has a process of its own, so that nothing which a job's body leaves behind
 * (timers, promises that never settle, changed globals) meets another run in a warm environment.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import type { Progress, TurnStep } from "../../core/cloud/steps.ts";
import { TURN_KILL_RESERVE_MS, TURN_RESERVE_MS } from "../../core/limits.ts";
import type { TurnOrder, TurnReply } from "./turn.ts";

const DRIVER_FOLDER = join(import.meta.dirname, "driver");

export async function handler(
  step: TurnStep,
  context: { getRemainingTimeInMillis(): number },
): Promise<Progress> {
  const remainingMs = context.getRemainingTimeInMillis();
  const turnMs = Math.max(remainingMs / 2, remainingMs - TURN_RESERVE_MS);
  const folder = mkdtempSync(join(tmpdir(), "fanwise-turn-"));
  const child = fork(join(DRIVER_FOLDER, "turn.js"), {
    cwd: folder,
    // A group of its own, which holds whatever the body starts.
    detached: true,
    execArgv: [],
    stdio: ["ignore", "pipe", "pipe", "ipc"],
    env: {
      ...process.env,
      TZ: "UTC",
      TMPDIR: folder,
      NODE_PATH: [DRIVER_FOLDER, process.env.NODE_PATH ?? []].flat().join(delimiter),
    },
  });
  // Through the runtime's console, each line gets the invocation's id.
  for (const input of [child.stdout, child.stderr])
    if (input) createInterface({ input }).on("line", (line) => console.log(line));
  const killGroup = (): void => {
    try {
      if (child.pid !== undefined) process.kill(-child.pid, "SIGKILL");
    } catch {
      // All of it has ended.
    }
  };

  let reply: TurnReply | undefined;
  child.on("message", (message: { turn?: TurnReply } | null) => (reply ??= message?.turn));
  const timer = setTimeout(() => {
    reply ??= { crash: "The job's body kept the coordinator busy past its time. Move long work into tasks." };
    killGroup();
  }, remainingMs - TURN_KILL_RESERVE_MS);
  try {
    child.send({ step, turnMs } satisfies TurnOrder, () => undefined);
    // Its last lines and its reply may come after its exit. A daemon that it started may hold the pipes for ever.
    const closed = once(child, "close").catch(() => undefined);
    const [code, signal] = await once(child, "exit");
    killGroup();
    await Promise.race([closed, sleep(TURN_KILL_RESERVE_MS / 2, undefined, { ref: false })]);
    if (reply && "progress" in reply) return reply.progress;
    throw new Error(reply?.crash ?? explainExit(code as number | null, signal as string | null));
  } finally {
    clearTimeout(timer);
    killGroup();
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

function explainExit(code: number | null, signal: string | null): string {
  return signal === null
    ? `The driver exited with code ${code}. A job's body must return or throw, and not call process.exit().`
    : `The driver was ended by ${signal}, most likely for want of memory. Collect less, or write it to S3.`;
}

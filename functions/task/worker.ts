/** Stands in for Lambda's runtime in a child process: one JSON request at a time in, one JSON reply out. */
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { maskedFailure } from "../../core/logs/secrets.ts";
import {
  emptyMetrics,
  type LineMessage,
  type Printed,
  type Reply,
  type Request,
  type WarmMessage,
  type WorkerMessage,
} from "../../core/messages.ts";
import { failureOf } from "../../core/task/run-task.ts";
import { handler, hearLines, warmDuck } from "./index.ts";

let busy = false;
/** The first lines of the task in hand. */
let printed: Printed[number][] = [];

function send(reply: Reply, isLast: boolean): void {
  busy = false;
  process.channel?.ref();
  process.send?.({ payload: JSON.stringify(reply), isLast } satisfies WorkerMessage, () => undefined);
}

/** The task's state is beyond repair, so the driver is told to end this process. */
function crash(error: unknown): void {
  if (busy)
    send(
      { kind: "failed", failure: maskedFailure(failureOf(error)), metrics: emptyMetrics(), printed },
      true,
    );
  else {
    console.error(
      `Warning: something that a callback did not await failed after its task had ended: ${failureOf(error).message}`,
    );
    process.exit(1);
  }
}

/** `afterTask` is told what kind of task has been done, before the driver hears of it and may end this process. */
export function serve(afterTask: (kind: string) => void): void {
  const folder = tmpdir();
  // The driver has made it by then.
  process.once("message", () => process.chdir(folder));
  hearLines((line) => {
    printed.push(line);
    process.send?.({ line } satisfies LineMessage, () => undefined);
  });
  process.on("message", (payload: string | WarmMessage) => {
    if (typeof payload !== "string") return warmDuck(payload.memoryMb);
    [busy, printed] = [true, []];
    // With the channel not counted, a callback that waits on nothing empties the event loop.
    process.channel?.unref();
    const request = JSON.parse(payload) as Request;
    handler(request).then((reply) => {
      if (reply.kind === "done") afterTask(kindOf(request));
      send(reply, false);
    }, crash);
  });
  process.on("beforeExit", () => {
    if (busy) crash(new Error("A callback awaits a promise that nothing will ever settle."));
  });
  process.on("uncaughtException", crash);
  // Ctrl-C reaches the whole process group. The driver decides what it means.
  process.on("SIGINT", () => undefined);
  process.on("disconnect", () => {
    rmSync(folder, { recursive: true, force: true });
    process.exit();
  });
}

function kindOf(request: Request): string {
  const stage = request.kind === "task" ? request.task.stage : undefined;
  return stage && "root" in stage ? `${stage.root.kind} to ${stage.output.kind}` : "stored";
}

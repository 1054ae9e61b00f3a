import type { ChildProcess } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { FILE_CLEAR_RETRIES, LAMBDA_TIMEOUT_MS_MAX } from "../../core/limits.ts";
import { printOwn } from "../../core/logs/capture.ts";
import type { LineMessage, Printed, WarmMessage, WorkerMessage } from "../../core/messages.ts";
import type { Outcome } from "./backend.ts";
import { guard } from "./orphan-guard.ts";
import { keepAlive, type WorkerProcess } from "./worker-process.ts";

type Loss = Outcome & { kind: "lost" };

/** How V8 starts its last words when the heap is full. */
const OUT_OF_MEMORY =
  /\s*(<--- Last few GCs --->|FATAL ERROR: .*heap out of memory|#\s*# Fatal (JavaScript|javascript) (OOM|invalid size))/;
/** A process that a callback started may hold the worker's standard error open. */
const LAST_WORDS_MS = 200;

/** One child process that runs the task handler, with a folder of its own, as a Lambda sandbox has. */
export class Worker {
  readonly memoryMb: number;
  /** Resolves once the process and its folder are gone. */
  readonly ended: Promise<void>;
  readonly #child: ChildProcess;
  /** Until its first task, it sees for itself if the driver dies. */
  #guard: (() => void) | undefined;
  #answer: ((outcome: Outcome) => void) | undefined;
  #stopped: Loss | undefined;
  /** The first lines of the task in hand. */
  #printed: Printed[number][] = [];
  #isEnding = false;
  #isOutOfMemory = false;

  constructor({ child, folder, memoryMb }: WorkerProcess) {
    try {
      mkdirSync(folder, { mode: 0o700 });
    } catch (error) {
      child.kill("SIGKILL");
      throw error;
    }
    this.memoryMb = memoryMb;
    this.#child = child;
    this.#guard = () => guard(child, folder);
    this.#child.stdout?.on("data", printOwn);
    this.#child.stderr?.on("data", (chunk: Buffer) => this.#relay(chunk));
    this.#child.on("message", ({ payload, isLast, line }: Partial<WorkerMessage & LineMessage>) => {
      if (line !== undefined) this.#printed.push(line);
      if (typeof payload !== "string") return;
      if (isLast) this.end();
      this.#answer?.({ kind: "reply", payload });
    });
    this.ended = this.#exit().then((how) => {
      rmSync(folder, { recursive: true, force: true, maxRetries: FILE_CLEAR_RETRIES });
      const printed = this.#printed.length > 0 ? this.#printed : undefined;
      this.#answer?.({ ...(this.#stopped ?? this.#loss(how)), printed });
    });
  }

  get isIdle(): boolean {
    return this.#answer === undefined && !this.#isEnding;
  }

  run(payload: string, signal: AbortSignal): Promise<Outcome> {
    return new Promise((resolve) => {
      const stop = (cause: "Timeout" | "ReplyLost", message: string): void => {
        // The answer waits for the exit, after which the task writes nothing more.
        this.#stopped ??= { kind: "lost", cause, message };
        this.end();
      };
      const abandon = (): void => stop("ReplyLost", "The driver stopped waiting.");
      const timer = setTimeout(() => {
        stop(
          "Timeout",
          `The task ran for ${LAMBDA_TIMEOUT_MS_MAX / 60_000} minutes, which is Lambda's limit. Use more partitions.`,
        );
      }, LAMBDA_TIMEOUT_MS_MAX);
      signal.addEventListener("abort", abandon);
      this.#answer = (outcome) => {
        clearTimeout(timer);
        signal.removeEventListener("abort", abandon);
        [this.#answer, this.#printed] = [undefined, []];
        resolve(outcome);
      };
      // If the process is gone, its exit says so.
      this.#child.send(payload, () => undefined);
      // After that, so that the task does not wait for it.
      this.#guard?.();
      this.#guard = undefined;
    });
  }

  expectSql(): void {
    if (this.isIdle) this.#child.send({ memoryMb: this.memoryMb } satisfies WarmMessage, () => undefined);
  }

  end(): void {
    this.#isEnding = true;
    keepAlive(this.#child, true);
    this.#child.kill("SIGKILL");
  }

  #exit(): Promise<string> {
    return new Promise((resolve) => {
      this.#child.on(
        "error",
        ({ message }) => this.#child.pid === undefined && resolve(`could not start (${message})`),
      );
      this.#child.on("exit", (code, signal) => {
        this.#isEnding = true;
        const pipes = [this.#child.stdout, this.#child.stderr].filter((pipe) => pipe !== null);
        const isDrained = (): boolean => pipes.every(({ closed }) => closed);
        const finish = (): void => {
          clearTimeout(timer);
          for (const pipe of pipes) pipe.destroy();
          resolve(signal === null ? `exited with code ${code}` : `was killed by ${signal}`);
        };
        const timer = setTimeout(finish, isDrained() ? 0 : LAST_WORDS_MS);
        for (const pipe of pipes) pipe.on("close", () => isDrained() && finish());
      });
    });
  }

  #relay(chunk: Buffer): void {
    if (this.#isOutOfMemory) return;
    const dump = OUT_OF_MEMORY.exec(chunk.toString("latin1"));
    this.#isOutOfMemory = dump !== null;
    printOwn(chunk.subarray(0, dump?.index));
  }

  #loss(how: string): Loss {
    if (!this.#isOutOfMemory) {
      const message = `The worker ${how} before it finished the task. Check that no callback exits, and that the machine has memory to spare.`;
      return { kind: "lost", cause: "WorkerExited", message };
    }
    const message = `The task ran out of its ${this.memoryMb} MB of memory. Raise --memory, or use more partitions.`;
    return { kind: "lost", cause: "OutOfMemory", message };
  }
}

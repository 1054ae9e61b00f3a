import { messageOf } from "../../core/errors.ts";
import {
  LOG_CHUNK_BYTES_TARGET,
  LOG_FLUSH_MS,
  LOG_PRINTED_BYTES_MAX,
  LOG_RUN_BYTES_MAX,
} from "../../core/limits.ts";
import { Capture } from "../../core/logs/capture.ts";
import { masked } from "../../core/logs/secrets.ts";
import type { Printed } from "../../core/messages.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { type Clock, REAL_CLOCK } from "../clock.ts";
import { plural, progressLines } from "../report/progress.ts";
import type { Observer } from "../report/recorder.ts";
import type { StageReport, TaskReport } from "../report/report.ts";
import { chunksOf, chunkUrl, LOG_FORMAT_VERSION, type LogLine } from "./logs.ts";

/** One driver's part of a run's log. It is written in the background, and no fault of its own fails the run. */
export class RunLog {
  /** Logs all that it hears, and prints what `quiet` allows. */
  readonly observer: Observer;
  readonly #runs: RunStore;
  readonly #urlOf: (chunk: number) => string;
  readonly #output: Output;
  readonly #capture = new Capture((line) => this.#add("job", line, LOG_PRINTED_BYTES_MAX));
  /** As JSON. */
  #lines: string[] = [];
  #linesBytes = 0;
  readonly #unwritten: Buffer[] = [];
  #written = 0;
  #writing: Promise<unknown> = Promise.resolve();
  #cancelTimer: (() => void) | undefined;
  /** Of the whole run, earlier drivers included. */
  #bytes: number;
  #dropped = 0;
  #isClosed = false;

  /** `driver` is this driver's number. */
  static async open(runs: RunStore, runId: string, driver: number, output: Output): Promise<RunLog> {
    const earlier = driver === 1 ? [] : await chunksOf(runs, runId).catch(() => []);
    const bytes = earlier.reduce((sum, { size }) => sum + size, 0);
    const log = new RunLog(runs, (chunk) => chunkUrl(runs, runId, driver, chunk), bytes, output);
    log.say(
      driver === 1 ? `Run ${runId} starts.` : `Driver ${driver} takes over, and runs the job's body again.`,
    );
    return log;
  }

  private constructor(runs: RunStore, urlOf: (chunk: number) => string, bytes: number, output: Output) {
    this.#runs = runs;
    this.#urlOf = urlOf;
    this.#bytes = bytes;
    this.#output = output;
    const both = [
      progressLines(output.print, output.quiet),
      progressLines((line) => this.#add("driver", masked(line), LOG_RUN_BYTES_MAX), false),
    ];
    this.observer = {
      note: (message) => both.forEach((each) => each.note?.(message)),
      warn: (message) => both.forEach((each) => each.warn?.(message)),
      stageEnded: (stage) => both.forEach((each) => each.stageEnded?.(stage)),
      taskFailed: (stage, task) => both.forEach((each) => each.taskFailed?.(stage, task)),
      taskGrew: (stage, task, memoryMb) => both.forEach((each) => each.taskGrew?.(stage, task, memoryMb)),
      taskPrinted: (stage, task, printed, hasFailed) => this.#addTask(stage, task, printed, hasFailed),
    };
  }

  /** Logs what `work` prints. */
  hear<T>(work: () => T): T {
    return this.#capture.run(work);
  }

  /** For the few lines that no bound may drop, such as the run's failure. */
  say(text: string): void {
    this.#add("driver", masked(text), Infinity);
  }

  /** Resolves once all is stored, with `lastWords` at the end. Never rejects. */
  async close(...lastWords: string[]): Promise<void> {
    if (this.#isClosed) return;
    this.#capture.end();
    if (this.#dropped > 0) this.say(`[${plural(this.#dropped, "line")} dropped, since the log was full]`);
    for (const text of lastWords) this.say(text);
    this.#isClosed = true;
    const fault = await this.#flush();
    if (fault) this.#output.print(`Warning: the run's log could not be stored. ${messageOf(fault)}`);
  }

  #addTask({ id }: StageReport, task: TaskReport, printed: Printed, hasFailed: boolean): void {
    const { partition, lastPartition, piece, attempt } = task;
    const from = { stage: id, partition, lastPartition, piece, attempt };
    for (const line of printed) {
      const text = typeof line === "string" ? masked(line) : gapNote(line.dropped);
      this.#add(from, text, hasFailed ? LOG_RUN_BYTES_MAX : LOG_PRINTED_BYTES_MAX);
    }
  }

  #add(from: LogLine["from"], text: string, bytesMax: number): void {
    if (this.#isClosed) return;
    if (this.#bytes >= bytesMax) {
      if (this.#dropped++ === 0) this.say("[the log is full, and lines are dropped from here on]");
      return;
    }
    const json = JSON.stringify({ atMs: Date.now(), from, text } satisfies LogLine);
    const bytes = Buffer.byteLength(json);
    this.#lines.push(json);
    this.#bytes += bytes;
    this.#linesBytes += bytes;
    if (this.#linesBytes >= LOG_CHUNK_BYTES_TARGET) void this.#flush();
    else
      this.#cancelTimer ??= (this.#output.clock ?? REAL_CLOCK).meanwhile(
        LOG_FLUSH_MS,
        () => void this.#flush(),
      );
  }

  /** Resolves to the store's fault, if any. What it kept back goes with the next flush. */
  #flush(): Promise<unknown> {
    this.#cancelTimer?.();
    if (this.#lines.length > 0)
      this.#unwritten.push(
        Buffer.from(`{"version":${LOG_FORMAT_VERSION},"lines":[\n${this.#lines.join(",\n")}\n]}\n`),
      );
    [this.#cancelTimer, this.#lines, this.#linesBytes] = [undefined, [], 0];
    // One at a time, so that a reader never sees a chunk before an earlier one.
    return (this.#writing = this.#writing
      .then(async () => {
        for (; this.#unwritten.length > 0; this.#written++) {
          await this.#runs.store.put(this.#urlOf(this.#written + 1), this.#unwritten[0]);
          this.#unwritten.shift();
        }
      })
      .catch((error: unknown) => error));
  }
}

interface Output {
  readonly print: (line: string) => void;
  readonly quiet: boolean;
  /** In place of the real time. */
  readonly clock?: Clock;
}

function gapNote(dropped: number | undefined): string {
  if (dropped === undefined) return "[any later lines were lost with the worker]";
  return `[${plural(dropped, "line")} dropped, since the task printed too much]`;
}

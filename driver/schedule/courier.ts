import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { FanwiseError } from "../../core/errors.ts";
import { MESSAGE_BYTES_MAX, PAYLOAD_INLINE_BYTES_MAX } from "../../core/limits.ts";
import { masked } from "../../core/logs/secrets.ts";
import type {
  Attempt,
  ForLog,
  Reply,
  Request,
  RunSettings,
  Task,
  TaskFailure,
  TaskMetrics,
} from "../../core/messages.ts";
import { replyUrl, shuffleFolder } from "../../core/scratch.ts";
import type { Slice, StageCode } from "../../core/stage.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import { failureOf } from "../../core/task/run-task.ts";
import type { Backend, Outcome } from "../backends/backend.ts";
import { type Clock, pause } from "../clock.ts";
import type { Stage } from "../plan/fragment.ts";
import type { PayloadStore } from "../ship/payload-store.ts";

/** Between two looks for a stored reply. */
const POLL_MS_MIN = 250;
const POLL_MS_MAX = 5000;

export type Ending =
  | (Reply & { kind: "done" })
  | ({ readonly kind: "failed"; readonly failure: TaskFailure; readonly metrics?: TaskMetrics } & ForLog)
  | (Outcome & { kind: "throttled" });

/** One invocation, as the driver means it. */
export interface Errand {
  readonly stage: Stage;
  readonly slices: readonly Slice[];
  readonly attempt: Attempt;
}

/** Takes one task to a backend and brings its reply back, through the store where either is too large. */
export class Courier {
  /** Where the tasks that were sent may have written blocks. */
  readonly shuffleFolders = new Set<string>();
  private readonly backend: Backend;
  private readonly store: Store;
  private readonly payloads: PayloadStore;
  private readonly run: RunSettings;
  private readonly codes = new WeakMap<Stage, Task["stage"]>();
  /** Tasks that were sent, less those known to have left nothing in the folder for replies. */
  private suspects = 0;
  /** The names of attempts that wait for an upload. */
  private readonly unsent = new Set<string>();

  constructor(backend: Backend, store: Store, payloads: PayloadStore, run: RunSettings) {
    this.backend = backend;
    this.store = store;
    this.payloads = payloads;
    this.run = run;
  }

  get mayHaveStoredReplies(): boolean {
    return this.suspects > 0;
  }

  /** Never rejects. */
  async send(errand: Errand, signal: AbortSignal): Promise<Ending> {
    const { stage, slices, attempt } = errand;
    if (stage.output.kind === "blocks")
      this.shuffleFolders.add(shuffleFolder(this.run, stage.id, slices[0].partition, attempt.piece));
    try {
      // Not awaited, or the slices of every task in flight would stay in memory beside their JSON.
      return this.deliver(this.request(errand), stage, attempt, signal);
    } catch (error) {
      return { kind: "failed", failure: failureOf(error) };
    }
  }

  private async deliver(
    payload: string,
    stage: Stage,
    { name, memoryMb, replyUrl }: Attempt,
    signal: AbortSignal,
  ): Promise<Ending> {
    try {
      this.unsent.add(name);
      await this.payloads.flush().finally(() => this.unsent.delete(name));
      this.suspects += replyUrl === undefined ? 1 : 2;
      const outcome = await this.backend.invoke(payload, { memoryMb, signal });
      const mayBeStored =
        replyUrl && outcome.kind === "lost" && outcome.cause === "ReplyLost" && !signal.aborted;
      return (mayBeStored && (await this.stored(replyUrl))) || (await this.receive(outcome, stage));
    } catch (error) {
      return { kind: "failed", failure: failureOf(error) };
    }
  }

  isSent(attempt: string): boolean {
    return !this.unsent.has(attempt);
  }

  /** Waits for the stored reply of a task that an earlier driver sent, for at most `ms`. Never rejects. */
  async collect(url: string, ms: number, clock: Clock, signal: AbortSignal): Promise<Ending> {
    const untilMs = clock.now() + ms;
    for (let waitMs = POLL_MS_MIN; !signal.aborted; waitMs = Math.min(POLL_MS_MAX, waitMs * 1.5)) {
      const isLast = clock.now() >= untilMs;
      const ending = await this.stored(url);
      if (ending) return ending;
      if (isLast) break;
      await pause(clock, waitMs, signal);
    }
    const message =
      "The task outlived its coordinator, and stored no reply. It ran out of time or of memory.";
    return { kind: "failed", failure: { name: "Timeout", message, stack: "" } };
  }

  private async stored(url: string): Promise<Ending | undefined> {
    const reply = parseReply(String(await readAll(this.store, url).catch(() => "")));
    return reply?.kind === "done" || reply?.kind === "failed" ? reply : undefined;
  }

  /** Where the attempt of this name looks for its recall. Tasks cannot write there. */
  recallUrl(attempt: string): string {
    return joinUrl(this.payloads.folder, `recall-${attempt}`);
  }

  replyUrl(key: string, attempt: string): string {
    return replyUrl(this.run, key, attempt);
  }

  recall(attempt: string): void {
    this.payloads.signal(this.recallUrl(attempt));
  }

  private request({ stage, slices, attempt }: Errand): string {
    const task = { run: this.run, stage: this.codeOf(stage), slices, attempt };
    const json = JSON.stringify({ protocol: PROTOCOL_VERSION, kind: "task", task } satisfies Request);
    if (Buffer.byteLength(json) <= MESSAGE_BYTES_MAX) return json;
    const { digest } = this.payloads.add(Buffer.from(json), () => `A task of stage ${stage.id}`) as {
      digest: string;
    };
    return JSON.stringify({
      protocol: PROTOCOL_VERSION,
      kind: "stored",
      url: joinUrl(this.payloads.folder, digest),
    } satisfies Request);
  }

  private codeOf(stage: Stage): Task["stage"] {
    let code = this.codes.get(stage);
    if (code === undefined) {
      const { id, fragment, output, label } = stage;
      code = {
        id,
        root: fragment.node,
        output,
        label,
        classes: [...fragment.classes.values()],
      } satisfies StageCode;
      const json = Buffer.from(JSON.stringify(code));
      if (json.length > PAYLOAD_INLINE_BYTES_MAX)
        code = { stored: this.payloads.add(json, () => `The code of stage ${id}`) };
      this.codes.set(stage, code);
    }
    return code;
  }

  private async receive(outcome: Outcome, stage: Stage): Promise<Ending> {
    if (outcome.kind === "throttled") return outcome;
    if (outcome.kind === "refused") throw new FanwiseError("CANNOT_INVOKE", outcome.message);
    if (outcome.kind === "lost") {
      return {
        kind: "failed",
        failure: { name: outcome.cause, message: masked(outcome.message), stack: "", logUrl: outcome.logUrl },
        printed: outcome.printed,
      };
    }
    let reply = parseReply(outcome.payload);
    if (reply?.kind === "stored") reply = parseReply(String(await readAll(this.store, reply.url)));
    else if (reply?.kind === "done" && (stage.output.kind !== "result" || !reply.result.blocks))
      this.suspects--;
    if (reply?.kind === "done" || reply?.kind === "failed") return reply;
    const message = `The task's reply cannot be read. It starts: ${outcome.payload.slice(0, 200)}`;
    return { kind: "failed", failure: { name: "ReplyLost", message, stack: "" } };
  }
}

function parseReply(json: string): Reply | undefined {
  try {
    return JSON.parse(json) as Reply | undefined;
  } catch {
    return undefined;
  }
}

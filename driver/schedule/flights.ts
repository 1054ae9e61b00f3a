/** The invocations under way. Each is sent now, or was an earlier driver's: ended long ago, or still running. */
import { randomBytes } from "node:crypto";
import { INVOKE_SILENCE_MS_MAX } from "../../core/limits.ts";
import { type Attempt, emptyMetrics, type TaskFailure, type TaskMetrics } from "../../core/messages.ts";
import type { Terms } from "../adapt/adapter.ts";
import type { Piece } from "../adapt/piece.ts";
import type { Backend } from "../backends/backend.ts";
import type { Clock } from "../clock.ts";
import { type Attempts, hasEnded } from "../journal/attempts.ts";
import type { AttemptEntry } from "../journal/entries.ts";
import type { PastAttempt } from "../journal/past.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Entry, Recorder } from "../report/recorder.ts";
import type { Failure, JobReport, TaskReport } from "../report/report.ts";
import type { Courier, Ending } from "./courier.ts";
import type { Launch } from "./events.ts";
import type { Outputs } from "./outputs.ts";

export interface FlightsEnv {
  readonly backend: Backend;
  readonly courier: Courier;
  readonly recorder: Recorder;
  readonly clock: Clock;
  /** Set if the run has a journal. */
  readonly attempts?: Attempts;
}

/** A task that the scheduler wants run. */
export interface Order {
  readonly task: Launch;
  readonly stage: Stage;
  readonly terms: Terms;
  readonly report: JobReport;
  /** In the journal. */
  readonly jobId: string;
}

export interface Flight extends Order {
  readonly attempt: Attempt;
  readonly entry: Entry;
  readonly controller: AbortController;
  readonly key: string;
  readonly past: PastAttempt | undefined;
  /** It had ended before this driver started, so the journal and the report's totals have it already. */
  readonly isReplay: boolean;
  landed?: Promise<void>;
  ending?: Ending;
  /** The slots that were free for what it handed back. */
  idle?: number;
}

export class Flights extends Map<number, Flight> {
  private readonly env: FlightsEnv;
  private readonly outputs: Outputs;

  constructor(env: FlightsEnv, outputs: Outputs) {
    super();
    this.env = env;
    this.outputs = outputs;
  }

  /** Gives nothing if the task would have to be sent, and `maySend` is false. `land` must not throw. */
  start(order: Order, maySend: boolean, land: (flight: Flight, ending: Ending) => void): Flight | undefined {
    const { courier, recorder, attempts } = this.env;
    const { task, stage, report } = order;
    const slices = (task.piece as Piece).slices();
    const key = attempts?.keyOf(stage, slices, order.terms, this.outputs) ?? "";
    const { next: past, spare = [] } = attempts?.take(key) ?? {};
    const attempt = this.attemptFor(order, key, past);
    for (const each of spare)
      recorder.restore(recorder.launched(report, stage, task, attempt), each.report as TaskReport);
    if (!past && !maySend) return undefined;
    const entry = recorder.launched(report, stage, task, attempt);
    recorder.cluesOf(entry).launched(task.piece as Piece, slices);
    if (past?.report) recorder.restore(entry, past.report);
    const controller = new AbortController();
    const flight: Flight = {
      ...order,
      attempt,
      entry,
      controller,
      key,
      past,
      isReplay: !!past && hasEnded(past),
    };
    const ending = past
      ? this.endingOf(past, controller.signal)
      : courier.send(
          { stage, slices: slices.map((slice) => this.outputs.resolve(slice)), attempt },
          controller.signal,
        );
    flight.landed = ending.then((own) => {
      if (own.kind !== "throttled") recorder.heard(entry, own, own.kind === "failed");
      land(flight, own);
    });
    this.set(task.id, flight);
    return flight;
  }

  /** Puts the end of an attempt in the report. */
  report(
    { entry, isReplay }: Flight,
    status: TaskReport["status"],
    metrics?: TaskMetrics,
    error?: Failure,
  ): void {
    if (!isReplay) this.env.recorder.ended(entry, status, metrics, error);
  }

  /** Puts an attempt in the journal, as the report now has it. */
  journal(flight: Flight, outcome: Pick<AttemptEntry, "result" | "failure"> = {}, endsStage = false): void {
    const { key, attempt, jobId, entry, stage, idle, isReplay } = flight;
    if (isReplay) return;
    const isParent = stage.output.kind === "blocks";
    const known = { kind: "attempt", key, name: attempt.name, job: jobId, report: entry.task } as const;
    this.env.attempts?.add({ ...known, isParent, idle, ...outcome }, endsStage);
  }

  /** Journals the attempts that still run, for the next driver to wait for. */
  handOver(): void {
    for (const flight of this.values())
      if (this.env.courier.isSent(flight.attempt.name)) this.journal(flight);
  }

  private attemptFor(
    { task, stage, terms: { handBack, ...terms } }: Order,
    key: string,
    past?: PastAttempt,
  ): Attempt {
    const { backend, courier, attempts } = this.env;
    const name = past?.name ?? randomBytes(4).toString("hex");
    let { memoryMb } = stage;
    for (let left = task.growth; left > 0; left--) memoryMb = backend.nextSize?.(memoryMb) ?? memoryMb;
    const recallUrl = task.piece.canStop && task.lanes > 1 ? courier.recallUrl(name) : undefined;
    return {
      ...terms,
      number: task.attempt,
      name,
      memoryMb: past?.report?.memoryMb ?? memoryMb,
      lane: task.lane,
      lanes: task.lanes,
      handBack: handBack && { ...handBack, recallUrl },
      replyUrl: attempts?.outliveDriver ? courier.replyUrl(key, name) : undefined,
    };
  }

  private async endingOf(past: PastAttempt, signal: AbortSignal): Promise<Ending> {
    const { courier, recorder, clock } = this.env;
    const { key, name, report, result, failure } = past;
    if (result) return { kind: "done", result, metrics: emptyMetrics() };
    if (hasEnded(past)) return { kind: "failed", failure: failure as TaskFailure };
    const leftMs = report ? report.startMs + INVOKE_SILENCE_MS_MAX - recorder.meter.elapsedMs() : 0;
    return courier.collect(courier.replyUrl(key, name), leftMs, clock, signal);
  }
}

/** The thin loop around the scheduler: it performs the commands, and feeds back what comes of them. */
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { RESULT_BYTES_MAX, THROTTLED_MS_MAX } from "../../core/limits.ts";
import type { TaskResult } from "../../core/messages.ts";
import { resultTooLarge } from "../../core/task/outputs.ts";
import type { Clock } from "../clock.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Entry, Recorder } from "../report/recorder.ts";
import type { JobReport } from "../report/report.ts";
import type { Sources } from "../ship/scripts.ts";
import type { Courier, Ending } from "./courier.ts";
import type { Command, Event, Launch, Verdict } from "./events.ts";
import { attemptFailure, finalError, severityOf } from "./failures.ts";
import { lineageOf } from "./lineage.ts";
import { Outputs } from "./outputs.ts";
import { Scheduler } from "./scheduler.ts";

interface Job {
  readonly stage: Stage;
  readonly partitions: readonly number[];
  resolve(results: TaskResult[]): void;
  reject(error: unknown): void;
  resultBytes: number;
}

interface Flight {
  readonly task: Launch;
  readonly stage: Stage;
  readonly entry: Entry;
  readonly controller: AbortController;
  readonly landed: Promise<void>;
  ending?: Ending;
}

export class Executor {
  readonly outputs = new Outputs();
  /** What accepted tasks, and the driver, have added to each accumulator. */
  readonly totals = new Map<string, number>();
  /** Every stage that a task has been launched for, or may be. */
  readonly stages = new Map<number, Stage>();
  private readonly scheduler: Scheduler;
  private readonly courier: Courier;
  private readonly recorder: Recorder;
  private readonly sources: Sources;
  private readonly jobs = new Map<number, Job>();
  private readonly reports: JobReport[] = [];
  private readonly flights = new Map<number, Flight>();
  private readonly surveys = new WeakSet<Stage>();
  private readonly counted = new Map<string, ReadonlyMap<string, string>>();
  private readonly abandoned = new Set<Promise<void>>();
  private readonly clock: Clock;
  private cancelTick: (() => void) | undefined;
  private stopped: { reason: unknown } | undefined;

  constructor(concurrency: number, courier: Courier, recorder: Recorder, sources: Sources, clock: Clock) {
    this.clock = clock;
    this.scheduler = new Scheduler(concurrency);
    this.courier = courier;
    this.recorder = recorder;
    this.sources = sources;
  }

  /** Computes some partitions of a stage, and whatever they need. A survey's tasks add nothing to accumulators. */
  run(
    stage: Stage,
    partitions: readonly number[],
    report: JobReport,
    isSurvey = false,
  ): Promise<TaskResult[]> {
    return new Promise((resolve, reject) => {
      this.checkOpen();
      const job = this.reports.push(report) - 1;
      this.jobs.set(job, { stage, partitions, resolve, reject, resultBytes: 0 });
      if (isSurvey) this.surveys.add(stage);
      for (const each of lineageOf(stage, ({ parents }) => parents.filter(({ id }) => !this.stages.has(id))))
        this.stages.set(each.id, each);
      this.dispatch({ kind: "submit", job, stage, partitions, isEarly: stage.output.kind === "blocks" });
    });
  }

  /** If the stage ever comes out differently, what follows it fails. */
  pin(stage: Stage): void {
    this.dispatch({ kind: "pin", stage: stage.id });
  }

  /** Resolves once the backend has let go of the tasks that were abandoned. On Lambda they may still run. */
  async quiet(): Promise<void> {
    await Promise.all(this.abandoned);
  }

  checkOpen(): void {
    if (this.stopped) throw this.stopped.reason;
  }

  /** Lets go of a stage's output. With `isFinal`, of the stage too, which must then be no other stage's parent. */
  forget(stage: Stage, isFinal: boolean): void {
    for (const [id, job] of this.jobs) if (isFinal && job.stage === stage) this.cancel(id, closed());
    this.outputs.drop(stage);
    if (isFinal) this.stages.delete(stage.id);
    this.dispatch({ kind: "forget", stage: stage.id, isFinal });
  }

  /** Fails every job, now and from now on, and abandons their tasks. */
  stop(reason: unknown = closed()): void {
    this.stopped ??= { reason };
    for (const id of [...this.jobs.keys()]) this.cancel(id, this.stopped.reason);
    this.cancelTick?.();
  }

  private cancel(job: number, reason: unknown): void {
    this.jobs.get(job)?.reject(reason);
    this.jobs.delete(job);
    this.dispatch({ kind: "cancel", job });
  }

  private dispatch(event: Event, flight?: Flight): void {
    for (const command of this.scheduler.handle(event, this.clock.now())) this.perform(command, flight);
  }

  /** `cause` is the task whose end led to the command. */
  private perform(command: Command, cause: Flight | undefined): void {
    switch (command.kind) {
      case "launch":
        return this.launch(command.task);
      case "accept":
        return this.accept(cause as Flight, command.endsStage);
      case "abandon": {
        const { entry, controller, landed } = this.flights.get(command.task) as Flight;
        this.abandoned.add(landed);
        void landed.then(() => this.abandoned.delete(landed));
        this.flights.delete(command.task);
        this.recorder.ended(entry, "discarded");
        return controller.abort();
      }
      case "finish":
      case "fail": {
        const { stage, partitions, resolve, reject } = this.jobs.get(command.job) as Job;
        this.jobs.delete(command.job);
        if (command.kind === "fail") return reject(this.errorFor(command.verdict, cause));
        const results = this.outputs.of(stage);
        resolve(partitions.map((partition) => results[partition]));
        if (stage.output.kind !== "blocks") for (const partition of partitions) delete results[partition];
        return;
      }
      case "wake":
        this.cancelTick?.();
        this.cancelTick = this.clock.after(command.atMs - this.clock.now(), () =>
          this.dispatch({ kind: "tick" }),
        );
    }
  }

  private launch(task: Launch): void {
    const stage = this.stages.get(task.stage) as Stage;
    const entry = this.recorder.launched(this.reports[task.job], stage, task);
    const controller = new AbortController();
    const slice = this.outputs.resolve(stage.fragment.slice(task.partition));
    const landed = this.courier
      .send(stage, slice, task, controller.signal)
      .then((ending) => this.land(flight, ending))
      .catch((bug: unknown) => this.stop(bug));
    const flight: Flight = { task, stage, entry, controller, landed };
    this.flights.set(task.id, flight);
  }

  private land(flight: Flight, ending: Ending): void {
    const { task, entry, stage } = flight;
    if (!this.flights.delete(task.id)) return;
    flight.ending = ending;
    if (ending.kind === "throttled") {
      this.recorder.retract(entry);
      this.dispatch({ kind: "throttled", task: task.id }, flight);
    } else if (ending.kind === "failed") {
      const { failure, metrics } = ending;
      this.recorder.ended(entry, "failed", metrics, attemptFailure(failure, this.sources));
      // Settling a guess mends either, or else the action fails with the same words.
      if (failure.code !== "WRONG_GUESS" && failure.code !== "SQL_ERROR")
        this.recorder.observer.taskFailed?.(entry.stage, entry.task);
      if (failure.lostUrl === undefined)
        this.dispatch({ kind: "failed", task: task.id, severity: severityOf(failure) }, flight);
      else
        this.dispatch(
          { kind: "blockLost", task: task.id, ...this.outputs.writerOf(failure.lostUrl) },
          flight,
        );
    } else {
      const { blocks = [], frames = "" } = ending.result;
      this.recorder.ended(entry, "succeeded", ending.metrics);
      const job = this.jobs.get(task.job);
      if (job && stage.output.kind === "result") {
        job.resultBytes += blocks.reduce((bytes, block) => bytes + block.bytes, frames.length * 0.75);
        // The action then lets go of its stage, which cancels the other tasks.
        if (job.resultBytes > RESULT_BYTES_MAX) job.reject(resultTooLarge());
      }
      const signature = digest(
        blocks.map(({ reducer, bytes, checksum }) => [reducer, bytes, checksum]).join(),
      );
      this.dispatch({ kind: "done", task: task.id, signature }, flight);
    }
  }

  private accept({ task, stage, entry, ending }: Flight, endsStage: boolean): void {
    const { result } = ending as Ending & { kind: "done" };
    this.outputs.of(stage)[task.partition] = result;
    if (!this.surveys.has(stage)) this.count(`${stage.id} ${task.partition}`, new Map(result.accumulators));
    if (endsStage) this.recorder.observer.stageEnded?.(entry.stage);
  }

  /** A partition that is computed again takes the place of its first count. */
  private count(partition: string, amounts: ReadonlyMap<string, string>): void {
    const before = this.counted.get(partition);
    for (const name of new Set([...amounts.keys(), ...(before?.keys() ?? [])])) {
      const [now, then] = [amounts.get(name) ?? "0", before?.get(name) ?? "0"];
      // Taking an amount off and adding it again would round the total, or make NaN of an infinite one.
      if (now !== then) this.totals.set(name, (this.totals.get(name) ?? 0) - Number(then) + Number(now));
    }
    if (before ?? amounts.size > 0) this.counted.set(partition, amounts);
  }

  private errorFor(verdict: Verdict, cause: Flight | undefined): FanwiseError {
    const ending = cause?.ending;
    if (cause && verdict === "task" && ending?.kind === "failed")
      return finalError(ending.failure, cause.stage, cause.task, this.sources);
    if (verdict === "throttled" && ending?.kind === "throttled") {
      return new FanwiseError(
        "CANNOT_INVOKE",
        `Lambda refused every invocation for ${THROTTLED_MS_MAX / 60_000} minutes (${ending.message}). ` +
          "Check the account's concurrency quota, and the function's reserved concurrency.",
      );
    }
    return new FanwiseError(
      "NOT_REPEATABLE",
      "A lost block came out differently when it was computed again, and records made from the first had been " +
        "handed over or counted. Run the job again.",
    );
  }
}

function closed(): FanwiseError {
  return new FanwiseError(
    "CLOSED",
    "The run has ended. Await each action before the job returns, or before close().",
  );
}

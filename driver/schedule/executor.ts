/** The thin loop around the scheduler: it performs the commands, and feeds back what comes of them. */
import { randomBytes } from "node:crypto";
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { RESULT_BYTES_MAX } from "../../core/limits.ts";
import type { Attempt } from "../../core/messages.ts";
import { resultTooLarge } from "../../core/task/outputs.ts";
import { Adapter } from "../adapt/adapter.ts";
import type { Piece } from "../adapt/piece.ts";
import { policyOf, type Tuning } from "../adapt/tuning.ts";
import type { Backend } from "../backends/backend.ts";
import type { Clock } from "../clock.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Entry, Recorder } from "../report/recorder.ts";
import type { JobReport } from "../report/report.ts";
import type { Sources } from "../ship/scripts.ts";
import { Budget } from "./budget.ts";
import type { Courier, Ending } from "./courier.ts";
import type { Command, Event, Launch } from "./events.ts";
import { attemptFailure, errorFor, severityOf } from "./failures.ts";
import { lineageOf } from "./lineage.ts";
import { Outputs, Part } from "./outputs.ts";
import { Scheduler } from "./scheduler.ts";
import { Totals } from "./totals.ts";

export interface ExecutorEnv {
  readonly backend: Backend;
  readonly courier: Courier;
  readonly recorder: Recorder;
  readonly sources: Sources;
  readonly clock: Clock;
  readonly concurrency: number;
  readonly isAdaptive: boolean;
  readonly tuning: Tuning;
  readonly maxCost: number | undefined;
}

interface Job {
  readonly stage: Stage;
  readonly partitions: readonly number[];
  resolve(parts: Part[]): void;
  reject(error: unknown): void;
  resultBytes: number;
}

interface Flight {
  readonly task: Launch;
  readonly stage: Stage;
  readonly attempt: Attempt;
  readonly entry: Entry;
  readonly controller: AbortController;
  readonly landed: Promise<void>;
  ending?: Ending;
}

export class Executor {
  readonly outputs = new Outputs();
  readonly totals = new Totals();
  /** Every stage that a task has been launched for, or may be. */
  readonly stages = new Map<number, Stage>();
  private readonly env: ExecutorEnv;
  private readonly scheduler: Scheduler;
  private readonly adapter: Adapter;
  private readonly budget: Budget | undefined;
  private readonly jobs = new Map<number, Job>();
  private readonly reports: JobReport[] = [];
  private readonly flights = new Map<number, Flight>();
  private readonly surveys = new WeakSet<Stage>();
  private readonly abandoned = new Set<Promise<void>>();
  private cancelTick: (() => void) | undefined;
  private stopped: { reason: unknown } | undefined;

  constructor(env: ExecutorEnv) {
    const { concurrency, tuning, isAdaptive, maxCost } = env;
    this.env = env;
    this.scheduler = new Scheduler(concurrency, {
      ...(isAdaptive && policyOf(tuning, env.backend.cores)),
      ramps: env.backend.mayThrottle,
    });
    this.adapter = new Adapter(this.outputs, concurrency, tuning, isAdaptive);
    if (maxCost !== undefined) this.budget = new Budget(maxCost, env, (error) => this.stop(error));
  }

  /**
   * Computes some partitions of a stage, and whatever they need. Gives their parts in order. A survey's tasks add
   * nothing to accumulators.
   */
  run(stage: Stage, partitions: readonly number[], report: JobReport, isSurvey = false): Promise<Part[]> {
    return new Promise((resolve, reject) => {
      this.budget?.check();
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
    this.outputs.drop(stage, isFinal);
    if (isFinal) this.stages.delete(stage.id);
    this.dispatch({ kind: "forget", stage: stage.id, isFinal });
  }

  /** Fails every job, now and from now on, and abandons their tasks. */
  stop(reason: unknown = closed()): void {
    this.stopped ??= { reason };
    for (const id of [...this.jobs.keys()]) this.cancel(id, this.stopped.reason);
  }

  private cancel(job: number, reason: unknown): void {
    this.jobs.get(job)?.reject(reason);
    this.jobs.delete(job);
    this.dispatch({ kind: "cancel", job });
  }

  private dispatch(event: Event, cause?: Flight): void {
    const { clock } = this.env;
    for (let next: Event | undefined = event; next;) {
      const commands = this.scheduler.handle(next, clock.now());
      next = undefined;
      for (const command of commands) next = this.perform(command, cause) ?? next;
    }
    // A timer would keep the process alive.
    if (this.jobs.size === 0) this.cancelTick?.();
    this.budget?.watch();
  }

  /** `cause` is the task whose end led to the command. Returns the answer, if the command asks for one. */
  private perform(command: Command, cause: Flight | undefined): Event | void {
    const { courier, recorder, sources, clock } = this.env;
    switch (command.kind) {
      case "shape": {
        const stage = this.stages.get(command.stage) as Stage;
        const shaped = this.adapter.shape(stage, command.partitions);
        this.outputs.expect(stage, shaped.pieces, command.partitions.length);
        return { kind: "shaped", stage: stage.id, ...shaped };
      }
      case "launch":
        return this.launch(command.task);
      case "recall":
        return courier.recall((this.flights.get(command.task) as Flight).attempt.name);
      case "accept":
        return this.accept(cause as Flight, command.endsStage);
      case "abandon": {
        const { entry, controller, landed } = this.flights.get(command.task) as Flight;
        this.abandoned.add(landed);
        void landed.then(() => this.abandoned.delete(landed));
        this.flights.delete(command.task);
        recorder.ended(entry, "discarded");
        return controller.abort();
      }
      case "finish":
      case "fail": {
        const { stage, partitions, resolve, reject } = this.jobs.get(command.job) as Job;
        this.jobs.delete(command.job);
        if (command.kind === "fail") return reject(errorFor(command.verdict, cause, sources));
        return resolve(this.outputs.take(stage, partitions));
      }
      case "wake":
        this.cancelTick?.();
        this.cancelTick = clock.after(command.atMs - clock.now(), () => this.dispatch({ kind: "tick" }));
    }
  }

  private launch(task: Launch): void {
    const { backend, courier, recorder } = this.env;
    const [stage, piece] = [this.stages.get(task.stage) as Stage, task.piece as Piece];
    const name = randomBytes(4).toString("hex");
    let { memoryMb } = stage;
    for (let left = task.growth; left > 0; left--) memoryMb = backend.nextSize?.(memoryMb) ?? memoryMb;
    const { handBack, ...terms } = this.adapter.termsOf(stage, piece);
    const recallUrl = piece.canStop && task.lanes > 1 ? courier.recallUrl(name) : undefined;
    const attempt: Attempt = {
      ...terms,
      number: task.attempt,
      name,
      memoryMb,
      lane: task.lane,
      lanes: task.lanes,
      handBack: handBack && { ...handBack, recallUrl },
    };
    const entry = recorder.launched(this.reports[task.job], stage, task, attempt);
    const controller = new AbortController();
    const slices = piece.slices().map((slice) => this.outputs.resolve(slice));
    const landed = courier
      .send({ stage, slices, attempt }, controller.signal)
      .then((ending) => this.land(flight, ending))
      .catch((bug: unknown) => this.stop(bug));
    const flight: Flight = { task, stage, attempt, entry, controller, landed };
    this.flights.set(task.id, flight);
  }

  private land(flight: Flight, ending: Ending): void {
    if (!this.flights.delete(flight.task.id)) return;
    flight.ending = ending;
    this.dispatch(ending.kind === "done" ? this.done(flight, ending) : this.undone(flight, ending), flight);
  }

  private undone(
    { task: { id: task }, attempt, entry }: Flight,
    ending: Exclude<Ending, { kind: "done" }>,
  ): Event {
    const { backend, recorder, sources } = this.env;
    if (ending.kind === "throttled") {
      recorder.retract(entry);
      return { kind: "throttled", task };
    }
    const { failure, metrics } = ending;
    recorder.ended(entry, "failed", metrics, attemptFailure(failure, sources));
    const largerMb = backend.nextSize?.(attempt.memoryMb);
    const severity = severityOf(failure, largerMb !== undefined);
    if (severity === "outgrown") recorder.observer.taskGrew?.(entry.stage, entry.task, largerMb as number);
    // Settling a guess mends either, or else the action fails with the same words.
    else if (failure.code !== "WRONG_GUESS" && failure.code !== "SQL_ERROR")
      recorder.observer.taskFailed?.(entry.stage, entry.task);
    if (failure.lostUrl === undefined) return { kind: "failed", task, severity };
    return { kind: "blockLost", task, ...this.outputs.writerOf(failure.lostUrl) };
  }

  private done({ task, stage, entry }: Flight, { result, metrics }: Ending & { kind: "done" }): Event {
    const { blocks = [], frames = "", rest } = result;
    this.env.recorder.ended(entry, "succeeded", metrics);
    const job = this.jobs.get(task.job);
    if (job && stage.output.kind === "result") {
      job.resultBytes += blocks.reduce((bytes, block) => bytes + block.bytes, frames.length * 0.75);
      // The action then lets go of its stage, which cancels the other tasks.
      if (job.resultBytes > RESULT_BYTES_MAX) job.reject(resultTooLarge());
    }
    const signature = digest(blocks.map(({ reducer, bytes, checksum }) => [reducer, bytes, checksum]).join());
    if (rest === undefined) return { kind: "done", task: task.id, signature };
    const pieces = this.adapter.handBack(
      stage,
      task.piece as Piece,
      rest,
      this.scheduler.slotsAfter(task.id),
    );
    this.outputs.expect(stage, pieces, 0);
    this.env.recorder.handedBack(entry, task.piece.last);
    return { kind: "done", task: task.id, signature, handedBack: { last: task.piece.last, pieces } };
  }

  private accept({ task, stage, entry, ending }: Flight, endsStage: boolean): void {
    const { result } = ending as Ending & { kind: "done" };
    this.outputs.keep(stage, new Part(task.piece as Piece, result));
    if (!this.surveys.has(stage)) this.totals.count(task.piece, new Map(result.accumulators));
    if (endsStage) this.env.recorder.observer.stageEnded?.(entry.stage);
  }
}

function closed(): FanwiseError {
  return new FanwiseError(
    "CLOSED",
    "The run has ended. Await each action before the job returns, or before close().",
  );
}

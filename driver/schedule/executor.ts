/** The thin loop around the scheduler: it performs the commands, and feeds back what comes of them. */
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import { resultBytesOf, resultFault } from "../../core/result-size.ts";
import { Adapter } from "../adapt/adapter.ts";
import type { Piece } from "../adapt/piece.ts";
import { mayVary } from "../adapt/traits.ts";
import { policyOf, type Tuning } from "../adapt/tuning.ts";
import { heapFault } from "../heap.ts";
import type { FollowUps } from "../inputs/follow-ups.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Observer } from "../report/recorder.ts";
import type { JobReport } from "../report/report.ts";
import type { Sources } from "../ship/scripts.ts";
import { Budget } from "./budget.ts";
import type { Ending } from "./courier.ts";
import type { Command, Event, Launch } from "./events.ts";
import { attemptFailure, errorFor, severityOf } from "./failures.ts";
import { type Flight, Flights, type FlightsEnv, type Order } from "./flights.ts";
import { lineageOf } from "./lineage.ts";
import { Outputs, Part } from "./outputs.ts";
import { Scheduler, type Tally } from "./scheduler.ts";
import { Totals } from "./totals.ts";

export interface ExecutorEnv extends FlightsEnv {
  readonly sources: Sources;
  readonly concurrency: number;
  readonly isAdaptive: boolean;
  readonly tuning: Tuning;
  readonly maxCost: number | undefined;
  readonly followUps?: FollowUps;
}

/** A request for some partitions of a stage. */
export interface Request {
  readonly stage: Stage;
  readonly partitions: readonly number[];
  readonly report: JobReport;
  /** Its tasks add nothing to accumulators. */
  readonly isSurvey: boolean;
  /** In the journal. */
  readonly id?: string;
}

interface Job extends Request {
  resolve(parts: Part[]): void;
  reject(error: unknown): void;
  readonly result: { bytes: number; records: number; heapBytes: number };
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
  /** By job, also once that has ended: its tasks may go on for another. */
  private readonly origins: Pick<Order, "report" | "jobId">[] = [];
  private readonly flights: Flights;
  /** Stages whose blocks were removed after an earlier driver had accepted them. */
  private readonly stale = new Set<Stage>();
  private readonly surveys = new WeakSet<Stage>();
  private readonly abandoned = new Set<Promise<void>>();
  private cancelTick: (() => void) | undefined;
  private isHeld = false;
  private stopped: { reason: unknown } | undefined;

  constructor(env: ExecutorEnv) {
    const { concurrency, tuning, isAdaptive, maxCost } = env;
    this.env = env;
    this.flights = new Flights(env, this.outputs);
    this.scheduler = new Scheduler(concurrency, {
      ...(isAdaptive && policyOf(tuning, env.backend.cores)),
      ramps: env.backend.mayThrottle,
    });
    this.adapter = new Adapter(this.outputs, concurrency, tuning, isAdaptive);
    if (maxCost !== undefined) this.budget = new Budget(maxCost, env, (error) => this.stop(error));
  }

  /** Computes the partitions, and whatever they need. Gives their parts in order. */
  run(request: Request): Promise<Part[]> {
    const { stage, partitions, report, isSurvey, id = "" } = request;
    return new Promise((resolve, reject) => {
      this.budget?.check();
      this.checkOpen();
      const job = this.origins.push({ report, jobId: id }) - 1;
      this.jobs.set(job, { ...request, resolve, reject, result: { bytes: 0, records: 0, heapBytes: 0 } });
      if (isSurvey) this.surveys.add(stage);
      for (const each of lineageOf(stage, ({ parents }) => parents.filter(({ id }) => !this.stages.has(id))))
        this.stages.set(each.id, each);
      this.dispatch({ kind: "submit", job, stage, partitions, isEarly: stage.output.kind === "blocks" });
    });
  }

  tallies(): Tally[] {
    return this.scheduler.tallies();
  }

  /** If the stage ever comes out differently, what follows it fails. */
  pin(stage: Stage): void {
    this.dispatch({ kind: "pin", stage: stage.id });
  }

  /** Resolves once the backend has let go of the tasks that were abandoned. On Lambda they may still run. */
  async quiet(): Promise<void> {
    await Promise.all(this.abandoned);
  }

  /** Sends no more tasks, as the run is about to go to another driver. */
  hold(): void {
    this.isHeld = true;
  }

  handOver(): void {
    this.flights.handOver();
  }

  checkOpen(): void {
    if (this.stopped) throw this.stopped.reason;
  }

  /** Lets go of a stage's output. With `isFinal`, of the stage too, which must then be no other stage's parent. */
  forget(stage: Stage, isFinal: boolean): void {
    for (const [id, job] of this.jobs) if (isFinal && job.stage === stage) this.cancel(id, closed());
    this.outputs.drop(stage, isFinal);
    this.stale.delete(stage);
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
    const { courier, sources, clock } = this.env;
    switch (command.kind) {
      case "shape": {
        const stage = this.stages.get(command.stage) as Stage;
        const shaped = this.adapter.shape(stage, command.partitions);
        this.outputs.expect(stage, shaped.pieces, command.partitions.length);
        return { kind: "shaped", stage: stage.id, ...shaped };
      }
      case "launch":
        return this.launch(command.task);
      case "recall": {
        const flight = this.flights.get(command.task);
        return flight && courier.recall(flight.attempt.name);
      }
      case "accept":
        return this.accept(cause as Flight, command.endsStage);
      case "abandon":
        return this.abandon(this.flights.get(command.task));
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
    const stage = this.stages.get(task.stage) as Stage;
    const order = {
      task,
      stage,
      terms: this.adapter.termsOf(stage, task.piece as Piece),
      ...this.origins[task.job],
    };
    const gone = this.stale.size === 0 ? [] : stage.parents.filter((parent) => this.stale.has(parent));
    const land = (flight: Flight, ending: Ending): void => this.safely(() => this.land(flight, ending));
    if (this.flights.start(order, !this.isHeld && gone.length === 0, land) || gone.length === 0) return;
    // The scheduler is still giving commands.
    queueMicrotask(() => this.safely(() => this.redo(gone, task)));
  }

  /** Computes stale stages again, and then the task that is to read them. */
  private redo(stages: readonly Stage[], { id, stage }: Launch): void {
    for (const each of stages)
      if (this.stale.delete(each)) {
        // Finished actions have seen the first records, and `persist` promises the same ones to all.
        const lineage = each.isPersisted ? lineageOf(each, ({ parents }) => parents) : [];
        if (lineage.some(({ fragment }) => mayVary(fragment.node))) this.pin(each);
        this.dispatch({ kind: "forget", stage: each.id, isFinal: false });
      }
    this.dispatch({ kind: "blockLost", task: id, stage, piece: undefined, isCurrent: false });
  }

  private safely(step: () => void): void {
    try {
      step();
    } catch (bug) {
      this.stop(bug);
    }
  }

  /** A task that was held back has no flight. */
  private abandon(flight: Flight | undefined): void {
    if (flight === undefined) return;
    const landed = flight.landed as Promise<void>;
    this.abandoned.add(landed);
    void landed.then(() => this.abandoned.delete(landed));
    this.flights.delete(flight.task.id);
    this.flights.report(flight, "discarded");
    this.flights.journal(flight);
    flight.controller.abort();
  }

  private land(flight: Flight, ending: Ending): void {
    if (!this.flights.delete(flight.task.id)) return;
    flight.ending = ending;
    this.dispatch(ending.kind === "done" ? this.done(flight, ending) : this.undone(flight, ending), flight);
  }

  private undone(flight: Flight, ending: Exclude<Ending, { kind: "done" }>): Event {
    const { backend, recorder, sources } = this.env;
    const [task, { attempt, entry }] = [flight.task.id, flight];
    if (ending.kind === "throttled") {
      recorder.retract(entry);
      return { kind: "throttled", task };
    }
    const { failure, metrics } = ending;
    this.flights.report(flight, "failed", metrics, attemptFailure(failure, sources));
    this.flights.journal(flight, { failure });
    const largerMb = backend.nextSize?.(attempt.memoryMb);
    const severity = severityOf(failure, largerMb !== undefined);
    const observer: Observer = flight.isReplay ? {} : recorder.observer;
    if (severity === "outgrown") observer.taskGrew?.(entry.stage, entry.task, largerMb as number);
    // Settling a guess mends either, or else the action fails with the same words.
    else if (failure.code !== "WRONG_GUESS" && failure.code !== "SQL_ERROR")
      observer.taskFailed?.(entry.stage, entry.task);
    if (failure.lostUrl === undefined) return { kind: "failed", task, severity };
    return { kind: "blockLost", task, ...this.outputs.writerOf(failure.lostUrl) };
  }

  private done(flight: Flight, { result, metrics }: Ending & { kind: "done" }): Event {
    const { task, stage, entry, past } = flight;
    const { blocks = [], decoded, rest } = result;
    this.flights.report(flight, "succeeded", metrics);
    const job = this.jobs.get(task.job);
    if (job && stage.output.kind === "result") {
      const total = job.result;
      total.bytes += resultBytesOf(result);
      total.records += decoded?.records ?? 0;
      total.heapBytes += decoded?.heapBytes ?? 0;
      const fault = resultFault(total.bytes, total.records) ?? heapFault(total.heapBytes);
      // The action then lets go of its stage, which cancels the other tasks.
      if (fault) job.reject(fault);
    }
    const signature = digest(blocks.map(({ reducer, bytes, checksum }) => [reducer, bytes, checksum]).join());
    const event = { kind: "done", task: task.id, signature, ms: past && entry.task.durationMs } as const;
    if (rest === undefined) return event;
    flight.idle = past?.idle ?? this.scheduler.slotsAfter(task.id);
    const pieces = this.adapter.handBack(stage, task.piece as Piece, rest, flight.idle);
    this.outputs.expect(stage, pieces, 0);
    this.env.recorder.handedBack(entry, task.piece.last);
    return { ...event, handedBack: { last: task.piece.last, pieces } };
  }

  private accept(flight: Flight, endsStage: boolean): void {
    const { task, stage, entry, attempt, past } = flight;
    const { result } = flight.ending as Ending & { kind: "done" };
    const accumulators = this.surveys.has(stage) ? undefined : result.accumulators;
    this.outputs.keep(stage, new Part(task.piece as Piece, attempt.name, result));
    this.totals.count(task.piece, flight.key + attempt.name, accumulators);
    if (result.notes) this.env.followUps?.heard(stage, result.notes);
    this.env.recorder.cluesOf(entry).accepted(task.piece as Piece, result);
    this.flights.journal(flight, { result: { ...result, accumulators } }, endsStage);
    if (past?.isStale && past.isParent) this.stale.add(stage);
    if (endsStage && !flight.isReplay)
      this.env.recorder.stageRested(flight.report, entry, this.outputs.isComplete(stage));
  }
}

function closed(): FanwiseError {
  return new FanwiseError(
    "CLOSED",
    "The run has ended. Await each action before the job returns, or before close().",
  );
}

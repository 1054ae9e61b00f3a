/**
 * Decides which task runs when. It has no clock and does no I/O: events go in and commands come out.
 *
 *     submit(job 0, stage 1)   → shape stage 0
 *     shaped(two pieces)       → launch stage 0 partition 0, launch stage 0 partition 1
 *     done, done, shaped       → accept, accept, shape stage 1, launch stage 1 partition 0
 *     blockLost(stage 0, 1)    → launch stage 0 partition 1 again; stage 1 waits for it
 *     done, done               → accept, launch stage 1 partition 0, accept, finish job 0
 */
import { invariant } from "../../core/errors.ts";
import { RECOMPUTES_MAX } from "../../core/limits.ts";
import { retryDelayMs } from "../../core/retry-delay.ts";
import type { Command, Event, Policy, StageSpec, Verdict } from "./events.ts";
import { lineageOf } from "./lineage.ts";
import { missingOf } from "./missing.ts";
import { type Running, type Progress, StageState } from "./stage-state.ts";
import { nextRemedy } from "./stragglers.ts";
import { Window } from "./window.ts";

interface Job {
  readonly id: number;
  readonly stage: StageState;
  readonly partitions: readonly number[];
  readonly isEarly?: boolean;
  /** Of `partitions`, how many from the start are known to be done. */
  checked: number;
  /** Its needs were worked out again while its tasks ran, so it may get by without some of them. */
  wasReplanned?: boolean;
}

export interface Tally {
  readonly stage: number;
  readonly done: number;
  readonly known: number;
}

export class Scheduler {
  private readonly policy: Policy;
  private readonly window: Window;
  private readonly stages = new Map<number, StageState>();
  /** The stages that some job waits for. */
  private readonly active = new Set<StageState>();
  private readonly jobs = new Map<number, Job>();
  private readonly running = new Map<number, Running>();
  private commands: Command[] = [];
  private launches = 0;
  private wakeMs = Infinity;

  constructor(concurrency: number, policy: Policy = {}) {
    this.policy = policy;
    this.window = new Window(concurrency, policy.ramps ?? false);
  }

  /** How many tasks of this one's stage could run once it has ended, if nothing else were waiting. */
  slotsAfter(task: number): number {
    const { stage } = this.running.get(task) as Running;
    return 1 + Math.max(0, Math.min(this.window.size - this.running.size, stage.lanes - stage.busy));
  }

  /** Of each stage that some job waits for. */
  tallies(): Tally[] {
    return [...this.active].map((stage) => ({ stage: stage.spec.id, ...stage.tally() }));
  }

  handle(event: Event, nowMs: number): Command[] {
    this.commands = [];
    this.apply(event, nowMs);
    this.finishJobs();
    if (this.jobs.size > 0) this.wakeAt(this.launchReady(nowMs), nowMs);
    else {
      this.window.idle();
      this.wakeMs = Infinity;
    }
    return this.commands;
  }

  private apply(event: Event, nowMs: number): void {
    if (event.kind === "submit") {
      const job = {
        id: event.job,
        stage: this.stateOf(event.stage),
        partitions: event.partitions,
        isEarly: event.isEarly,
        checked: 0,
      };
      this.jobs.set(job.id, job);
      this.demand(job);
    } else if (event.kind === "cancel") {
      if (this.jobs.delete(event.job)) this.replan();
    } else if (event.kind === "forget") this.forget(event.stage, event.isFinal);
    else if (event.kind === "pin") (this.stages.get(event.stage) as StageState).isPinned = true;
    else if (event.kind === "tick") this.wakeMs = Infinity;
    else if (event.kind === "shaped")
      this.stages.get(event.stage)?.shape(event.pieces, event.spreads ?? false);
    else {
      const task = this.running.get(event.task);
      // The end of a task that was abandoned is an ordinary case.
      if (task) this.taskEnded(task, event, nowMs);
    }
  }

  private taskEnded(task: Running, event: Extract<Event, { task: number }>, nowMs: number): void {
    const { stage, progress } = this.stop(task);
    if (event.kind === "throttled") {
      stage.retract(task);
      if (this.window.throttle(this.running.size, nowMs)) return;
      for (const job of this.jobs.values()) this.fail(job, "throttled");
      return this.replan();
    }
    this.window.admit();
    if (event.kind === "done") return this.accept(task, event, nowMs);
    if (event.kind === "blockLost") return this.lose(task, event);
    if (event.severity === "outgrown") {
      progress.growth = Math.max(progress.growth, task.launch.growth + 1);
      return stage.enqueue(progress, 0);
    }
    // A backup that fails costs the first attempt nothing.
    if (task.launch.isBackup && progress.running.length > 0) return;
    // Too little memory or time is unlikely to pass by itself, and costly to find out again.
    progress.spent += { passing: 1, resource: Math.ceil(stage.spec.attempts / 2), permanent: Infinity }[
      event.severity
    ];
    if (progress.spent >= stage.spec.attempts) return this.failWaiting(stage, progress, "task");
    stage.enqueue(progress, nowMs + retryDelayMs(progress.spent - 1));
  }

  private accept(
    task: Running,
    { signature, handedBack, ms }: Event & { kind: "done" },
    nowMs: number,
  ): void {
    const { stage, progress } = task;
    invariant(!progress.isDone, "a piece is accepted once");
    const changed = progress.signature !== undefined && (progress.signature !== signature || !!handedBack);
    Object.assign(progress, { isDone: true, signature, spent: 0 });
    for (const loser of [...progress.running]) this.abandon(loser);
    stage.accept(progress, ms ?? nowMs - task.startMs, handedBack);
    if (stage.wanted.size === 0) this.active.delete(stage);
    this.commands.push({ kind: "accept", task: task.launch.id, endsStage: stage.wanted.size === 0 });
    if (changed) this.redoAfter(stage);
  }

  private lose({ stage: reader, progress: reading }: Running, lost: Event & { kind: "blockLost" }): void {
    reader.enqueue(reading, 0);
    const progress = lost.piece && this.stages.get(lost.stage)?.progressOf(lost.piece);
    // Several readers may report one loss, some of them after it has been made good.
    if (!progress?.isDone || !lost.isCurrent) return;
    if (++progress.losses > RECOMPUTES_MAX) {
      progress.losses = 0;
      this.failWaiting(reader, reading, "task");
    }
    progress.isDone = false;
    this.replan();
  }

  /** An output came out differently the second time, so nothing that was made from the first may be mixed with it. */
  private redoAfter(changed: StageState): void {
    const after = new Set([changed.spec.id]);
    changed.isTorn ||= changed.mustRepeat;
    // A stage is known after its parents, so one pass finds every descendant.
    for (const stage of this.stages.values()) {
      if (!stage.spec.parents.some(({ id }) => after.has(id))) continue;
      after.add(stage.spec.id);
      stage.reset();
      this.inherit(stage);
    }
    for (const task of this.running.values()) {
      if (task.stage !== changed && after.has(task.stage.spec.id)) this.abandon(task);
    }
    this.replan();
  }

  private forget(id: number, isFinal: boolean): void {
    const stage = this.stages.get(id);
    if (isFinal) this.stages.delete(id);
    else if (stage) {
      stage.undo();
      stage.wasSeen = false;
      this.replan();
    }
  }

  /** Fails every job that needs this piece. */
  private failWaiting(stage: StageState, { first }: Progress, verdict: Verdict): void {
    for (const job of this.jobs.values()) {
      if (this.missing(job).get(stage)?.has(first)) this.fail(job, verdict);
    }
    this.replan();
  }

  private fail(job: Job, verdict: Verdict): void {
    this.jobs.delete(job.id);
    this.commands.push({ kind: "fail", job: job.id, verdict });
  }

  private finishJobs(): void {
    const { size } = this.jobs;
    for (const job of this.jobs.values()) if (job.stage.isTorn) this.fail(job, "torn");
    if (this.jobs.size < size) this.replan();
    for (const job of this.jobs.values()) {
      const { stage, partitions } = job;
      while (job.checked < partitions.length && stage.isDone(partitions[job.checked])) job.checked++;
      if (job.checked < partitions.length) continue;
      if (!job.isEarly) this.deliver(stage);
      this.jobs.delete(job.id);
      this.commands.push({ kind: "finish", job: job.id });
      if (job.wasReplanned || (this.jobs.size === 0 && this.active.size > 0)) this.replan();
    }
  }

  private deliver(stage: StageState): void {
    stage.hasDelivered = true;
    const unseen = ({ parents }: StageSpec): StageSpec[] =>
      parents.filter((own) => !this.stateOf(own).wasSeen);
    for (const spec of lineageOf(stage.spec, unseen)) this.stateOf(spec).wasSeen = true;
  }

  /** Works out afresh what the jobs need, and drops the rest. */
  private replan(): void {
    const before = [...this.active].map((stage) => [stage, stage.clearDemand()] as const);
    this.active.clear();
    for (const job of this.jobs.values()) {
      job.checked = 0;
      job.wasReplanned = true;
      this.demand(job);
    }
    for (const task of this.running.values()) if (!task.stage.wants(task.progress)) this.abandon(task);
    // A later action may try again what failed this one.
    for (const [stage, wanted] of before) stage.pardon(wanted.keys());
  }

  private demand(job: Job): void {
    for (const [stage, partitions] of this.missing(job)) {
      for (const partition of partitions) stage.want(partition, job.id);
      this.active.add(stage);
    }
  }

  private missing({ stage, partitions }: Job): Map<StageState, Set<number>> {
    return missingOf(stage, partitions, (spec) => this.stateOf(spec));
  }

  /** Returns when there may next be something to do. */
  private launchReady(nowMs: number): number {
    const { window, running } = this;
    const ready = [...this.active].filter(
      ({ spec }) => !spec.parents.some((parent) => this.active.has(this.stateOf(parent))),
    );
    const unshaped = ready.find((stage) => stage.hasUnshaped);
    if (unshaped) {
      this.commands.push({ kind: "shape", stage: unshaped.spec.id, partitions: unshaped.takeUnshaped() });
      return Infinity;
    }
    if (nowMs < window.pausedUntilMs) return window.pausedUntilMs;
    for (;;) {
      // The stage with the fewest tasks running goes next, so that independent stages run at once.
      const stage = ready
        .filter((each) => each.canLaunch(nowMs))
        .sort((a, b) => a.busy - b.busy || a.spec.id - b.spec.id)[0];
      if (stage && running.size >= window.size && !window.widen(nowMs)) return window.widensAtMs;
      if (stage) {
        this.start(stage.launch(this.launches++, nowMs));
        continue;
      }
      const remedy = nextRemedy(running, ready, window.size - running.size, this.policy, nowMs);
      if (typeof remedy === "number")
        return Math.min(remedy, ...ready.map((each) => each.nextRetryMs(nowMs)));
      for (const task of remedy.recalls) {
        task.recalledMs = nowMs;
        this.commands.push({ kind: "recall", task: task.launch.id });
      }
      for (const { stage: own, progress } of remedy.backups)
        if (own.busy < own.lanes) this.start(own.launch(this.launches++, nowMs, progress));
    }
  }

  private wakeAt(atMs: number, nowMs: number): void {
    if (atMs <= nowMs || atMs >= this.wakeMs) return;
    this.wakeMs = atMs;
    this.commands.push({ kind: "wake", atMs });
  }

  private start(task: Running): void {
    this.running.set(task.launch.id, task);
    this.commands.push({ kind: "launch", task: task.launch });
  }

  private abandon(task: Running): void {
    const { stage, progress } = this.stop(task);
    stage.enqueue(progress, 0);
    this.commands.push({ kind: "abandon", task: task.launch.id });
  }

  private stop(task: Running): Running {
    this.running.delete(task.launch.id);
    task.stage.stop(task);
    return task;
  }

  private stateOf(spec: StageSpec): StageState {
    if (!this.stages.has(spec.id)) {
      for (const each of lineageOf(spec, ({ parents }) => parents.filter(({ id }) => !this.stages.has(id))))
        this.stages.set(each.id, this.inherit(new StageState(each, this.window.sizeMax)));
    }
    return this.stages.get(spec.id) as StageState;
  }

  private inherit(stage: StageState): StageState {
    stage.isTorn ||= stage.spec.parents.some(({ id }) => this.stages.get(id)?.isTorn);
    return stage;
  }
}

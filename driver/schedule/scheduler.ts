/**
 * Decides which task runs when. It has no clock and does no I/O: events go in and commands come out.
 *
 *     submit(job 0, stage 1)   → launch stage 0 partition 0, launch stage 0 partition 1
 *     done, done               → accept, accept, launch stage 1 partition 0
 *     blockLost(stage 0, 1)    → launch stage 0 partition 1 again; stage 1 waits for it
 *     done, done               → accept, launch stage 1 partition 0, accept, finish job 0
 */
import { invariant } from "../../core/errors.ts";
import { RECOMPUTES_MAX } from "../../core/limits.ts";
import { retryDelayMs } from "../../core/retry-delay.ts";
import type { Command, Event, Launch, StageSpec, Verdict } from "./events.ts";
import { lineageOf } from "./lineage.ts";
import { StageState } from "./stage-state.ts";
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

export class Scheduler {
  private readonly window: Window;
  private readonly stages = new Map<number, StageState>();
  /** The stages that some job waits for. */
  private readonly active = new Set<StageState>();
  private readonly jobs = new Map<number, Job>();
  private readonly running = new Map<number, Launch>();
  private commands: Command[] = [];
  private launches = 0;
  private wakeMs = Infinity;

  constructor(concurrency: number) {
    this.window = new Window(concurrency);
  }

  handle(event: Event, nowMs: number): Command[] {
    this.commands = [];
    this.apply(event, nowMs);
    this.finishJobs();
    if (this.jobs.size === 0) this.window.idle();
    this.launchReady(nowMs);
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
    else {
      const task = this.running.get(event.task);
      // The end of a task that was abandoned is an ordinary case.
      if (task) this.taskEnded(task, event, nowMs);
    }
  }

  private taskEnded(task: Launch, event: Extract<Event, { task: number }>, nowMs: number): void {
    const stage = this.stop(task);
    const progress = stage.partition(task.partition);
    if (event.kind === "throttled") {
      progress.attempts--;
      stage.enqueue(task.partition, 0);
      if (this.window.throttle(this.running.size, nowMs)) return;
      for (const job of this.jobs.values()) this.fail(job, "throttled");
      return this.replan();
    }
    this.window.admit();
    if (event.kind === "done") return this.accept(task, stage, event.signature);
    if (event.kind === "blockLost") return this.lose(task, stage, event);
    // Too little memory or time is unlikely to pass by itself, and costly to find out again.
    progress.spent += { passing: 1, resource: Math.ceil(stage.spec.attempts / 2), permanent: Infinity }[
      event.severity
    ];
    if (progress.spent >= stage.spec.attempts) return this.failWaiting(stage, task.partition, "task");
    stage.enqueue(task.partition, nowMs + retryDelayMs(progress.spent - 1));
  }

  private accept(task: Launch, stage: StageState, signature: string): void {
    const progress = stage.partition(task.partition);
    invariant(!progress.isDone, "a partition is accepted once");
    const changed = progress.signature !== undefined && progress.signature !== signature;
    Object.assign(progress, { isDone: true, signature, spent: 0 });
    stage.wanted.delete(task.partition);
    if (stage.wanted.size === 0) this.active.delete(stage);
    this.commands.push({ kind: "accept", task: task.id, endsStage: stage.wanted.size === 0 });
    if (changed) this.redoAfter(stage);
  }

  private lose(task: Launch, reader: StageState, lost: Event & { kind: "blockLost" }): void {
    reader.enqueue(task.partition, 0);
    const writer = this.stages.get(lost.stage);
    const progress = writer?.partition(lost.partition);
    // Several readers may report one loss, some of them after it has been made good.
    if (!progress?.isDone || !lost.isCurrent) return;
    if (++progress.losses > RECOMPUTES_MAX) {
      progress.losses = 0;
      this.failWaiting(reader, task.partition, "task");
    }
    progress.isDone = false;
    this.replan();
  }

  /** An output came out differently the second time, so nothing that was made from the first may be mixed with it. */
  private redoAfter(changed: StageState): void {
    const after = new Set([changed.spec.id]);
    changed.isTorn ||= changed.isPinned;
    // A stage is known after its parents, so one pass finds every descendant.
    for (const stage of this.stages.values()) {
      if (!stage.spec.parents.some(({ id }) => after.has(id))) continue;
      after.add(stage.spec.id);
      stage.reset();
      this.inherit(stage);
    }
    for (const task of this.running.values()) {
      if (task.stage !== changed.spec.id && after.has(task.stage)) this.abandon(task);
    }
    this.replan();
  }

  private forget(id: number, isFinal: boolean): void {
    const stage = this.stages.get(id);
    if (isFinal) this.stages.delete(id);
    else if (stage) {
      stage.undo();
      this.replan();
    }
  }

  /** Fails every job that needs this partition. */
  private failWaiting(stage: StageState, partition: number, verdict: Verdict): void {
    for (const job of this.jobs.values()) {
      if (this.missing(job).get(stage)?.has(partition)) this.fail(job, verdict);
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
      while (job.checked < partitions.length && stage.partition(partitions[job.checked]).isDone)
        job.checked++;
      if (job.checked < partitions.length) continue;
      stage.hasDelivered ||= !job.isEarly;
      this.jobs.delete(job.id);
      this.commands.push({ kind: "finish", job: job.id });
      if (job.wasReplanned) this.replan();
    }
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
    for (const task of this.running.values()) {
      if (!this.stages.get(task.stage)?.wanted.has(task.partition)) this.abandon(task);
    }
    for (const [stage, wanted] of before) {
      // A later action may try again what failed this one.
      for (const partition of wanted.keys())
        if (!stage.wanted.has(partition)) stage.partition(partition).spent = 0;
    }
  }

  private demand(job: Job): void {
    for (const [stage, partitions] of this.missing(job)) {
      for (const partition of partitions) stage.want(partition, job.id);
      this.active.add(stage);
    }
  }

  /** The partitions, of every stage, that must yet be computed for a job. */
  private missing(job: Job): Map<StageState, Set<number>> {
    const missing = new Map<StageState, Set<number>>();
    const whole = new Set<StageSpec>();
    const pending = job.partitions.map((partition): [StageState, number] => [job.stage, partition]);
    for (const [stage, partition] of pending) {
      if (stage.partition(partition).isDone || missing.get(stage)?.has(partition)) continue;
      missing.set(stage, (missing.get(stage) ?? new Set<number>()).add(partition));
      for (const need of stage.spec.needs(partition)) {
        const parent = this.stateOf(need.stage);
        if (need.partition !== undefined) pending.push([parent, need.partition]);
        else if (!whole.has(need.stage) && whole.add(need.stage)) {
          for (let each = 0; each < need.stage.partitions; each++) pending.push([parent, each]);
        }
      }
    }
    return missing;
  }

  private launchReady(nowMs: number): void {
    const ready = [...this.active].filter(
      ({ spec }) => !spec.parents.some((parent) => this.active.has(this.stateOf(parent))),
    );
    let wakeMs = this.window.pausedUntilMs;
    while (nowMs >= this.window.pausedUntilMs && this.running.size < this.window.size) {
      // The stage with the fewest tasks running goes next, so that independent stages run at once.
      const stage = ready
        .filter((each) => each.canLaunch(nowMs))
        .sort((a, b) => a.busy - b.busy || a.spec.id - b.spec.id)[0];
      if (stage === undefined) {
        wakeMs = Math.min(...ready.map((each) => each.nextRetryMs(nowMs)));
        break;
      }
      const task = stage.launch(this.launches++, nowMs);
      this.running.set(task.id, task);
      this.commands.push({ kind: "launch", task });
    }
    if (this.jobs.size === 0 || wakeMs <= nowMs || wakeMs >= this.wakeMs) return;
    this.wakeMs = wakeMs;
    this.commands.push({ kind: "wake", atMs: wakeMs });
  }

  private abandon(task: Launch): void {
    const stage = this.stop(task);
    if (stage.wanted.has(task.partition)) stage.enqueue(task.partition, 0);
    this.commands.push({ kind: "abandon", task: task.id });
  }

  private stop(task: Launch): StageState {
    const stage = this.stages.get(task.stage);
    invariant(stage, "a stage is kept while its tasks run");
    this.running.delete(task.id);
    stage.stop(task);
    return stage;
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

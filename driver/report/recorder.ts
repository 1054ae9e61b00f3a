import { masked, noteVariables } from "../../core/logs/secrets.ts";
import {
  type Attempt,
  emptyMetrics,
  type ForLog,
  type Printed,
  type TaskMetrics,
} from "../../core/messages.ts";
import type { Label } from "../../core/stage.ts";
import { notesOf } from "../plan/explain.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Launch } from "../schedule/events.ts";
import type { Sources } from "../ship/scripts.ts";
import { Clues } from "./analysis/clues.ts";
import { analyse, findingOf } from "./analysis/index.ts";
import { costsOfTasks } from "./cost.ts";
import { Meter, type MeterSetup } from "./meter.ts";
import {
  type BadRowsReport,
  type Failure,
  type Finding,
  type JobReport,
  REPORT_VERSION,
  type RunReport,
  type StageReport,
  type TaskReport,
} from "./report.ts";
import { notesFor, outputOf, placeOf, stepsOf } from "./stage-facts.ts";

/** Hears of a run as it goes. */
export interface Observer {
  /** All that the action wanted of the stage is done. */
  stageEnded?(stage: StageReport): void;
  taskFailed?(stage: StageReport, task: TaskReport): void;
  /** It ran out of memory, and runs again with more. */
  taskGrew?(stage: StageReport, task: TaskReport, memoryMb: number): void;
  /** Also for an attempt that failed, or that was no longer wanted. */
  taskPrinted?(stage: StageReport, task: TaskReport, printed: Printed, hasFailed: boolean): void;
  note?(message: string): void;
  warn?(message: string): void;
}

/** One invocation in the report. */
export interface Entry {
  readonly stage: StageReport;
  readonly task: TaskReport;
}

export interface RecorderSetup extends MeterSetup {
  readonly runId: string;
  readonly observer: Observer;
  readonly sources: Sources;
  /** These are absent for a run that could not start. */
  readonly settings?: RunReport["settings"];
  readonly invokeMs?: number;
  readonly name?: string;
  readonly args?: RunReport["args"];
}

/** Builds the report from what happens. */
export class Recorder {
  readonly observer: Observer;
  readonly meter: Meter;
  /** By an id of the read. */
  readonly badRows = new Map<string, BadRowsReport>();
  private readonly setup: RecorderSetup;
  private readonly jobs: JobReport[] = [];
  /** In the order that the stages started. */
  private readonly clues = new Map<StageReport, Clues>();
  /** Those of a query's planner. */
  private readonly findings: Finding[] = [];
  /** For each action, the stages of which it may yet ask for more partitions. */
  private readonly unfinished = new WeakMap<JobReport, Set<StageReport>>();

  constructor(setup: RecorderSetup) {
    this.setup = setup;
    this.observer = setup.observer;
    this.meter = new Meter(setup);
  }

  /** As it grows, under the last action that has launched a task of it. */
  stageOf(id: number): Readonly<StageReport> | undefined {
    const has = (stage: StageReport): boolean => stage.id === id;
    return this.jobs.findLast(({ stages }) => stages.some(has))?.stages.find(has);
  }

  beginAction(label: Label): JobReport {
    const job = { action: label.name, ...placeOf(label, this.setup.sources), stages: [] };
    this.jobs.push(job);
    return job;
  }

  launched(job: JobReport, planned: Stage, launch: Launch, { memoryMb, piece }: Attempt): Entry {
    const { first, last } = launch.piece;
    const stage = job.stages.findLast(({ id }) => id === planned.id) ?? this.beginStage(job, planned);
    const { requests, ...metrics } = emptyMetrics();
    const task: TaskReport = {
      partition: first,
      ...(last > first && { lastPartition: last }),
      ...(piece && { piece }),
      attempt: launch.attempt,
      ...(launch.isBackup && { backup: true }),
      startMs: this.meter.elapsedMs(),
      durationMs: 0,
      status: "running",
      ...metrics,
      memoryMb,
    };
    stage.tasks.push(task);
    this.meter.invoked(task, 1);
    return { stage, task };
  }

  /**
   * All that was wanted of the stage so far is done. An iterator comes here after each partition, and to sum the stage
   * up each time would be quadratic. So unless the stage is whole, it ends with its action.
   */
  stageRested(job: JobReport, { stage }: Entry, isWhole: boolean): void {
    const unfinished = this.unfinished.get(job) ?? new Set();
    this.unfinished.set(job, unfinished.add(stage));
    if (isWhole && unfinished.delete(stage)) this.observer.stageEnded?.(stage);
  }

  endAction(job: JobReport): void {
    for (const stage of this.unfinished.get(job) ?? []) this.observer.stageEnded?.(stage);
    this.unfinished.delete(job);
  }

  cluesOf({ stage }: Entry): Clues {
    return this.clues.get(stage) as Clues;
  }

  /** The invocation was an earlier driver's, which has counted it. */
  restore({ task }: Entry, earlier: TaskReport): void {
    this.meter.invoked(task, -1);
    Object.assign(task, earlier);
    if (task.status === "running") this.meter.running(task, 1);
  }

  /** Lambda refused the invocation, so it was none. */
  retract({ stage, task }: Entry): void {
    stage.tasks.splice(stage.tasks.lastIndexOf(task), 1);
    this.meter.invoked(task, -1);
  }

  /** Passes on what a reply has for the log. */
  heard({ stage, task }: Entry, { printed, secrets = [] }: ForLog, hasFailed: boolean): void {
    noteVariables(secrets);
    if (printed) this.observer.taskPrinted?.(stage, task, printed, hasFailed);
  }

  /** The task got as far as partition `last`. */
  handedBack({ task }: Entry, last: number): void {
    task.handedBack = true;
    if (last > task.partition) task.lastPartition = last;
    else delete task.lastPartition;
  }

  ended(
    { task }: Entry,
    status: TaskReport["status"],
    metrics: TaskMetrics = emptyMetrics(),
    error?: Failure,
  ): void {
    Object.assign(
      task,
      metrics,
      { status, durationMs: this.meter.elapsedMs() - task.startMs },
      error && { error },
    );
    this.meter.ended(task);
  }

  report(status: RunReport["status"], error?: Failure): RunReport {
    const { runId, name, args = {}, sources, settings, invokeMs = 0 } = this.setup;
    const given = Object.entries(args).map(([arg, value]) => [arg, masked(value)] as const);
    const durationMs = this.meter.elapsedMs();
    const copies = new Map([...this.clues.keys()].map((stage) => [stage, this.copyOf(stage, durationMs)]));
    const copyOf = (stage: StageReport): StageReport => copies.get(stage) as StageReport;
    const { answers, findings } = analyse(
      [...this.clues].map(([stage, clues]) => [copyOf(stage), clues]),
      {
        durationMs,
        invokeMs,
        concurrency: settings?.concurrency ?? 1,
        isAdaptive: settings?.adaptive ?? true,
        place: (label) => placeOf(label, sources).site,
      },
    );
    return {
      version: REPORT_VERSION,
      runId,
      ...(name && { name }),
      ...(given.length > 0 && { args: Object.fromEntries(given) }),
      ...(settings && { settings }),
      durationMs,
      status,
      ...(error && { error }),
      jobs: this.jobs.map((job) => ({ ...job, stages: job.stages.map(copyOf).sort((a, b) => a.id - b.id) })),
      ...this.meter.totals(),
      findings: [...this.findings, ...findings],
      answers,
      ...(this.badRows.size > 0 && { badRows: [...this.badRows.values()] }),
    };
  }

  private beginStage(job: JobReport, planned: Stage): StageReport {
    const { id, partitions, parents } = planned;
    const { sources } = this.setup;
    const [steps, notes] = [stepsOf(planned, sources), notesFor(planned, sources)];
    const stage: StageReport = {
      id,
      parents: parents.map((parent) => parent.id),
      operators: steps.map(({ name }) => name),
      partitions,
      tasks: [],
      steps,
      output: outputOf(planned),
      ...(notes.length > 0 && { notes }),
    };
    job.stages.push(stage);
    this.clues.set(stage, new Clues(planned));
    for (const { kind, message } of notesOf(planned)) {
      if (kind === undefined) continue;
      this.findings.push(
        findingOf({ kind, stage: id, summary: message, ...placeOf(planned.fragment.node.label, sources) }),
      );
      this.observer.note?.(message);
    }
    return stage;
  }

  /** A task that still runs has the time that it has taken so far. */
  private copyOf(stage: StageReport, nowMs: number): StageReport {
    const copy = structuredClone(stage);
    for (const task of copy.tasks) if (task.status === "running") task.durationMs = nowMs - task.startMs;
    return { ...copy, cost: costsOfTasks(copy.tasks, this.meter.prices) };
  }
}

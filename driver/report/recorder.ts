import { type Attempt, emptyMetrics, type TaskMetrics } from "../../core/messages.ts";
import { notesOf, operatorsOf } from "../plan/explain.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Launch } from "../schedule/events.ts";
import { costOf, type Prices } from "./cost.ts";
import type { Failure, JobReport, Requests, RunReport, StageReport, TaskReport } from "./report.ts";

const MB_MS_PER_GB_SECOND = 1024 * 1000;

/** Hears of a run as it goes. */
export interface Observer {
  /** All that was wanted of the stage is done. */
  stageEnded?(stage: StageReport): void;
  taskFailed?(stage: StageReport, task: TaskReport): void;
  /** It ran out of memory, and runs again with more. */
  taskGrew?(stage: StageReport, task: TaskReport, memoryMb: number): void;
  note?(message: string): void;
  warn?(message: string): void;
}

/** One invocation in the report. */
export interface Entry {
  readonly stage: StageReport;
  readonly task: TaskReport;
}

/** Builds the report from what happens. */
export class Recorder {
  readonly observer: Observer;
  private readonly runId: string;
  private readonly prices: Prices;
  private readonly driverRequests: Omit<Requests, "invoke">;
  private readonly elapsedMs: () => number;
  private readonly jobs: JobReport[] = [];
  private readonly requests: Requests = { invoke: 0, get: 0, put: 0, list: 0 };
  private readonly findings: RunReport["findings"] = [];
  private gbSeconds = 0;
  /** Of the tasks that run: their memory, and the sum of each one's memory times its start. */
  private runningMb = 0;
  private runningMbMs = 0;

  constructor(
    runId: string,
    elapsedMs: () => number,
    prices: Prices,
    driverRequests: Omit<Requests, "invoke">,
    observer: Observer,
  ) {
    this.runId = runId;
    this.elapsedMs = elapsedMs;
    this.prices = prices;
    this.driverRequests = driverRequests;
    this.observer = observer;
  }

  beginAction(action: string): JobReport {
    const job = { action, stages: [] };
    this.jobs.push(job);
    return job;
  }

  launched(job: JobReport, planned: Stage, launch: Launch, { memoryMb, piece }: Attempt): Entry {
    const { id, partitions, parents } = planned;
    const { first, last } = launch.piece;
    let stage = job.stages.findLast((each) => each.id === id);
    if (stage === undefined) {
      stage = {
        id,
        parents: parents.map((parent) => parent.id),
        operators: operatorsOf(planned),
        partitions,
        tasks: [],
      };
      job.stages.push(stage);
      for (const { kind, message } of notesOf(planned)) {
        if (kind === undefined) continue;
        this.findings.push({ kind, stage: id, message });
        this.observer.note?.(message);
      }
    }
    const { requests, ...metrics } = emptyMetrics();
    const task: TaskReport = {
      partition: first,
      ...(last > first && { lastPartition: last }),
      ...(piece && { piece }),
      attempt: launch.attempt,
      ...(launch.isBackup && { backup: true }),
      startMs: this.elapsedMs(),
      durationMs: 0,
      status: "running",
      ...metrics,
      memoryMb,
    };
    stage.tasks.push(task);
    this.requests.invoke++;
    this.meter(task, 1);
    return { stage, task };
  }

  /** Lambda refused the invocation, so it was none. */
  retract({ stage, task }: Entry): void {
    stage.tasks.splice(stage.tasks.lastIndexOf(task), 1);
    this.requests.invoke--;
    this.meter(task, -1);
  }

  /** The task got as far as partition `last`. */
  handedBack({ task }: Entry, last: number): void {
    task.handedBack = true;
    if (last > task.partition) task.lastPartition = last;
    else delete task.lastPartition;
  }

  /** So far, with the time of the tasks that still run, and what each further millisecond of those adds. */
  cost(): { usd: number; usdPerMs: number } {
    const { runningMb, runningMbMs, prices } = this;
    const gbSeconds = this.gbSeconds + (runningMb * this.elapsedMs() - runningMbMs) / MB_MS_PER_GB_SECOND;
    return {
      usd: costOf(this.allRequests(), gbSeconds, prices),
      usdPerMs: (runningMb * prices.gbSecond) / MB_MS_PER_GB_SECOND,
    };
  }

  ended(
    { task }: Entry,
    status: TaskReport["status"],
    all: TaskMetrics = emptyMetrics(),
    error?: Failure,
  ): void {
    const { requests, ...metrics } = all;
    Object.assign(task, metrics, { status, durationMs: this.elapsedMs() - task.startMs }, error && { error });
    for (const kind of ["get", "put", "list"] as const) this.requests[kind] += requests[kind];
    this.gbSeconds += (task.memoryMb * task.durationMs) / MB_MS_PER_GB_SECOND;
    this.meter(task, -1);
  }

  report(status: RunReport["status"], error?: Failure): RunReport {
    return {
      version: 1,
      runId: this.runId,
      durationMs: this.elapsedMs(),
      status,
      ...(error && { error }),
      jobs: structuredClone(this.jobs).map((job) => ({
        ...job,
        stages: job.stages.sort((a, b) => a.id - b.id),
      })),
      requests: this.allRequests(),
      cost: { usd: this.cost().usd },
      findings: [...this.findings],
    };
  }

  private allRequests(): Requests {
    const requests = { ...this.requests };
    for (const kind of ["get", "put", "list"] as const) requests[kind] += this.driverRequests[kind];
    return requests;
  }

  private meter({ memoryMb, startMs }: TaskReport, sign: 1 | -1): void {
    this.runningMb += sign * memoryMb;
    this.runningMbMs += sign * memoryMb * startMs;
  }
}

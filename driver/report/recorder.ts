import { emptyMetrics, type TaskMetrics } from "../../core/messages.ts";
import { notesOf, operatorsOf } from "../plan/explain.ts";
import type { Stage } from "../plan/fragment.ts";
import type { Launch } from "../schedule/events.ts";
import { costOf, type Prices } from "./cost.ts";
import type { Failure, JobReport, Requests, RunReport, StageReport, TaskReport } from "./report.ts";

/** Hears of a run as it goes. */
export interface Observer {
  /** All that was wanted of the stage is done. */
  stageEnded?(stage: StageReport): void;
  taskFailed?(stage: StageReport, task: TaskReport): void;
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

  launched(job: JobReport, planned: Stage, { partition, attempt }: Launch): Entry {
    const { id, partitions, parents, memoryMb } = planned;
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
      partition,
      attempt,
      startMs: this.elapsedMs(),
      durationMs: 0,
      status: "running",
      ...metrics,
      memoryMb,
    };
    stage.tasks.push(task);
    this.requests.invoke++;
    return { stage, task };
  }

  /** Lambda refused the invocation, so it was none. */
  retract({ stage, task }: Entry): void {
    stage.tasks.splice(stage.tasks.lastIndexOf(task), 1);
    this.requests.invoke--;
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
    this.gbSeconds += (task.memoryMb / 1024) * (task.durationMs / 1000);
  }

  report(status: RunReport["status"], error?: Failure): RunReport {
    const requests = { ...this.requests };
    for (const kind of ["get", "put", "list"] as const) requests[kind] += this.driverRequests[kind];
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
      requests,
      cost: { usd: costOf(requests, this.gbSeconds, this.prices) },
      findings: [...this.findings],
    };
  }
}

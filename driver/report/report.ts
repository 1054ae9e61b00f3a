/** The run report. Its fields are public, and `version` rises if one changes its meaning. */
import type { Flow, TaskMetrics } from "../../core/messages.ts";

export type { Flow };

export const REPORT_VERSION = 1;

export interface Failure {
  name: string;
  message: string;
  stack: string;
  /** The file, or the record, that was in hand. */
  input?: string;
  logUrl?: string;
}

export interface RunReport {
  version: 1;
  runId: string;
  durationMs: number;
  status: "running" | "succeeded" | "failed" | "cancelled";
  error?: Failure;
  /** One for each action, with only the stages that ran. */
  jobs: JobReport[];
  requests: Requests;
  /** On AWS, or what it would have cost there. */
  cost: {
    usd: number;
    /** The part for the run's record, journal and log, which `requests` leaves out, and for its coordinators. */
    upkeepUsd?: number;
    /** With `upkeepUsd`, these add up to `usd`. They hold the driver's requests too, which no stage has. */
    byKind?: Costs;
  };
  /** Those of a query's planner, in the order of their stages, and then the others, the weightiest first. */
  findings: Finding[];
  /** To the four questions, in their order. This and the other optional fields are absent from older reports. */
  answers?: Answer[];
  /** One for each read that left malformed rows out. Absent if none did. */
  badRows?: BadRowsReport[];
  /** Of the job's file. */
  name?: string;
  /** Absent if the job was given none. */
  args?: Readonly<Record<string, string>>;
  settings?: { backend: "local" | "aws"; concurrency: number; adaptive: boolean; partitions?: number };
}

export interface BadRowsReport {
  /** As the read was given them. */
  paths: string[];
  /** In all the read's files. A row counts once, however many actions and attempts met it. */
  count: number;
  first: { file: string; line: number; reason: string };
  /** The folder that holds them, once they have been set aside. */
  savedTo?: string;
}

export interface Finding {
  kind: string;
  stage: number;
  /** All of the following, as one text. */
  message: string;
  /** What was seen, with its figures. */
  summary?: string;
  /** The user's call, as `file:line:column`. */
  site?: string;
  /** What fanwise did about it. */
  done?: string;
  remedy?: string;
}

export interface Answer {
  question: "outlier" | "skew" | "count" | "balance";
  /** `mended` if there was a problem, and fanwise dealt with it. `unknown` if no task has ended. */
  verdict: "fine" | "mended" | "problem" | "unknown";
  /** A few plain words, such as "Yes: one task took 93% of stage 0's time." */
  text: string;
  /** The figures behind them. */
  evidence: string;
  /** Where the evidence lies. */
  stage?: number;
  /** The task that it is about. */
  task?: Pick<TaskReport, "partition" | "piece" | "attempt">;
}

/** In US dollars. `compute` is the tasks' time, and the others are kinds of request. */
export type Costs = Record<"compute" | keyof Requests, number>;

export interface Requests {
  invoke: number;
  get: number;
  put: number;
  list: number;
}

export interface JobReport {
  action: string;
  /** As `file:line:column`. */
  site?: string;
  stages: StageReport[];
}

export interface StageReport {
  id: number;
  parents: number[];
  operators: string[];
  partitions: number;
  /** One for each invocation. */
  tasks: TaskReport[];
  /** One for each of `operators`. */
  steps?: StepReport[];
  output?: OutputReport;
  /** What a query's planner said of the rows that move or stay. */
  notes?: string[];
  /** Of its tasks. */
  cost?: Costs;
}

export interface StepReport {
  name: string;
  /** The user's call, as `file:line:column`. */
  site?: string;
  /** Set if the step would usually take a shuffle, and took none here: why. */
  avoidedShuffle?: string;
}

export interface OutputReport {
  /** `held` rows are kept for a later stage of their query, and are not dealt out by key. */
  kind: "shuffle" | "held" | "persist" | "files" | "result";
  /** For a shuffle, such as "by hash". */
  by?: string;
  reducers?: number;
  /** Records with one key are combined before the shuffle. */
  combines?: true;
}

export interface TaskReport extends Omit<TaskMetrics, "requests"> {
  /** To the store. */
  requests?: TaskMetrics["requests"];
  /** The first, where the task had several. */
  partition: number;
  /** Only where it had several. */
  lastPartition?: number;
  /** Only where it had a part that was split off or handed back. Within a partition, these sort as the records do. */
  piece?: string;
  attempt: number;
  /** It stopped early, and other tasks did the rest. */
  handedBack?: true;
  /** It ran beside a slow attempt at the same work. */
  backup?: true;
  /** From the start of the run. */
  startMs: number;
  durationMs: number;
  status: "running" | "succeeded" | "failed" | "discarded";
  error?: Failure;
  /** The memory that the task was given, and paid for. */
  memoryMb: number;
}

/** The run report. Its fields are public, and `version` rises if one changes its meaning. */
import type { Flow, TaskMetrics } from "../../core/messages.ts";

export type { Flow };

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
  cost: { usd: number };
  findings: { kind: string; stage: number; message: string }[];
}

export interface Requests {
  invoke: number;
  get: number;
  put: number;
  list: number;
}

export interface JobReport {
  action: string;
  stages: StageReport[];
}

export interface StageReport {
  id: number;
  parents: number[];
  operators: string[];
  partitions: number;
  /** One for each invocation. */
  tasks: TaskReport[];
}

export interface TaskReport extends Omit<TaskMetrics, "requests"> {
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

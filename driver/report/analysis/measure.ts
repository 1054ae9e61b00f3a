/** The figures by which a stage is judged. */
import type { StageReport, TaskReport } from "../report.ts";

/** How far the largest of some amounts stands out. */
export interface Peak {
  readonly task: TaskReport;
  readonly amount: number;
  /** The mean of the others. */
  readonly rest: number;
  /** Of the whole, from 0 to 1. */
  readonly share: number;
  /** How many amounts there were. */
  readonly among: number;
}

export type Measure = (task: TaskReport) => number;

export const bytesRead: Measure = ({ input, shuffleRead, cacheRead }) =>
  input.bytes + shuffleRead.bytes + (cacheRead?.bytes ?? 0);
export const recordsRead: Measure = ({ input, shuffleRead, cacheRead }) =>
  input.records + shuffleRead.records + (cacheRead?.records ?? 0);
export const recordsMade: Measure = ({ recordsOut }) => recordsOut;
export const timeTaken: Measure = ({ durationMs }) => durationMs;

/** Of tasks as they ran. One that took several partitions counts by its mean. */
export function peakOfTasks(tasks: readonly TaskReport[], measure: Measure): Peak | undefined {
  return peakOf(tasks.map((task) => ({ task, total: measure(task), count: widthOf(task) })));
}

/** Of partitions as they were planned, whatever pieces they ran as. `task` is the first of those. */
export function peakOfPartitions(tasks: readonly TaskReport[], measure: Measure): Peak | undefined {
  const partitions = new Map<number, Group>();
  for (const task of tasks) {
    const group = partitions.get(task.partition) ?? { task, total: 0, count: 1 };
    partitions.set(task.partition, {
      ...group,
      total: group.total + measure(task),
      count: Math.max(group.count, widthOf(task)),
    });
  }
  return peakOf([...partitions.values()]);
}

interface Group {
  readonly task: TaskReport;
  readonly total: number;
  readonly count: number;
}

function peakOf(groups: readonly Group[]): Peak | undefined {
  if (groups.length < 2) return undefined;
  const top = groups.reduce((a, b) => (b.total / b.count > a.total / a.count ? b : a));
  const [total, count] = [sum(groups, (each) => each.total), sum(groups, (each) => each.count)];
  // Merged partitions are small ones, so a task that has just one is measured against the other tasks.
  const rest =
    top.count > 1
      ? (top.count * (total - top.total)) / (count - top.count)
      : (total - top.total) / (groups.length - 1);
  return {
    task: top.task,
    amount: top.total,
    rest,
    share: total > 0 ? top.total / total : 0,
    among: groups.length,
  };
}

function widthOf({ partition, lastPartition = partition }: TaskReport): number {
  return lastPartition - partition + 1;
}

export function sum<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0);
}

export function median(tasks: readonly TaskReport[], measure: Measure): number {
  const sorted = Float64Array.from(tasks, measure).sort();
  return tasks.length === 0 ? 0 : (sorted[(tasks.length - 1) >> 1] + sorted[tasks.length >> 1]) / 2;
}

export function spanOf({ tasks }: Pick<StageReport, "tasks">): { startMs: number; endMs: number } {
  return {
    startMs: tasks.reduce((first, { startMs }) => Math.min(first, startMs), Infinity),
    endMs: tasks.reduce((last, { startMs, durationMs }) => Math.max(last, startMs + durationMs), 0),
  };
}

/** How many of some tasks ran at each moment. */
export class Occupancy {
  /** The most at once. */
  readonly peak: number = 0;
  /** Those that raised that number, and so most likely had to start a worker. */
  readonly cold = new Set<TaskReport>();
  private readonly steps: { atMs: number; running: number; busyMs: number }[] = [];

  constructor(tasks: readonly TaskReport[]) {
    const events = tasks.flatMap((task) => [
      { atMs: task.startMs, change: 1, task },
      { atMs: task.startMs + task.durationMs, change: -1, task },
    ]);
    let last = { atMs: 0, running: 0, busyMs: 0 };
    for (const { atMs, change, task } of events.sort((a, b) => a.atMs - b.atMs || a.change - b.change)) {
      last = {
        atMs,
        running: last.running + change,
        busyMs: last.busyMs + last.running * (atMs - last.atMs),
      };
      this.steps.push(last);
      if (last.running <= this.peak) continue;
      this.peak = last.running;
      this.cold.add(task);
    }
  }

  /** The time that all tasks spent between two moments. */
  busyMs(fromMs: number, toMs: number): number {
    return this.busyUntil(toMs) - this.busyUntil(fromMs);
  }

  private busyUntil(ms: number): number {
    let [low, high] = [0, this.steps.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.steps[middle].atMs <= ms) low = middle + 1;
      else high = middle;
    }
    const step = this.steps[low - 1];
    return step ? step.busyMs + step.running * (ms - step.atMs) : 0;
  }
}

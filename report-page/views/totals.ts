/** The figures that sum a run up. */
import { max, sum } from "d3-array";
import { bytes, dollars, duration, whole } from "../format.ts";
import { countOf, type Run, type Task } from "../model.ts";

export interface Total {
  readonly name: string;
  /** It stands at the head of a run's page too. */
  readonly isMain?: boolean;
  /** Less is better. */
  readonly isBurden?: boolean;
  of(run: Run): number;
  format(value: number): string;
}

export const taskMsOf = ({ stages }: Run): number => sum(stages, ({ taskMs }) => taskMs);

const ofDone =
  (measure: (task: Task) => number) =>
  ({ stages }: Run): number =>
    sum(stages, ({ done }) => sum(done, measure));

export const TOTALS: readonly Total[] = [
  { name: "Duration", of: (run) => run.durationMs, format: duration, isMain: true, isBurden: true },
  {
    name: "Longest task",
    of: (run) => max(run.tasks, (task) => task.durationMs) ?? 0,
    format: duration,
    isBurden: true,
  },
  { name: "Task time", of: taskMsOf, format: duration, isBurden: true },
  { name: "Stages", of: (run) => run.stages.length, format: whole, isMain: true },
  { name: "Tasks", of: (run) => run.tasks.length, format: whole, isMain: true },
  { name: "Failed attempts", of: (run) => countOf(run.tasks, "failed"), format: whole, isBurden: true },
  {
    name: "Shuffled",
    of: ofDone((task) => task.shuffleWrite.bytes),
    format: bytes,
    isMain: true,
    isBurden: true,
  },
  { name: "Spilled", of: ofDone((task) => task.spilledBytes), format: bytes, isBurden: true },
  {
    name: "Store requests",
    of: ({ requests: { get, put, list } }) => get + put + list,
    format: whole,
    isBurden: true,
  },
  { name: "Cost", of: (run) => run.cost.usd, format: dollars, isMain: true, isBurden: true },
];

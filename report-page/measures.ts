/** What is measured of a task. Tables, charts and quantiles all take their columns from here. */
import { bytes, duration, short, whole } from "./format.ts";
import type { Task } from "./model.ts";

export interface Measure {
  readonly name: string;
  readonly unit?: "bytes" | "records";
  of(task: Task): number;
  format(value: number): string;
  /** Where there is little room. */
  brief(value: number): string;
}

const IN_BYTES = { format: bytes, brief: bytes };
const IN_RECORDS = { format: whole, brief: short };

type FlowName = "input" | "shuffleRead" | "shuffleWrite" | "cacheRead" | "cacheWrite";

function flow(name: string, field: FlowName): [bytes: Measure, records: Measure] {
  return [
    { name, unit: "bytes", of: (task) => task[field].bytes, ...IN_BYTES },
    { name, unit: "records", of: (task) => task[field].records, ...IN_RECORDS },
  ];
}

export const DURATION: Measure = {
  name: "Duration",
  of: (task) => task.durationMs,
  format: duration,
  brief: duration,
};
export const RECORDS_OUT: Measure = { name: "Records out", of: (task) => task.recordsOut, ...IN_RECORDS };
export const SPILL: Measure = { name: "Spill", of: (task) => task.spilledBytes, ...IN_BYTES };
export const MEMORY: Measure = { name: "Peak memory", of: (task) => task.peakMemoryBytes, ...IN_BYTES };
export const INPUT = flow("Input", "input");
export const SHUFFLE_READ = flow("Shuffle read", "shuffleRead");
export const SHUFFLE_WRITE = flow("Shuffle write", "shuffleWrite");
const PERSISTED = [...flow("Cache read", "cacheRead"), ...flow("Cache write", "cacheWrite")];

export const RECORDS_IN: Measure = {
  name: "Records in",
  of: ({ input, shuffleRead, cacheRead }) => input.records + shuffleRead.records + cacheRead.records,
  ...IN_RECORDS,
};

/** Those of persisted partitions only where some task has any. */
export function measuresFor(tasks: readonly Task[]): Measure[] {
  const persisted = PERSISTED.filter((measure) => isUsed(measure, tasks));
  return [DURATION, ...INPUT, ...SHUFFLE_READ, ...SHUFFLE_WRITE, ...persisted, RECORDS_OUT, SPILL, MEMORY];
}

export function isUsed(measure: Measure, tasks: readonly Task[]): boolean {
  return tasks.some((task) => measure.of(task) > 0);
}

export function titleOf({ name, unit }: Measure): string {
  return unit ? `${name} ${unit}` : name;
}

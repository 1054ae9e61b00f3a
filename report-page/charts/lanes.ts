/** A report does not say which worker ran a task, so the timeline deals tasks out over as few rows as hold them. */
import { bisector, least, sort } from "d3-array";
import type { Task } from "../model.ts";

export interface Lanes {
  /** Each in the order of time. */
  readonly rows: readonly Task[][];
  readonly rowOf: ReadonlyMap<Task, number>;
}

const { right } = bisector((task: Task) => task.startMs);

export function lanesOf(tasks: readonly Task[]): Lanes {
  const rows: Task[][] = [];
  const endsMs: number[] = [];
  const rowOf = new Map<Task, number>();
  for (const task of sort(tasks, ({ startMs }) => startMs)) {
    const free = endsMs.findIndex((endMs) => endMs <= task.startMs);
    const row = free < 0 ? rows.push([]) - 1 : free;
    rows[row].push(task);
    endsMs[row] = task.endMs;
    rowOf.set(task, row);
  }
  return { rows, rowOf };
}

export function distanceMs({ startMs, endMs }: Task, atMs: number): number {
  return Math.max(0, startMs - atMs, atMs - endMs);
}

export function nearest(row: readonly Task[], atMs: number): Task | undefined {
  const after = right(row, atMs);
  return least(row.slice(Math.max(0, after - 1), after + 1), (task) => distanceMs(task, atMs));
}

/** Where a key leads from a task: nowhere if the key is not for moving, and to the same task at an edge. */
export function moved({ rows, rowOf }: Lanes, task: Task, key: string): Task | undefined {
  const at = rowOf.get(task)!;
  const row = rows[at];
  switch (key) {
    case "ArrowLeft":
      return row[row.indexOf(task) - 1] ?? task;
    case "ArrowRight":
      return row[row.indexOf(task) + 1] ?? task;
    case "ArrowUp":
    case "ArrowDown":
      return nearest(rows[key === "ArrowUp" ? at - 1 : at + 1] ?? [task], (task.startMs + task.endMs) / 2);
    case "Home":
      return row[0];
    case "End":
      return row.at(-1);
    default:
      return undefined;
  }
}

/** A report with its parts linked to each other, and with what older reports lack filled in. */
import { greatest, group, max, min, range, sum } from "d3-array";
import type {
  Answer,
  Finding,
  JobReport,
  RunReport,
  StageReport,
  StepReport,
  TaskReport,
} from "../driver/report/report.ts";

export interface Run extends RunReport {
  /** Its place in the page. */
  readonly index: number;
  readonly actions: Action[];
  readonly stages: Stage[];
  readonly tasks: Task[];
  /** A stage is listed under each action that ran some of it. */
  readonly stagesById: Map<number, Stage[]>;
}

export interface Action extends JobReport {
  /** From 1. */
  readonly number: number;
  readonly stages: Stage[];
}

export interface Stage extends StageReport {
  /** Its place in the run's stages. */
  readonly index: number;
  readonly run: Run;
  readonly action: Action;
  readonly steps: StepReport[];
  readonly tasks: Task[];
  /** Those whose work counts, in the order of their records. */
  readonly done: Task[];
  readonly startMs: number;
  readonly endMs: number;
  /** Of all its tasks together. */
  readonly taskMs: number;
}

export interface Task extends TaskReport {
  /** Its place in the stage's tasks. */
  readonly index: number;
  readonly stage: Stage;
  readonly endMs: number;
}

const NONE = { records: 0, bytes: 0 };

export function runOf(report: RunReport, index: number): Run {
  const run: Run = { ...report, index, actions: [], stages: [], tasks: [], stagesById: new Map() };
  for (const job of report.jobs) {
    const action: Action = { ...job, number: run.actions.length + 1, stages: [] };
    run.actions.push(action);
    for (const each of job.stages) {
      const stage = stageOf(each, action, run);
      action.stages.push(stage);
      run.stages.push(stage);
    }
  }
  return Object.assign(run, {
    tasks: run.stages.flatMap((stage) => stage.tasks),
    stagesById: group(run.stages, (stage) => stage.id),
  });
}

function stageOf(report: StageReport, action: Action, run: Run): Stage {
  const steps = withNewSites(report.steps ?? report.operators.map((name) => ({ name })));
  const stage = { ...report, index: run.stages.length, run, action, steps } as Stage;
  const tasks = report.tasks.map((task, index): Task => {
    const durationMs =
      task.status === "running" ? Math.max(task.durationMs, run.durationMs - task.startMs) : task.durationMs;
    const {
      input = NONE,
      shuffleRead = NONE,
      shuffleWrite = NONE,
      cacheRead = NONE,
      cacheWrite = NONE,
    } = task;
    const flows = { input, shuffleRead, shuffleWrite, cacheRead, cacheWrite };
    return { ...task, ...flows, index, stage, durationMs, endMs: task.startMs + durationMs };
  });
  return Object.assign(stage, {
    tasks,
    done: tasks.filter(({ status }) => status === "succeeded").sort(byRecordOrder),
    startMs: min(tasks, (task) => task.startMs) ?? 0,
    endMs: max(tasks, (task) => task.endMs) ?? 0,
    taskMs: sum(tasks, (task) => task.durationMs),
  });
}

export function byRecordOrder(a: Task, b: Task): number {
  const [first, second] = [a.piece ?? "", b.piece ?? ""];
  return a.partition - b.partition || (first === second ? a.attempt - b.attempt : first < second ? -1 : 1);
}

/** Where an id is under several actions, the one that did the most. */
export function stageWithId(run: Run, id: number | undefined): Stage | undefined {
  return id === undefined ? undefined : heaviest(run.stagesById.get(id) ?? []);
}

export function heaviest(stages: readonly Stage[]): Stage | undefined {
  return greatest(stages, (stage) => stage.taskMs);
}

export function subjectOf(run: Run, { stage: id, task: wanted }: Answer): { stage?: Stage; task?: Task } {
  const named = (run.stagesById.get(id ?? -1) ?? [])
    .flatMap((stage) => stage.tasks)
    .filter(({ partition, piece }) => partition === wanted?.partition && piece === wanted.piece)
    .filter(({ attempt }) => attempt === wanted?.attempt);
  const task = greatest(named, ({ durationMs }) => durationMs);
  return { stage: task?.stage ?? stageWithId(run, id), task };
}

/** The tasks that an answer blames. */
export function blamedTasks(run: Run): Set<Task> {
  const problems = (run.answers ?? []).filter(({ verdict }) => verdict === "problem");
  return new Set(problems.flatMap((answer) => subjectOf(run, answer).task ?? []));
}

/** The one to show before the reader has chosen. */
export function mainStage(run: Run): Stage | undefined {
  const failed = run.status === "failed" ? run.tasks.findLast((task) => task.status === "failed") : undefined;
  const problem = run.answers?.find(({ verdict }) => verdict === "problem");
  return failed?.stage ?? (problem && subjectOf(run, problem).stage) ?? heaviest(run.stages);
}

/** Such as "3", "4–7" or "0·gh". */
export function partOf({ partition, lastPartition, piece }: Task): string {
  return `${partition}${lastPartition === undefined ? "" : `–${lastPartition}`}${piece ? `·${piece}` : ""}`;
}

export function nameOf(task: Task): string {
  return `task ${partOf(task)}${task.attempt > 0 ? `, attempt ${task.attempt + 1}` : ""}`;
}

/** A site that the step before has too is left out, as all steps of a query have one. */
function withNewSites(steps: readonly StepReport[]): StepReport[] {
  return steps.map((step, at) => (step.site === steps[at - 1]?.site ? { ...step, site: undefined } : step));
}

/** Only a task that has replied has said what it read and wrote. */
export function isMeasured({ status, peakMemoryBytes }: Task): boolean {
  return status === "succeeded" || peakMemoryBytes > 0;
}

/** Those of `tasks` that share the task's partition, if it was cut, and else just the task. */
export function piecesOf(task: Task, tasks: readonly Task[]): Task[] {
  return tasks.filter(
    (each) => each === task || (each.partition === task.partition && each.piece !== task.piece),
  );
}

/** A partition that was cut is done once no piece of it runs. */
export function partitionsDone({ tasks, done }: Stage): number {
  const partitions = new Set(
    done.flatMap(({ partition, lastPartition = partition }) => range(partition, lastPartition + 1)),
  );
  for (const { status, partition } of tasks) if (status === "running") partitions.delete(partition);
  return partitions.size;
}

export function isMended({ done, remedy }: Finding): boolean {
  return done !== undefined && remedy === undefined;
}

export function countOf(tasks: readonly Task[], status: Task["status"]): number {
  return sum(tasks, (task) => Number(task.status === status));
}

export function usdOf({ cost }: Stage): number | undefined {
  return cost && sum(Object.values(cost));
}

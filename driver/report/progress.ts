/** A run in plain lines, for standard error. */
import type { Observer } from "./recorder.ts";
import type { RunReport, StageReport, TaskReport } from "./report.ts";

type Print = (line: string) => void;

/** The least cost that four decimals show. */
const USD_SHOWN_MIN = 0.00005;
const USD_DECIMALS_MAX = 9;

/** With `quiet`, only warnings are printed. */
export function progressLines(print: Print, quiet: boolean): Observer {
  const warned = new WeakSet<StageReport>();
  const grown = new WeakSet<StageReport>();
  const warnings: Observer = {
    warn: (message) => print(`Warning: ${message}`),
    taskGrew(stage, { partition, memoryMb }, largerMb) {
      if (grown.has(stage)) return;
      grown.add(stage);
      print(
        `Warning: stage ${stage.id}, partition ${partition}, ran out of ${memoryMb} MB, and runs again with ${largerMb} MB.`,
      );
    },
    // One line for a stage, since a thousand tasks may fail alike. The report has them all.
    taskFailed(stage, { partition, attempt, error }) {
      if (warned.has(stage)) return;
      warned.add(stage);
      print(
        `Warning: stage ${stage.id}, partition ${partition}, failed on attempt ${attempt + 1}: ${error?.message.split("\n")[0]}`,
      );
    },
  };
  return quiet ? warnings : { ...warnings, note: print, stageEnded: (stage) => print(stageLine(stage)) };
}

function stageLine({ id, operators, tasks }: StageReport): string {
  const done = tasks.filter(({ status }) => status === "succeeded");
  const total = (measure: (task: TaskReport) => number): number =>
    done.reduce((sum, task) => sum + measure(task), 0);
  const endMs = tasks.reduce((last, task) => Math.max(last, task.startMs + task.durationMs), 0);
  const [shuffled, spilled] = [total((task) => task.shuffleWrite.bytes), total((task) => task.spilledBytes)];
  const facts = [
    `${plural(done.length, "task")} in ${seconds(endMs - tasks[0].startMs)}`,
    `${plural(
      total((task) => task.recordsOut),
      "record",
    )} out`,
    shuffled > 0 && `${bytes(shuffled)} shuffled`,
    spilled > 0 && `${bytes(spilled)} spilled`,
    ...adaptations(done),
    tasks.length > done.length && plural(tasks.length - done.length, "extra attempt"),
  ];
  return `Stage ${id}: ${operators.join(" → ")}: ${facts.filter(Boolean).join(", ")}`;
}

function adaptations(done: readonly TaskReport[]): (string | false)[] {
  const merged = done.filter(({ lastPartition }) => lastPartition !== undefined);
  const shared = merged.reduce(
    (sum, { partition, lastPartition = 0 }) => sum + lastPartition - partition + 1,
    0,
  );
  const split = new Set(done.filter(({ piece }) => piece !== undefined).map(({ partition }) => partition));
  return [
    shared > 0 && `${plural(shared, "partition")} merged`,
    split.size > 0 && `${plural(split.size, "partition")} split`,
  ];
}

export function summaryLine({ runId, status, durationMs, jobs, requests, cost }: RunReport): string {
  const stages = plural(jobs.flatMap((job) => job.stages).length, "stage");
  const usd = cost.usd < USD_SHOWN_MIN ? "under $0.0001" : `about ${dollars(cost.usd)}`;
  return `Run ${runId} ${status} in ${seconds(durationMs)}: ${stages}, ${plural(requests.invoke, "task")}, ${usd} at AWS prices.`;
}

export function dollars(usd: number): string {
  return `$${usdFigure(usd)}`;
}

/** With four decimals, unless those would all be zeros. It then has two digits that count. */
export function usdFigure(usd: number): string {
  const isTiny = usd > 0 && usd < USD_SHOWN_MIN;
  return usd.toFixed(isTiny ? Math.min(USD_DECIMALS_MAX, 1 - Math.floor(Math.log10(usd))) : 4);
}

export function bytes(count: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${(count / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s`;
}

/** Not `toLocaleString`, whose first call takes longer than a small job. */
export function plural(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${count === 1 ? "" : "s"}`;
}

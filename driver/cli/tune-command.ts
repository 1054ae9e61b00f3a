import { openVenue } from "../backends/open.ts";
import { bundleJob } from "../bundle/bundle.ts";
import * as api from "../index.ts";
import { checkOptions, type Options } from "../options.ts";
import { plural, seconds } from "../report/progress.ts";
import { escaped, escapedJson, grid, printWarning, widthFor } from "../terminal.ts";
import { advise, type CountSummary, priceOf, type Tuned } from "../tune/advice.ts";
import { rehearsalApi } from "../tune/rehearsal.ts";
import { type Attempt, type Bounds, search } from "../tune/search.ts";
import { runTrial } from "../tune/trial.ts";
import { argsFor } from "./job-args.ts";
import { printNote } from "./notes.ts";
import { claimOutput, exitCodeOf } from "./running.ts";

export interface TuneFlags extends Options, Pick<Bounds, "repeats" | "maxRuns"> {
  readonly format: "table" | "json";
}

const SIDE_EFFECTS =
  "Saves, tables and writeFile will take no effect. All else that the job and its callbacks do, such as calling a " +
  "service, happens in every run.";

export async function tuneCommand(file: string, words: readonly string[], flags: TuneFlags): Promise<number> {
  const { format, repeats, maxRuns, ...given } = flags;
  checkOptions(given);
  const { partitions: first, maxCost, quiet, ...options } = given;
  const args = argsFor(file, words);
  const job = { bundle: await bundleJob(file), name: file, api: rehearsalApi(api, "tune") };
  const note = (text: string): void => void (quiet || printNote(text));
  const print = claimOutput();
  note(SIDE_EFFECTS);
  return exitCodeOf(async (signal) => {
    const setup = { job, args, signal, openVenue, hasBars: !quiet, observer: { note, warn: printWarning } };
    let isRepeat = false;
    const attempt: Attempt = async (partitions, left) => {
      const trial = await runTrial({ ...options, partitions, maxCost: left }, { ...setup, isRepeat });
      isRepeat = true;
      const { status, cost } = trial.report;
      const outcome = `${trial.error ? `${status} after ` : ""}${seconds(trial.ms)}, ${priceOf(cost.usd)}`;
      note(`${partitions === undefined ? "No --partitions" : plural(partitions, "partition")}: ${outcome}`);
      // What the job threw from a timer has aborted the signal, and would end every later run at once.
      if (trial.error && trial.error.code !== "CANCELLED" && signal.aborted) throw trial.error;
      return trial;
    };
    const searched = await search(attempt, { first, repeats, maxRuns, maxCost });
    const tuned = advise(searched);
    if (searched.stopped !== "failed") print(`${format === "json" ? escapedJson(tuned) : textOf(tuned)}\n`);
    if (searched.error) throw searched.error;
  });
}

export function textOf({ counts, recommendation, notes, runs, usd }: Tuned): string {
  const names = ["partitions", "time", "cost", "tasks", "median task", "all runs", ""];
  const body = counts.map((count) => [
    ...cellsOf(count),
    count.partitions === recommendation?.partitions ? "recommended" : "",
  ]);
  const failures = counts.flatMap(({ partitions, error }) =>
    error === undefined
      ? []
      : `With ${partitions === null ? "no --partitions" : `--partitions ${partitions}`} the job failed: ${error.split("\n")[0]}`,
  );
  const isNumber = names.map((_, at) => at < 5);
  return [
    ...(body.length > 0 ? grid(names, body, isNumber, widthFor(body)) : []),
    recommendation?.message ?? "No run got to its end, so there is no recommendation.",
    ...failures,
    ...notes,
    `${plural(runs, "run")} cost ${priceOf(usd)} in all, at AWS prices.`,
  ]
    .map(escaped)
    .join("\n");
}

function cellsOf({ partitions, durationMs, usd = 0, tasks, medianTaskMs, runsMs }: CountSummary): string[] {
  const figures =
    durationMs === undefined
      ? ["failed", "", "", ""]
      : [seconds(durationMs), `$${usd.toFixed(6)}`, String(tasks), `${medianTaskMs} ms`];
  return [String(partitions ?? "default"), ...figures, runsMs.map(seconds).join(", ")];
}

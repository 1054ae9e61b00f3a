import { RUNS_LISTED_DEFAULT } from "../../core/limits.ts";
import { escapeFormula } from "../../core/tables/write/formulas.ts";
import { plural, seconds, usdFigure } from "../report/progress.ts";
import { newestRuns, type RunFilter, type RunSummary, warningOf } from "../runs/list.ts";
import { commandFor, deadDriverNote, openRuns, type Place } from "../runs/open.ts";
import { escaped, escapedJson, grid, printWarning, widthFor } from "../terminal.ts";
import { csvLine } from "./csv.ts";
import { printNote } from "./notes.ts";

export interface RunsOptions extends Place, RunFilter {
  readonly format: keyof typeof FORMATS;
}

const CELL_CHARACTERS_MAX = 60;
const CSV_COLUMNS = "runId status driverState name trigger createdAt endedAt durationMs usd args error";

const FORMATS = {
  table(found: readonly RunSummary[]): string {
    if (found.length === 0) return "";
    const names = ["run", "status", "created (UTC)", "time", "usd", "job", "error"];
    const body = found.map((run) => cellsOf(run).map(escaped));
    const isNumber = names.map((name) => name === "time" || name === "usd");
    return `${grid(names, body, isNumber, widthFor(body)).join("\n")}\n`;
  },

  json: (found: readonly RunSummary[]): string => `${escapedJson(found)}\n`,

  csv(found: readonly RunSummary[]): string {
    const names = CSV_COLUMNS.split(" ");
    const rows = found.map((run) => {
      const flat = {
        ...run,
        trigger: run.trigger?.name,
        args: JSON.stringify(run.args),
        error: run.error?.message,
      };
      const values = names.map((name) => (flat as Record<string, unknown>)[name]);
      return values.map((value) => (value === undefined ? null : escapeFormula(escaped(String(value)))));
    });
    return [names, ...rows].map(csvLine).join("");
  },
};

export async function runsCommand({ format, status, limit: given, ...place }: RunsOptions): Promise<number> {
  // A program that reads the list would not see that it was cut.
  const limit = given ?? (format === "table" ? RUNS_LISTED_DEFAULT : Infinity);
  const runs = await openRuns(place);
  const { found, faults, total } = await newestRuns(runs, { limit, status });
  process.stdout.write(FORMATS[format](found));
  for (const fault of faults) printWarning(warningOf(fault));
  const notes: string[] = [];
  if (format === "table") {
    notes.push(...remedies(found, place));
    if (found.length === 0) notes.push(`There are no ${status ? `${status} ` : ""}runs in ${runs.root}.`);
    if (given === undefined && found.length === limit && total > limit)
      notes.push(`The store has ${plural(total, "run")}. --limit shows more than the newest ${limit}.`);
  }
  for (const note of notes) printNote(note);
  return 0;
}

function cellsOf(run: RunSummary): string[] {
  const { runId, status, driverState, createdAt, durationMs, usd, name, args, error } = run;
  const aside = { waiting: " (waiting)", dead: " (driver dead)", started: "" }[driverState ?? "started"];
  // An upload's URL says its bucket and key again.
  const shown = Object.entries(args).filter(([arg]) => !(run.trigger?.watches && /^(bucket|url)$/.test(arg)));
  return [
    runId,
    status + aside,
    new Date(createdAt).toISOString().slice(0, 19).replace("T", " "),
    typeof durationMs === "number" ? seconds(durationMs) : "",
    typeof usd === "number" ? usdFigure(usd) : "",
    shortened([name, ...shown.map((pair) => pair.join("="))].join(" ")),
    shortened(String(error?.message ?? "").split("\n")[0]),
  ];
}

function shortened(text: string): string {
  const characters = [...text];
  if (characters.length <= CELL_CHARACTERS_MAX) return text;
  return `${characters.slice(0, CELL_CHARACTERS_MAX - 3).join("")}...`;
}

function remedies(found: readonly RunSummary[], place: Place): string[] {
  const notes = found
    .filter(({ driverState }) => driverState === "dead")
    .map((run) => deadDriverNote(run, place));
  if (found.some(({ driverState }) => driverState === "waiting")) {
    notes.push(
      "A run that is waiting has no driver yet. In the cloud it gets one when others end. " +
        `If none comes, \`${commandFor("resume", "RUN", place)}\` drives it from here.`,
    );
  }
  return notes;
}

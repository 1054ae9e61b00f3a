/** What a search found, as `tune --format json` prints it. */
import { TUNE_MARGIN, TUNE_PATIENCE } from "../../core/limits.ts";
import { dollars, plural, seconds } from "../report/progress.ts";
import type { StageReport, TaskReport } from "../report/report.ts";
import { type Count, fastestOf, type Searched, stagesOf, type Stop } from "./search.ts";

export interface Tuned {
  readonly version: 1;
  readonly counts: readonly CountSummary[];
  /** Null if no run succeeded. With null for `partitions`, it is best to leave the flag out. */
  readonly recommendation: { readonly partitions: number | null; readonly message: string } | null;
  readonly stopped: Stop;
  readonly notes: readonly string[];
  /** Of the whole search. */
  readonly runs: number;
  readonly usd: number;
}

/** The figures are those of its fastest run. A count that failed has `error` in their place. */
export interface CountSummary extends Partial<Figures> {
  /** Null for fanwise's own choice. */
  readonly partitions: number | null;
  readonly runsMs: readonly number[];
  readonly error?: string;
}

interface Figures {
  readonly durationMs: number;
  readonly usd: number;
  readonly tasks: number;
  readonly medianTaskMs: number;
}

type Measured = CountSummary & Figures;

/** A flag that gains no time must save this share of the cost to be worth giving. */
const SAVING_MIN = 0.2;
/** A stage with less of the tasks' time is not worth a note. */
const NOTED_SHARE_MIN = 0.1;
const DRIFT_FACTOR = 1.25;
const STAGES_NAMED = 3;
const MARGIN = `${TUNE_MARGIN * 100}%`;

const STOP_NOTES: Partial<Record<Stop, string>> = {
  "no-gain": `The search ended when ${TUNE_PATIENCE} counts in a row gained less than ${MARGIN}.`,
  "no-effect":
    "--partitions changes nothing here: the job names its own counts, its input cannot be split further, or it runs " +
    "no task. Leave the counts out of its code to tune them.",
  "max-runs": "The search ended at --max-runs, so a higher count may be faster still.",
  "max-cost": "The search ended at --max-cost, so a higher count may be faster still.",
  "max-partitions": "The search ended at the most partitions that a stage can have.",
  cancelled: "The search was cancelled, so a higher count may be faster still.",
};

export function advise({ counts, stopped, runs, usd }: Searched): Tuned {
  const summaries = counts.map(summaryOf);
  const measured = summaries.filter((count): count is Measured => count.durationMs !== undefined);
  const given = counts.filter(({ partitions, error }) => partitions !== undefined && !error);
  const notes =
    stopped === "no-effect"
      ? []
      : [fixedNote(given), adaptedNote(given), driftNote(measured, stopped) ?? noiseNote(measured)];
  return {
    version: 1,
    counts: summaries,
    recommendation: measured.length === 0 ? null : recommend(measured, stopped, twinsOf(counts)),
    stopped,
    notes: [STOP_NOTES[stopped], ...notes].filter((note) => note !== undefined),
    runs,
    usd,
  };
}

function summaryOf(count: Count): CountSummary {
  const { partitions = null, trials, error } = count;
  const runsMs = trials.map(({ ms }) => Math.round(ms));
  const fastest = fastestOf(count);
  if (error || !fastest) return { partitions, runsMs, error: error?.message };
  const times = stagesOf(fastest.report)
    .flatMap(doneOf)
    .map(({ durationMs }) => durationMs);
  return {
    partitions,
    durationMs: Math.round(fastest.ms),
    usd: fastest.report.cost.usd,
    tasks: times.length,
    medianTaskMs: Math.round(medianOf(times)),
    runsMs,
  };
}

/** The counts that ran the very tasks that the job runs by itself. Only noise can make one of them look better. */
function twinsOf(counts: readonly Count[]): number[] {
  const shapeOf = (count: Count | undefined): string | undefined => {
    const trial = count && fastestOf(count);
    return (
      trial &&
      String(
        stagesOf(trial.report)
          .map((stage) => `${stage.partitions}:${doneOf(stage).length}`)
          .sort(),
      )
    );
  };
  const own = shapeOf(counts.find(({ partitions }) => partitions === undefined));
  return counts.flatMap((count) =>
    own !== undefined && shapeOf(count) === own ? (count.partitions ?? []) : [],
  );
}

/** The cheapest of those that are as good as the fastest. */
function recommend(
  measured: readonly Measured[],
  stopped: Stop,
  twins: readonly number[],
): Tuned["recommendation"] {
  const bestMs = Math.min(...measured.map(({ durationMs }) => durationMs));
  const good = measured.filter(({ durationMs }) => durationMs * (1 - TUNE_MARGIN) <= bestMs);
  const [cheapest] = good.toSorted((a, b) => a.usd - b.usd);
  const own = measured.find(({ partitions }) => partitions === null);
  const figures = ({ durationMs, usd }: Measured): string => `${seconds(durationMs)} and ${priceOf(usd)}`;
  const leaveOut = (why: string): Tuned["recommendation"] => ({
    partitions: null,
    message: `Leave --partitions out: ${why}.`,
  });
  if (stopped === "no-effect") return leaveOut("it has no effect on this job");
  if (own && measured.length === 1) return leaveOut("no count was measured to compare with");
  if (own && good.includes(own) && cheapest.usd >= own.usd * (1 - SAVING_MIN))
    return leaveOut(`without it the job takes ${figures(own)}, and no count was over ${MARGIN} faster`);
  if (twins.some((partitions) => partitions === cheapest.partitions))
    return leaveOut(`${cheapest.partitions} did best, and the job runs the same tasks without it`);
  const against = own ? `, against ${figures(own)} without it` : "";
  return {
    partitions: cheapest.partitions,
    message: `Use --partitions ${cheapest.partitions}: the job takes ${figures(cheapest)}${against}.`,
  };
}

/** Of the stages that took real time and that no count changed. A stage's number may differ from run to run. */
function fixedNote(given: readonly Count[]): string | undefined {
  if (given.length < 2) return undefined;
  const nameOf = ({ operators, partitions }: StageReport): string =>
    `${operators.join(" → ")} (${plural(partitions, "partition")})`;
  const [last, ...others] = given.toReversed().map(({ trials }) => stagesOf(trials[0].report));
  const timeOf = (stages: StageReport[]): number =>
    stages.flatMap(doneOf).reduce((sum, { durationMs }) => sum + durationMs, 0);
  const fixed = [...new Set(last.map(nameOf))].filter(
    (name) =>
      others.every((stages) => stages.some((stage) => nameOf(stage) === name)) &&
      timeOf(last.filter((stage) => nameOf(stage) === name)) >= NOTED_SHARE_MIN * timeOf(last),
  );
  if (fixed.length === 0) return undefined;
  return (
    `--partitions did not change ${fixed.slice(0, STAGES_NAMED).join(", or ")}. ` +
    "The job names that count, or the input cannot be split further."
  );
}

function adaptedNote(given: readonly Count[]): string | undefined {
  const split = given.filter((count) =>
    stagesOf(fastestOf(count)!.report).some(({ tasks }) => tasks.some(({ handedBack }) => handedBack)),
  );
  if (split.length === 0) return undefined;
  return (
    `With --partitions ${split.map(({ partitions }) => partitions).join(", ")}, fanwise split long tasks by itself, ` +
    "which hides what too low a count costs. --no-adaptive measures the counts as they are."
  );
}

/** The default is run first, and once more last. */
function driftNote([own]: readonly Measured[], stopped: Stop): string | undefined {
  if (stopped !== "no-gain" || own?.partitions !== null || own.runsMs.length < 3) return undefined;
  const [first, last] = [Math.min(...own.runsMs.slice(0, -1)), own.runsMs.at(-1) as number];
  if (Math.max(first, last) < DRIFT_FACTOR * Math.min(first, last)) return undefined;
  return (
    `The same run took ${seconds(first)} at the start and ${seconds(last)} at the end, so the counts were not ` +
    "measured alike. Tune again when less else is going on."
  );
}

function noiseNote(measured: readonly Measured[]): string | undefined {
  const repeated = measured.filter(({ runsMs }) => runsMs.length > 1);
  const gap = medianOf(
    repeated.map(({ runsMs, durationMs }) => runsMs.toSorted((a, b) => a - b)[1] / durationMs - 1),
  );
  if (!(gap > 2 * TUNE_MARGIN)) return undefined;
  return `A count's two fastest runs were typically ${Math.round(gap * 100)}% apart. Raise --repeats for a surer answer.`;
}

/** Four decimals would show the costs of a small job as all the same. */
export function priceOf(usd: number): string {
  return usd < 0.001 ? `$${usd.toFixed(6)}` : dollars(usd);
}

function doneOf({ tasks }: StageReport): TaskReport[] {
  return tasks.filter(({ status }) => status === "succeeded");
}

function medianOf(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

/**
 * Raises a job's partition count until its time stops improving. Noise and cold starts only ever add time, so a
 * count's time is that of its fastest run.
 */
import { PARTITIONS_MAX, TUNE_GROWTH, TUNE_MARGIN, TUNE_PATIENCE } from "../../core/limits.ts";
import type { RunReport, StageReport } from "../report/report.ts";
import type { Trial } from "./trial.ts";

export interface Bounds {
  /** @default - half of the most that fanwise chooses for a stage */
  readonly first?: number;
  readonly repeats: number;
  readonly maxRuns: number;
  /** Of all runs together. */
  readonly maxCost?: number;
}

/** The runs with one value of `--partitions`, or with none. */
export interface Count {
  readonly partitions: number | undefined;
  /** Those that succeeded. */
  readonly trials: Trial[];
  error?: Trial["error"];
}

export type Stop =
  "no-gain" | "no-effect" | "max-runs" | "max-cost" | "max-partitions" | "failed" | "cancelled";

export interface Searched {
  readonly counts: readonly Count[];
  readonly stopped: Stop;
  readonly runs: number;
  readonly usd: number;
  /** What ended it, if it `failed` or was `cancelled`. */
  readonly error?: Trial["error"];
}

export type Attempt = (partitions: number | undefined, maxCost: number | undefined) => Promise<Trial>;

export function fastestOf({ trials }: Count): Trial | undefined {
  return trials.toSorted((a, b) => a.ms - b.ms)[0];
}

export function stagesOf({ jobs }: RunReport): StageReport[] {
  return jobs.flatMap(({ stages }) => stages);
}

export async function search(attempt: Attempt, bounds: Bounds): Promise<Searched> {
  const searcher = new Searcher(attempt, bounds);
  const stopped = await searcher.climb();
  const { counts, runs, usd, error } = searcher;
  return {
    counts: counts.filter((count) => count.trials.length > 0 || count.error),
    stopped,
    runs,
    usd,
    error,
  };
}

class Searcher {
  readonly counts: Count[] = [];
  runs = 0;
  usd = 0;
  error: Trial["error"];
  private lastUsd = 0;
  private readonly attempt: Attempt;
  private readonly bounds: Bounds;

  constructor(attempt: Attempt, bounds: Bounds) {
    this.attempt = attempt;
    this.bounds = bounds;
  }

  async climb(): Promise<Stop> {
    const { first, repeats } = this.bounds;
    const own = this.begin(undefined);
    const early = await this.fill(own, repeats);
    if (early) return early;
    if (own.error) return this.fail(own.error, "failed");
    const chosen = stagesOf(own.trials[0].report).reduce((most, each) => Math.max(most, each.partitions), 0);
    if (chosen === 0) return "no-effect";

    let partitions = first ?? Math.ceil(chosen / 2);
    for (let [bestMs, misses] = [Infinity, 0]; misses < TUNE_PATIENCE;) {
      if (partitions > PARTITIONS_MAX) return "max-partitions";
      const count = this.begin(partitions);
      const ms = (): number => (count.error ? Infinity : (fastestOf(count)?.ms ?? Infinity));
      const gains = (): boolean => ms() < bestMs * (1 - TUNE_MARGIN);
      let stop = await this.fill(count, 1);
      if (!stop && this.changesNothing()) stop = "no-effect";
      stop ??= await this.fill(count, repeats);
      // Every run so far may have been unlucky, and the search must not end on that.
      if (!gains() && disagree(count)) stop ??= await this.fill(count, repeats + 1);
      if (stop) return stop;
      if (gains()) [bestMs, misses] = [ms(), 0];
      // Too few partitions may be why it failed, as long as fanwise itself chooses more.
      else if (!count.error || partitions >= chosen) misses++;
      partitions = Math.ceil(partitions * TUNE_GROWTH);
    }
    // The first runs may have had a colder or a busier machine than those that they are compared with.
    return (await this.fill(own, repeats + 1)) === "cancelled" ? "cancelled" : "no-gain";
  }

  private begin(partitions: number | undefined): Count {
    const count = { partitions, trials: [] };
    this.counts.push(count);
    return count;
  }

  /** Runs it until it has this many trials, or fails. Gives the reason if the whole search must end. */
  private async fill(count: Count, trials: number): Promise<Stop | undefined> {
    const { maxRuns, maxCost } = this.bounds;
    while (count.trials.length < trials && !count.error) {
      const left = maxCost === undefined ? undefined : maxCost - this.usd;
      if (this.runs >= maxRuns) return "max-runs";
      if (left !== undefined && left <= this.lastUsd) return "max-cost";
      const trial = await this.attempt(count.partitions, left);
      this.runs++;
      this.usd += this.lastUsd = trial.report.cost.usd;
      if (trial.error?.code === "CANCELLED") return this.fail(trial.error, "cancelled");
      // A body may catch that error, and then seem quick.
      if (trial.error?.code === "COST_LIMIT" || this.lastUsd >= (left ?? Infinity)) return "max-cost";
      if (trial.error) count.error = trial.error;
      else count.trials.push(trial);
    }
    return undefined;
  }

  private fail(error: Trial["error"], stop: Stop): Stop {
    this.error = error;
    return stop;
  }

  /** Whether every count so far has given the plan that the job has by itself. */
  private changesNothing(): boolean {
    const shapes = this.counts.map(({ trials: [trial] }) =>
      trial
        ? String(
            stagesOf(trial.report)
              .map(({ partitions }) => partitions)
              .sort(),
          )
        : undefined,
    );
    return shapes.length > 2 && shapes.every((shape) => shape === shapes[0]);
  }
}

/** Whether its two fastest runs are far apart. */
function disagree({ trials }: Count): boolean {
  const [fastest, next] = trials.map(({ ms }) => ms).sort((a, b) => a - b);
  return next * (1 - TUNE_MARGIN) > fastest;
}

import { RangePartitioner } from "../../core/api/partitioners.ts";
import type { KeySample } from "../../core/builtins/sampling.ts";
import type { Closure } from "../../core/code/closure.ts";
import { SAMPLE_KEYS_MAX, SAMPLE_KEYS_PER_RANGE } from "../../core/limits.ts";
import type { Label } from "../../core/stage.ts";
import { excerptOf } from "./excerpt.ts";
import { extend, type Fragment } from "./fragment.ts";
import { type Partitioning, partitioningOf } from "./partitioning.ts";
import { builtin, type Plan, type Sampled } from "./plan.ts";
import type { Facts } from "./planner.ts";
import { rangeBounds } from "./range-bounds.ts";
import { planScan, type ScanEnv } from "./scan.ts";

/** Runs a fragment for the planner's sake, and gives its records. */
export type Survey = (fragment: Fragment, label: Label) => Promise<unknown[]>;

/** A sort gets more ranges than its input has partitions once each would hold this many least pieces, in memory. */
const RANGE_PIECES = 16;
/** A guess at a size may be this many times too low. */
const GUESS_MARGIN = 1000;

/** Finds each fact once in a run, so that every action sees a dataset cut in the same way. */
export class FactFinder {
  private readonly env: ScanEnv;
  private readonly pieceBytesMin: number;
  private readonly twins = new WeakMap<Sampled, Sampled>();
  private readonly found = new WeakMap<object, Promise<unknown>>();

  constructor(env: ScanEnv, pieceBytesMin: number) {
    this.env = env;
    this.pieceBytesMin = pieceBytesMin;
  }

  through(survey: Survey, rows: Facts["rows"]): Facts {
    const summarise = (input: Fragment, fn: Closure, label: Label, inParts: boolean): Promise<unknown[]> =>
      survey(extend(input, { kind: "partition", fn, inParts }, label, false), label);
    const sampleOf = async (source: Fragment, ranges: number, label: Label): Promise<KeySample[]> => {
      const wanted = Math.min(SAMPLE_KEYS_PER_RANGE * ranges, SAMPLE_KEYS_MAX);
      const fn = builtin("sampleKeys", Math.ceil(wanted / Math.max(1, source.partitions)));
      const take = (from: Fragment): Promise<KeySample[]> =>
        summarise(from, fn, label, !source.isObserved) as Promise<KeySample[]>;
      const excerpt = excerptOf(source, ranges);
      const glimpsed = excerpt ? await take(excerpt.fragment) : [];
      // Windows hold too few of very long records.
      if (!excerpt || glimpsed.reduce((sum, { count }) => sum + count, 0) < wanted) return take(source);
      return glimpsed.map((sample) => ({ ...sample, bytes: (sample.bytes ?? 0) / excerpt.share }));
    };
    return {
      rows,
      scan: (plan) => this.once(plan, () => planScan(plan, this.env)),
      counts: (plan, input) =>
        this.once(plan, async () => {
          const label = { ...plan.label, name: `count for ${plan.label.name}` };
          if (input.partitions < 2) return [];
          const counts = new Array<number>(input.partitions).fill(0);
          const parts = (await summarise(input, builtin("countOwn"), label, true)) as [number, number][];
          for (const [partition, count] of parts) counts[partition] += count;
          return counts;
        }),
      ranges: (target, source, least, label, most = least) =>
        this.known<Partitioning>(target) ??
        this.once(most > least ? this.widened(target) : target, async () => {
          const bytesEach = RANGE_PIECES * this.pieceBytesMin;
          const possible = Math.ceil(((source.bytes ?? Infinity) * GUESS_MARGIN) / bytesEach);
          const count = Math.max(least, Math.min(most, possible));
          const sampling = { ...label, name: `sample for ${label.name}` };
          const samples = count === 1 ? [] : await sampleOf(source, count, sampling);
          const deserved = Math.floor(samples.reduce((sum, { bytes = 0 }) => sum + bytes, 0) / bytesEach);
          const bounds = rangeBounds(samples, Math.max(least, Math.min(count, deserved)));
          const partitioner = new RangePartitioner(bounds, target.ascending);
          const partitioning = partitioningOf(partitioner, this.env.shipper, label);
          if (Math.min(count, deserved) <= least) this.found.set(target, Promise.resolve(partitioning));
          return partitioning;
        }),
    };
  }

  /** For `explain`, which neither runs a task nor uploads a file. What is not yet known is assumed. */
  assumed(rows: Facts["rows"]): Facts {
    const guesses = new Map<Sampled, Partitioning>();
    return {
      rows,
      scan: (plan) => this.known(plan) ?? planScan(plan, { ...this.env, uploads: undefined }),
      counts: async (plan) => (await this.known<number[]>(plan)) ?? [],
      ranges: async (target, _, count, label) => {
        const bounds = Array.from({ length: count - 1 }, () => guesses.size);
        if (!guesses.has(target))
          guesses.set(target, partitioningOf(new RangePartitioner(bounds), this.env.shipper, label));
        return (await this.known<Partitioning>(target)) ?? (guesses.get(target) as Partitioning);
      },
    };
  }

  /** The key for the ranges of a sort that may have more of them than it was written with. */
  private widened(target: Sampled): Sampled {
    if (!this.twins.has(target)) this.twins.set(target, { ...target });
    return this.twins.get(target) as Sampled;
  }

  private known<T>(key: Plan | Sampled): Promise<T> | undefined {
    return this.found.get(key) as Promise<T> | undefined;
  }

  private once<T>(key: Plan | Sampled, find: () => Promise<T>): Promise<T> {
    let fact = this.known<T>(key);
    if (fact === undefined) {
      this.found.set(key, (fact = find()));
      // A later action may try again.
      fact.catch(() => this.found.delete(key));
    }
    return fact;
  }
}

/** The tasks of earlier drivers. A task is known by its code and its very input, so a match is always a true one. */
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { digest } from "../../core/digest.ts";
import type { Slice } from "../../core/stage.ts";
import type { Closure } from "../../core/code/closure.ts";
import type { Terms } from "../adapt/adapter.ts";
import type { BlockSource, Stage } from "../plan/fragment.ts";
import type { Outputs } from "../schedule/outputs.ts";
import type { Totals } from "../schedule/totals.ts";
import { contentDigest } from "../ship/shipper.ts";
import type { AttemptEntry } from "./entries.ts";
import { actionOf, type Past, type PastAttempt, staged } from "./past.ts";

export class Attempts {
  /** Whether tasks store their replies, for a later driver. */
  readonly outliveDriver: boolean;
  /** With `isLast`, a stage has ended, and the entry is stored at once. */
  readonly add: (entry: AttemptEntry, isLast?: boolean) => void;
  private readonly byKey = new Map<string, PastAttempt[]>();
  /** Of jobs whose failure is replayed whole, and of actions inside a stored `fw.once`. */
  private readonly unmet: PastAttempt[] = [];
  private readonly codes = new WeakMap<Stage, string>();

  constructor(past: Past, outliveDriver: boolean, add: Attempts["add"]) {
    this.outliveDriver = outliveDriver;
    this.add = add;
    const skipped = new Set(
      [...past.begun.values()].flatMap((each) => (past.skips(each) ? actionOf(each.id) : [])),
    );
    const all = [...past.attempts.values()];
    for (const attempt of [...all.filter(hasEnded), ...all.filter((each) => !hasEnded(each))]) {
      const { key, job, result, isParent, isStale } = attempt;
      if (past.seen.get(job)?.kind === "error" || skipped.has(actionOf(job))) {
        if (result?.accumulators?.length) this.unmet.push(attempt);
        // A later job may reuse its shuffles. One that repeats it has attempts of its own.
        if (!(result && isParent)) continue;
      }
      if (isStale && !isParent && result?.blocks) continue;
      this.byKey.set(key, [...(this.byKey.get(key) ?? []), attempt]);
    }
  }

  codeOf(stage: Stage): string {
    let code = this.codes.get(stage);
    if (code === undefined) {
      const { fragment, output } = stage;
      const parts = [
        PROTOCOL_VERSION,
        fragment.node,
        output,
        [...fragment.classes.values()].map(contentDigest),
      ];
      const json = JSON.stringify(parts, (key, value: Closure | undefined) =>
        key === "site" ? undefined : value?.kind === "captured" ? value.id : value,
      );
      this.codes.set(stage, (code = digest(json)));
    }
    return code;
  }

  keyOf(
    stage: Stage,
    slices: readonly Slice<BlockSource>[],
    { piece, fan, handBack }: Terms,
    outputs: Outputs,
  ): string {
    const named = (slice: Slice<BlockSource>): unknown => {
      if (slice.kind === "branches")
        return { ...slice, branches: slice.branches.map((each) => [each.input, named(each.slice)]) };
      if (slice.kind !== "blocks") return slice;
      return { ...slice, blocks: { ...slice.blocks, stage: outputs.writersOf(slice.blocks) } };
    };
    return digest(JSON.stringify([this.codeOf(stage), piece, fan?.buckets, !handBack, slices.map(named)]));
  }

  /**
   * The next attempt at a task that tells the scheduler anything, with those before it that only belong in the report.
   */
  take(key: string): { next: PastAttempt | undefined; spare: PastAttempt[] } {
    const line = this.byKey.get(key) ?? [];
    const at = line.findIndex(isTelling);
    const spare = line.splice(0, at < 0 ? line.length : at);
    const next = line.shift();
    while (next?.result && line.length > 0 && !isTelling(line[0])) spare.push(line.shift() as PastAttempt);
    if (line.length === 0) this.byKey.delete(key);
    return { next, spare };
  }

  /** For a write that starts over. */
  forgetFiles(action: string): void {
    for (const [key, line] of this.byKey)
      this.byKey.set(
        key,
        line.filter((attempt) => !staged(attempt, action)),
      );
  }

  /** Counts what the tasks of these jobs added to accumulators, as the jobs will not run again. */
  credit(totals: Totals, isOf: (job: string) => boolean): void {
    for (const { key, name, job, result } of this.unmet)
      if (isOf(job)) totals.credit(key + name, result?.accumulators);
  }
}

export function hasEnded({ report }: AttemptEntry): boolean {
  return report !== undefined && report.status !== "running";
}

function isTelling(attempt: AttemptEntry): boolean {
  const { result, failure, report } = attempt;
  return !hasEnded(attempt) || result !== undefined || (failure !== undefined && !report?.backup);
}

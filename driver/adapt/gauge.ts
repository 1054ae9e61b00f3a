/** Runs the first stages of a plan early, for the planner to decide on the rest by their size. */
import { KIB, MIB } from "../../core/limits.ts";
import { nodesOf } from "../../core/task/captures.ts";
import type { Fragment, Stage } from "../plan/fragment.ts";
import type { Plan } from "../plan/plan.ts";
import type { Relied } from "../plan/reliance.ts";
import type { Session } from "../session.ts";
import { isHeavy, loadOf, loadWithin, spreadOf } from "./shape.ts";
import { dealtSidesOf, isRepeatable } from "./split.ts";
import { leavesTraces } from "./traits.ts";

/** Of a task's memory. Records take several times their encoded size there. */
const BROADCAST_SHARE = 1 / 128;
/** A side that is this many times smaller is soon computed, whatever comes of it. */
const FAR_SMALLER = 10;
/** A request takes about as long as reading this much. */
const REQUEST_COST_BYTES = 4 * KIB;

export class Gauge {
  readonly concurrency: number;
  readonly mayBroadcast: boolean;
  private readonly session: Session;
  private readonly run: (stage: Stage) => Promise<unknown>;

  constructor(session: Session, run: Gauge["run"]) {
    this.concurrency = session.concurrency;
    this.mayBroadcast = session.options.broadcast ?? true;
    this.session = session;
    this.run = run;
  }

  /**
   * Gives what `change` does, if the step may be changed. A later action does as the first did, and so finds its
   * shuffles, unless it looks at the step's own partitions.
   */
  async adapt<T>(
    plan: Plan,
    { placement, order }: Relied,
    change: () => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const { adapted } = this.session;
    const changed = !placement && (adapted.get(plan) ?? !order) ? await change() : undefined;
    if (!adapted.has(plan)) adapted.set(plan, changed !== undefined);
    return changed;
  }

  /** What is not known may be large. */
  guess({ bytes }: Fragment): number {
    return bytes ?? Infinity;
  }

  async runParents({ parents }: Fragment): Promise<void> {
    await Promise.all(parents.map((parent) => this.run(parent)));
  }

  /** Whether to compute one side of a join before the other starts. It must have a chance, and the wait cost little. */
  isWorthWaiting(small: Fragment, large: Fragment): boolean {
    const [bytes, otherBytes] = [this.guess(small), this.guess(large)];
    if (otherBytes < this.session.tuning.broadcastSparesBytesMin) return false;
    if (bytes * FAR_SMALLER <= otherBytes) return true;
    const keepsAll = nodesOf(small.node).every(({ kind }) =>
      ["map", "files", "range", "values"].includes(kind),
    );
    if (keepsAll && bytes > this.limitFor(large)) return false;
    return 2 * bytes <= otherBytes || small.partitions >= this.concurrency;
  }

  /** `small` reads only stages that have run, and files. */
  isWorthSending(small: Fragment, large: Fragment): boolean {
    const { executor } = this.session;
    const parts = small.parents.flatMap((parent) => executor.outputs.of(parent));
    const written = parts.reduce((sum, { index }) => sum + loadWithin(index), 0);
    const bytes = small.parents.length > 0 ? written : this.guess(small);
    if (bytes > this.limitFor(large) || bytes > this.guess(large)) return false;
    // Hashing a record in each task costs about what shuffling it once does. A shuffle would make requests too.
    const requests = Math.max(0, parts.length - large.partitions);
    return (bytes + requests * REQUEST_COST_BYTES) * large.partitions <= bytes + this.guess(large);
  }

  /** Whether the fragment is a join with a partition that would be split, if its stage ended here. */
  async isSkewedJoin(fragment: Fragment): Promise<boolean> {
    const { node, partitions, slice } = fragment;
    if (partitions < 2 || dealtSidesOf(node, slice(0)).length === 0 || leavesTraces(node)) return false;
    return (await this.heaviestOf([fragment])) !== undefined;
  }

  /** Of the sides of a join that can both be read twice, the one that makes a partition heavy. */
  async heavySideOf(sides: readonly Fragment[]): Promise<number | undefined> {
    if (sides[0].partitions < 2 || !sides.every(({ node }) => isRepeatable(node))) return undefined;
    const loads = await this.heaviestOf(sides);
    const heavy = loads && (loads[0] >= loads[1] ? 0 : 1);
    return heavy !== undefined && sides[heavy].node.kind === "blocks" ? heavy : undefined;
  }

  private limitFor({ options }: Fragment): number {
    return (options.memory ?? this.session.memoryMb) * MIB * BROADCAST_SHARE;
  }

  /** If a partition is heavy, over all these inputs: the load of the heaviest in each. */
  private async heaviestOf(inputs: readonly Fragment[]): Promise<number[] | undefined> {
    const { executor, tuning } = this.session;
    if (inputs.reduce((sum, input) => sum + this.guess(input), 0) < tuning.pieceBytesMin) return undefined;
    // `take` may need only a few partitions of a persisted dataset.
    const isLazy = (stage: Stage): boolean =>
      stage.output.kind === "blocks" && stage.output.role === "cache" && !executor.outputs.isComplete(stage);
    if (inputs.some(({ parents }) => parents.some(isLazy))) return undefined;
    await Promise.all(inputs.map((input) => this.runParents(input)));
    const loadsAt = (at: number): number[] => inputs.map(({ slice }) => loadOf(slice(at), executor.outputs));
    const loads = Array.from({ length: inputs[0].partitions }, (_, at) =>
      loadsAt(at).reduce((a, b) => a + b),
    );
    const bytes = loads.reduce((a, b) => Math.max(a, b));
    const isSkewed = isHeavy({ ...spreadOf(loads), bytes }, { concurrency: this.concurrency, tuning });
    return isSkewed ? loadsAt(loads.indexOf(bytes)) : undefined;
  }
}

/** Runs the first stages of a plan early, for the planner to decide on the rest by their size. */
import { KIB, MIB } from "../../core/limits.ts";
import type { Fragment, Stage } from "../plan/fragment.ts";
import type { Session } from "../session.ts";
import { isHeavy, loadOf, loadWithin, spreadOf } from "./shape.ts";
import { dealtSidesOf } from "./split.ts";
import { leavesTraces } from "./traits.ts";

/** Of a task's memory. Records take several times their encoded size there. */
const BROADCAST_SHARE = 1 / 128;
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

  /** What is not known may be large. */
  guess({ bytes }: Fragment): number {
    return bytes ?? Infinity;
  }

  async runParents({ parents }: Fragment): Promise<void> {
    await Promise.all(parents.map((parent) => this.run(parent)));
  }

  /** Whether to compute one side of a join before the other starts: it looks smaller, or it fills all slots anyway. */
  isWorthWaiting(small: Fragment, large: Fragment): boolean {
    if (this.guess(large) < this.session.tuning.broadcastSparesBytesMin) return false;
    return 2 * this.guess(small) <= this.guess(large) || small.partitions >= this.concurrency;
  }

  /** `small` reads only stages that have run, and files. */
  isWorthSending(small: Fragment, large: Fragment): boolean {
    const { memoryMb, executor } = this.session;
    const parts = small.parents.flatMap((parent) => executor.outputs.of(parent));
    const written = parts.reduce((sum, { index }) => sum + loadWithin(index), 0);
    const bytes = small.parents.length > 0 ? written : this.guess(small);
    if (bytes > (large.options.memory ?? memoryMb) * MIB * BROADCAST_SHARE || bytes > this.guess(large))
      return false;
    // Hashing a record in each task costs about what shuffling it once does. A shuffle would make requests too.
    const requests = Math.max(0, parts.length - large.partitions);
    return (bytes + requests * REQUEST_COST_BYTES) * large.partitions <= bytes + this.guess(large);
  }

  /** Whether the fragment is a join with a partition that would be split, if its stage ended here. */
  async isSkewedJoin(fragment: Fragment): Promise<boolean> {
    const { executor, tuning } = this.session;
    const { node, partitions, slice } = fragment;
    if (partitions < 2 || dealtSidesOf(node, slice(0)).length === 0 || leavesTraces(node)) return false;
    if (this.guess(fragment) < tuning.pieceBytesMin) return false;
    await this.runParents(fragment);
    const loads = Array.from({ length: partitions }, (_, at) => loadOf(slice(at), executor.outputs));
    const spread = spreadOf(loads);
    return loads.some((bytes) => isHeavy({ ...spread, bytes }, { concurrency: this.concurrency, tuning }));
  }
}

import { builtinOf, leavesTrace } from "../adapt/traits.ts";
import { inputsOfPlan, type Plan } from "./plan.ts";

/** What an action can see of a dataset, beside its records, and adapting must therefore keep. */
export interface Relied {
  /** A later shuffle takes its count from it. */
  readonly isShuffled: boolean;
  /** Its own partitions and its partitioner. */
  readonly placement: boolean;
  /** The order of its records, perhaps through later shuffles. */
  readonly order: boolean;
}

const [SHUFFLED, PLACEMENT, ORDER] = [1, 2, 4];

export class Reliance {
  private readonly persisted: Pick<WeakMap<object, unknown>, "has">;
  private readonly flags = new Map<Plan, number>();

  constructor(persisted: Reliance["persisted"]) {
    this.persisted = persisted;
  }

  on(plan: Plan): Relied {
    const has = (flag: number): boolean => ((this.flags.get(plan) ?? 0) & flag) !== 0;
    return { isShuffled: has(SHUFFLED), placement: has(PLACEMENT), order: has(ORDER) };
  }

  /** Call it before the plan's inputs are planned. */
  note(root: Plan, placement: boolean): void {
    const pending: [Plan, number][] = [[root, placement ? PLACEMENT : 0]];
    for (const [plan, asked] of pending) {
      const known = this.flags.get(plan);
      // Every action must find a persisted plan's stage again, whatever it does with the records.
      const flags = asked | (known ?? 0) | (this.persisted.has(plan) ? PLACEMENT : 0);
      if (flags === known) continue;
      this.flags.set(plan, flags);
      for (const input of inputsOfPlan(plan)) pending.push([input, flagsBelow(plan, flags)]);
    }
  }
}

function flagsBelow(plan: Plan, flags: number): number {
  if (plan.kind === "combine" && plan.aggregator.isZeroFelt) return flags | PLACEMENT | ORDER;
  // Adapting may bring a shuffle where the plan has none, and what comes before a shuffle runs once for all actions.
  if (plan.kind === "combine" && leavesTrace(plan)) return flags | PLACEMENT;
  if ("target" in plan || plan.kind === "repartition") return (flags & ORDER) | SHUFFLED;
  if (plan.kind !== "narrow") return plan.kind.startsWith("zip") ? flags | PLACEMENT | ORDER : flags;
  const { operator } = plan;
  const [name, isWhole] = [builtinOf(operator), operator.kind === "partition" && !operator.inParts];
  if (name === "foreachPartition") return flags | PLACEMENT;
  if (isWhole && name !== "limit" && name !== "groupSorted") return flags | PLACEMENT | ORDER;
  return flags & SHUFFLED && leavesTrace(operator) ? flags | PLACEMENT : flags;
}

import { leavesTrace } from "../adapt/traits.ts";
import { inputsOfPlan, type Plan } from "./plan.ts";

/**
 * What an action can see of a dataset, and adapting must therefore keep: only its records, also its count of partitions
 * and its partitioner, or also the order of the records in each partition.
 */
export type Relied = "records" | "placement" | "order";

/** The second is for records on their way to a shuffle. */
const LEVELS: readonly Relied[] = ["records", "records", "placement", "order"];
const [SHUFFLED, PLACEMENT, ORDER] = [1, 2, 3];

export class Reliance {
  private readonly persisted: Pick<WeakMap<object, unknown>, "has">;
  private readonly levels = new Map<Plan, number>();

  constructor(persisted: Reliance["persisted"]) {
    this.persisted = persisted;
  }

  on(plan: Plan): Relied {
    return LEVELS[this.levels.get(plan) ?? 0];
  }

  /** Call it before the plan's inputs are planned. */
  note(root: Plan, relied: Relied): void {
    const pending: [Plan, number][] = [[root, LEVELS.indexOf(relied)]];
    for (const [plan, asked] of pending) {
      // Every action must find a persisted plan's stage again, whatever it does with the records.
      const level = Math.max(asked, this.persisted.has(plan) ? PLACEMENT : 0);
      if ((this.levels.get(plan) ?? -1) >= level) continue;
      this.levels.set(plan, level);
      for (const input of inputsOfPlan(plan)) pending.push([input, levelBelow(plan, level)]);
    }
  }
}

function levelBelow(plan: Plan, level: number): number {
  if (seesOrder(plan)) return ORDER;
  if (level > SHUFFLED) return level;
  // A shuffle is computed once in a run only if every action plans it alike, and a second time would show here.
  if (level === SHUFFLED && plan.kind === "narrow" && leavesTrace(plan.operator)) return PLACEMENT;
  return "target" in plan || plan.kind === "repartition" ? SHUFFLED : level;
}

/** The built-ins whose result is as free in its order as their input is. */
const INDIFFERENT = ["limit", "groupSorted"];

function seesOrder(plan: Plan): boolean {
  if (plan.kind === "combine") return plan.aggregator.isZeroFelt ?? false;
  if (plan.kind !== "narrow") return plan.kind.startsWith("zip");
  const { operator } = plan;
  if (operator.kind !== "partition" || operator.inParts) return false;
  return operator.fn.kind !== "builtin" || !INDIFFERENT.includes(operator.fn.name);
}

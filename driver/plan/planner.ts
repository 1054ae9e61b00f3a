/** Cuts a plan into stages. Narrow steps grow a fragment; a shuffle closes it as a stage and starts the next. */
import { isDeepStrictEqual } from "node:util";
import { FanwiseError } from "../../core/errors.ts";
import type { Label } from "../../core/stage.ts";
import type { Gauge } from "../adapt/gauge.ts";
import type { Shipper } from "../ship/shipper.ts";
import {
  bounded,
  cutAt,
  extend,
  fingerprintOf,
  type Fragment,
  meet,
  NO_PARENTS,
  readBack,
  sideBySide,
  type Stage,
  writtenOf,
} from "./fragment.ts";
import { planJoin } from "./join.ts";
import { planKeyed, shuffle } from "./keyed.ts";
import type { Terms } from "./levels.ts";
import type { Partitioning } from "./partitioning.ts";
import { builtin, literal, type Plan, type Sampled, type Scan, type StageOptions } from "./plan.ts";
import { Reliance, type Relied } from "./reliance.ts";
import type { Stages } from "./stages.ts";
import { planUnion } from "./union.ts";

/** A guess at the size of what is made of each number. */
const RANGE_RECORD_BYTES = 16;

/** What planning cannot know without looking at data. */
export interface Facts {
  scan(plan: Scan & Plan): Promise<Fragment>;
  rows(plan: Plan & { readonly kind: "query" }, planner: Planner): Promise<Fragment>;
  /** The records in each partition. */
  counts(plan: Plan, input: Fragment): Promise<number[]>;
  /** With `most`, there may be up to that many if the sample shows enough data. */
  ranges(
    target: Sampled,
    source: Fragment,
    count: number,
    label: Label,
    most?: number,
  ): Promise<Partitioning>;
}

export interface PlanningEnv {
  readonly stages: Stages;
  readonly facts: Facts;
  readonly shipper: Shipper;
  readonly terms: Terms;
  /** For each persisted plan, the stages that have been planned to keep its records. */
  readonly persisted: WeakMap<object, Set<Stage>>;
  /** The count for a shuffle that names none. */
  readonly partitions?: number;
  /** Set where the plan may be changed for what its first stages turn out to hold. */
  readonly gauge?: Gauge;
}

/** Plans for one action, since what is persisted may change from one action to the next. */
export class Planner {
  readonly env: PlanningEnv;
  readonly reliance: Reliance;
  private readonly fragments = new Map<Plan, { fragment: Fragment; relied: Relied }>();

  constructor(env: PlanningEnv) {
    this.env = env;
    this.reliance = new Reliance(env.persisted);
  }

  /** For a caller that looks at the partitions or the partitioner, which adapting must then leave as they are. */
  asWritten(plan: Plan): Promise<Fragment> {
    this.reliance.note(plan, true);
    return this.fragmentOf(plan);
  }

  async fragmentOf(plan: Plan): Promise<Fragment> {
    // Waiting first keeps a long chain of steps off the call stack.
    await Promise.resolve();
    this.reliance.note(plan, false);
    const [known, relied] = [this.fragments.get(plan), this.reliance.on(plan)];
    // Each dataset that a query reads is planned in turn, and a later one may rely on more.
    if (known && isDeepStrictEqual(known.relied, relied)) return known.fragment;
    const fragment = this.retained(plan, { ...(await this.build(plan)), isObserved: relied.order });
    this.fragments.set(plan, { fragment, relied });
    return fragment;
  }

  /** One after another, so that stages get the same numbers in every run. */
  async fragmentsOf(plans: readonly Plan[]): Promise<Fragment[]> {
    const fragments: Fragment[] = [];
    for (const plan of plans) fragments.push(await this.fragmentOf(plan));
    return fragments;
  }

  private async build(plan: Plan): Promise<Fragment> {
    const { label } = plan;
    switch (plan.kind) {
      case "values":
        return {
          ...NO_PARENTS,
          node: { kind: "values", label },
          partitions: plan.partitions.length,
          fingerprint: fingerprintOf(plan.partitions),
          bytes: plan.partitions.reduce(
            (sum, each) => sum + ("inline" in each ? each.inline.length : each.bytes),
            0,
          ),
          classes: plan.classes,
          slice: (partition) => ({ kind: "values", partition, frames: plan.partitions[partition] }),
        };
      case "range": {
        const at = (index: number): number => plan.start + cutAt(plan.end - plan.start, plan.count, index);
        return {
          ...NO_PARENTS,
          node: { kind: "range", label },
          partitions: plan.count,
          bytes: (plan.end - plan.start) * RANGE_RECORD_BYTES,
          fingerprint: fingerprintOf(plan.start, plan.end, plan.count),
          slice: (partition) => ({ kind: "range", partition, start: at(partition), end: at(partition + 1) }),
        };
      }
      case "files":
        return this.env.facts.scan(plan);
      case "query":
        return this.env.facts.rows(plan, this);
      case "narrow":
        return extend(await this.fragmentOf(plan.input), plan.operator, label, plan.keepsKeys);
      case "zipWithIndex":
      case "zipWithUniqueId": {
        const input = await this.fragmentOf(plan.input);
        const sizes =
          plan.kind === "zipWithIndex" ? await this.env.facts.counts(plan, input) : input.partitions;
        return extend(input, { kind: "partition", fn: builtin(plan.kind, literal(sizes)) }, label, false);
      }
      case "tune":
        return tune(await this.fragmentOf(plan.input), plan.options);
      case "coalesce":
        return coalesce(await this.fragmentOf(plan.input), plan.count, label);
      case "repartition": {
        const exchange = { reducers: plan.count, route: { kind: "roundRobin" } } as const;
        return { ...shuffle(this, await this.fragmentOf(plan.input), exchange, label), isCounted: true };
      }
      case "join":
        return planJoin(this, plan);
      case "union":
        return planUnion(this, plan.inputs, label);
      case "zip":
        return zip(await this.fragmentsOf(plan.inputs), label);
      case "cartesian":
        return cartesian(await this.fragmentsOf(plan.inputs), label);
      default:
        return planKeyed(this, plan);
    }
  }

  /** The blocks of a shuffle stay until the run ends anyway, so a plan that only reads them needs no copy. */
  private retained(plan: Plan, fragment: Fragment): Fragment {
    const keepers = this.env.persisted.get(plan);
    if (keepers === undefined || fragment.node.kind === "blocks") return fragment;
    const label = { ...plan.label, name: "persist" };
    const stage = this.env.stages.close(
      fragment,
      { kind: "blocks", role: "cache", reducers: fragment.partitions, route: { kind: "stay" } },
      label,
    );
    keepers.add(stage);
    return {
      ...fragment,
      ...readBack(stage, "cache", label),
      slice: (partition) => ({ kind: "blocks", partition, blocks: { stage, partition, reducer: partition } }),
    };
  }
}

function tune(input: Fragment, options: StageOptions): Fragment {
  const maxTasks = Math.min(input.options.maxTasks ?? Infinity, options.maxTasks ?? Infinity);
  return {
    ...input,
    // A stage is known by its fingerprint, and one with other options is another stage.
    fingerprint: fingerprintOf(options, input.fingerprint),
    options: { ...input.options, ...options, maxTasks: maxTasks === Infinity ? undefined : maxTasks },
  };
}

function coalesce(input: Fragment, count: number, label: Label): Fragment {
  const partitions = Math.min(count, input.partitions);
  const written = input.written && { partitions: Math.min(count, input.written.partitions) };
  return meet({ kind: "concat" }, [input], label, { partitions, written, isCounted: true }, (partition) => {
    const [from, to] = [partition, partition + 1].map((index) => cutAt(input.partitions, partitions, index));
    return Array.from({ length: to - from }, (_, offset) => [0, from + offset]);
  });
}

function zip(inputs: readonly Fragment[], label: Label): Fragment {
  const [left, right] = inputs.map(({ partitions }) => partitions);
  if (left === right) return meet({ kind: "zip" }, inputs, label, { partitions: left }, sideBySide(inputs));
  throw new FanwiseError(
    "BAD_ARGUMENT",
    `zip needs the same number of partitions on both sides, but got ${left} and ${right}. ` +
      "Number both sides with zipWithIndex, and join on the numbers.",
  );
}

function cartesian(inputs: readonly Fragment[], label: Label): Fragment {
  const [left, right] = inputs.map(({ partitions }) => partitions);
  const written = { partitions: writtenOf(inputs[0]).partitions * writtenOf(inputs[1]).partitions };
  return meet(
    { kind: "cross" },
    inputs,
    label,
    { partitions: bounded(left * right, label), written },
    (partition) => [
      [0, Math.floor(partition / right)],
      [1, partition % right],
    ],
  );
}

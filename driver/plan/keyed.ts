/** Plans the steps that bring equal keys together, with a shuffle only where they are not together already. */
import type { Aggregator, BlocksOutput, Label } from "../../core/stage.ts";
import { extend, fingerprintOf, type Fragment, meet, readBack, sideBySide } from "./fragment.ts";
import { defaultPartitioning, hashed, isUsable, type Partitioning, routeOf } from "./partitioning.ts";
import { builtin, type Keyed, type Plan, type Target } from "./plan.ts";
import type { Planner } from "./planner.ts";

const IDENTITY = builtin("identity");

export async function planKeyed(planner: Planner, plan: Keyed & Plan): Promise<Fragment> {
  const { label, target } = plan;
  const inputs = await planner.fragmentsOf("inputs" in plan ? plan.inputs : [plan.input]);
  // Where whole records are the keys, the way that their first items are placed is of no use.
  const byRecord = plan.kind === "distinct" || (plan.kind === "cogroup" && plan.keyedBy === "record");
  const seen = byRecord ? inputs.map(({ partitions }) => ({ partitions })) : inputs;
  const partitioning = await resolve(planner, target, seen, label);
  const isPlaced = (input: Fragment): boolean => !byRecord && input.partitioning?.id === partitioning.id;
  const move = (input: Fragment, combine?: BlocksOutput["combine"]): Fragment => {
    const route = routeOf(partitioning, byRecord ? "record" : "pair");
    const moved = shuffle(planner, input, { reducers: partitioning.count, route, combine }, label);
    return byRecord ? moved : { ...moved, partitioning };
  };
  const [input] = inputs;

  switch (plan.kind) {
    case "partitionBy":
      return isPlaced(input) && !(target.kind === "sampled" && target.isForSort) ? input : move(input);
    case "combine": {
      if (isPlaced(input)) return combine(input, plan.aggregator, label);
      const { merge } = plan.aggregator;
      return combine(move(input, plan.aggregator), { create: IDENTITY, add: merge, merge }, label);
    }
    case "distinct": {
      // Equal pairs have equal keys, so any partitioning has them together.
      const staysPut =
        input.partitioning &&
        (target.kind === "default" || (target.kind === "count" && target.count === input.partitions));
      const together = staysPut ? input : move(input, "presence");
      const keyed = extend(together, { kind: "map", fn: builtin("withValue", 0) }, label, true);
      const once = combine(keyed, { create: IDENTITY, add: IDENTITY, merge: IDENTITY }, label);
      return extend(once, { kind: "map", fn: builtin("key") }, label, true);
    }
    case "cogroup": {
      const sides = inputs.map((side, at) =>
        isPlaced(side) ? side : move(side, plan.presence?.[at] ? "presence" : undefined),
      );
      const shape = { partitions: partitioning.count, partitioning: byRecord ? undefined : partitioning };
      return meet(
        { kind: "cogroup", keyedBy: plan.keyedBy, keeps: plan.keeps },
        sides,
        label,
        shape,
        sideBySide(sides),
      );
    }
  }
}

export function shuffle(
  planner: Planner,
  input: Fragment,
  exchange: Pick<BlocksOutput, "reducers" | "route" | "combine">,
  label: Label,
): Fragment {
  const stage = planner.env.stages.close(input, { kind: "blocks", role: "shuffle", ...exchange }, label);
  return {
    ...readBack(stage, "shuffle", label),
    partitions: exchange.reducers,
    fingerprint: fingerprintOf(exchange, input.fingerprint),
    slice: (partition) => ({ kind: "blocks", partition, blocks: { stage, reducer: partition } }),
  };
}

function combine(input: Fragment, aggregator: Aggregator, label: Label): Fragment {
  return extend(input, { kind: "combine", aggregator }, label, true);
}

async function resolve(
  planner: Planner,
  target: Target,
  inputs: readonly Pick<Fragment, "partitions" | "partitioning">[],
  label: Label,
): Promise<Partitioning> {
  const { facts, partitions } = planner.env;
  switch (target.kind) {
    case "given":
      return target.partitioning;
    case "count":
      return hashed(target.count);
    case "default": {
      if (target.follows === "all") return defaultPartitioning(inputs, partitions);
      if (target.follows !== "first") {
        const before = await planner.fragmentOf(target.follows);
        // The user's own partitioner was written for the old keys.
        return defaultPartitioning(before.partitioning?.kind === "custom" ? inputs : [before], partitions);
      }
      const [{ partitioning, partitions: count }] = inputs;
      return partitioning && isUsable(partitioning, inputs)
        ? partitioning
        : hashed(partitions ?? Math.max(1, count));
    }
    case "sampled": {
      const source = await planner.fragmentOf(target.source);
      return facts.ranges(
        target,
        source,
        target.count ?? partitions ?? Math.max(1, source.partitions),
        label,
      );
    }
  }
}

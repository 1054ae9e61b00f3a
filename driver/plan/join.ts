/** A join of datasets shuffles both sides, unless one turns out small enough to be sent to every task of the other. */
import type { Keeps, Label } from "../../core/stage.ts";
import type { Gauge } from "../adapt/gauge.ts";
import { mayVary } from "../adapt/traits.ts";
import { blockSourcesOf, extend, fingerprintOf, type Fragment, meet } from "./fragment.ts";
import { cogroup, type Placing, placingOf } from "./keyed.ts";
import { canShuffleTo } from "./partitioning.ts";
import { builtin, type Join, type Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { unite } from "./union.ts";

export async function planJoin(planner: Planner, plan: Join & Plan): Promise<Fragment> {
  const inputs = await planner.fragmentsOf(plan.inputs);
  const placing = await placingOf(planner, plan, inputs, false);
  const gauge = canShuffleTo(placing.partitioning) ? planner.env.gauge : undefined;
  const adapted = await gauge?.adapt(
    plan,
    planner.reliance.on(plan),
    async () =>
      (await broadcastJoin(plan, inputs, placing, gauge)) ?? splitOuterJoin(plan, inputs, placing, gauge),
  );
  if (!adapted) return matches(placed(inputs, placing), keepsOf(plan), placing, plan.label);
  return {
    ...adapted,
    written: { partitions: placing.partitioning.count, partitioning: placing.partitioning },
  };
}

function placed(inputs: readonly Fragment[], { isPlaced, move }: Placing): Fragment[] {
  return inputs.map((side) => (isPlaced(side) ? side : move(side)));
}

function keepsOf({ isKept }: Join): Keeps {
  return [isKept[1] ? "any" : "some", isKept[0] ? "any" : "some"];
}

/** For a join whose heavy side could not be split as it stands. */
async function splitOuterJoin(
  plan: Join & Plan,
  inputs: readonly Fragment[],
  placing: Placing,
  gauge: Gauge,
): Promise<Fragment | undefined> {
  const { label, isKept } = plan;
  if (!isKept.includes(true)) return undefined;
  const sides = placed(inputs, placing);
  const heavy = await gauge.heavySideOf(sides);
  if (heavy === undefined || !isKept[1 - heavy]) return undefined;
  // No piece of the heavy side could tell which pairs of the other match nothing. Its keys, once each, can.
  const keyOnly = builtin("mapValues", builtin("constant", 0));
  const keys = extend({ ...sides[heavy], isElastic: true }, { kind: "map", fn: keyOnly }, label, true);
  const lone = [heavy === 0 ? "none" : "some", heavy === 0 ? "some" : "none"] as const;
  const fragments = [
    matches(sides, keepsOf(plan).with(heavy, "some"), placing, label),
    matches(sides.with(heavy, placing.move(keys, "presence")), lone, placing, label),
  ];
  return unite({ fragments, written: sides[0] }, label);
}

function matches(sides: readonly Fragment[], keeps: Keeps, placing: Placing, label: Label): Fragment {
  const groups = cogroup(sides, { keyedBy: "pair", keeps }, placing, label);
  return { ...extend(groups, { kind: "flatMap", fn: builtin("joined") }, label, true), bytes: groups.bytes };
}

async function broadcastJoin(
  { label, isKept, target }: Join & Plan,
  inputs: readonly Fragment[],
  { isPlaced, move }: Placing,
  gauge: Gauge,
): Promise<Fragment | undefined> {
  if (!gauge.mayBroadcast || target.kind !== "default") return undefined;
  // A side whose unmatched pairs are kept would give them in every task.
  const [at] = [1, 0]
    .filter((side) => !isKept[side] && !isPlaced(inputs[1 - side]))
    .sort((a, b) => gauge.guess(inputs[a]) - gauge.guess(inputs[b]) || 0) as (number | undefined)[];
  if (at === undefined) return undefined;
  const [small, large] = [inputs[at], inputs[1 - at]];
  // A shuffle is computed once for all actions, and a side that is not shuffled once for each.
  if (mayVary(large.node) || !gauge.isWorthWaiting(small, large)) return undefined;
  if (isPlaced(small)) {
    // It must be written out once more, so that is done only if what it is made from is small.
    if (mayVary(small.node)) return undefined;
    await gauge.runParents(small);
    if (!gauge.isWorthSending(small, large)) return undefined;
  }
  const moved = move(small);
  await gauge.runParents(moved);
  if (!gauge.isWorthSending(moved, large)) return undefined;
  return lookUp(large, moved, { isSwapped: at === 0, isOuter: isKept[1 - at] }, label);
}

function lookUp(
  large: Fragment,
  moved: Fragment,
  how: { isSwapped: boolean; isOuter: boolean },
  label: Label,
): Fragment {
  const [{ stage }] = blockSourcesOf(moved.slice(0));
  const all: Fragment = {
    ...moved,
    fingerprint: fingerprintOf(moved.fingerprint, "all"),
    slice: (partition) => ({
      kind: "blocks",
      partition,
      blocks: { stage, reducer: 0, reducers: moved.partitions },
    }),
  };
  const shape = { partitions: large.partitions, isElastic: large.isElastic };
  const named = { ...label, name: `broadcast ${label.name}` };
  return meet({ kind: "lookupJoin", ...how }, [large, all], named, shape, (partition) => [
    [0, partition],
    [1, 0],
  ]);
}

/** Plans the steps that bring equal keys together, with a shuffle only where they are not together already. */
import type { Aggregator, BlocksOutput, Keeps, KeyedBy, Label } from "../../core/stage.ts";
import { leavesTrace, mayVary } from "../adapt/traits.ts";
import { exchange as planExchange } from "./exchange.ts";
import {
  avoiding,
  extend,
  fingerprintOf,
  type Fragment,
  meet,
  readBack,
  sideBySide,
  writtenOf,
} from "./fragment.ts";
import {
  canShuffleTo,
  defaultPartitioning,
  hashed,
  isUsable,
  type Partitioning,
  type Placed,
  routeOf,
} from "./partitioning.ts";
import { builtin, inputsOfPlan, type Keyed, type Plan, type Target } from "./plan.ts";
import type { Planner } from "./planner.ts";

const IDENTITY = builtin("identity");
const PLACED = "Its input is already partitioned by key.";

/** Where the inputs of a keyed step must lie, and how to get them there. */
export interface Placing {
  readonly partitioning: Partitioning;
  readonly isElastic: boolean;
  readonly isCounted: boolean;
  isPlaced(input: Fragment): boolean;
  move(input: Fragment, combine?: BlocksOutput["combine"]): Fragment;
}

/** Where whole records are the keys, the way that their first items are placed is of no use. */
export async function placingOf(
  planner: Planner,
  plan: Plan & { readonly target: Target },
  inputs: readonly Fragment[],
  byRecord: boolean,
): Promise<Placing> {
  const { target, label } = plan;
  const written = inputs.map(writtenOf);
  const seen = byRecord ? written.map(({ partitions }) => ({ partitions })) : written;
  const partitioning = await resolve(planner, plan, seen);
  const isPlaced = (input: Fragment): boolean => !byRecord && input.partitioning?.id === partitioning.id;
  const isOurs = target.kind === "default" || (target.kind === "sampled" && target.count === undefined);
  const isElastic =
    isOurs &&
    planner.env.partitions === undefined &&
    partitioning.kind !== "custom" &&
    inputs.every((input) => input.isElastic || !isPlaced(input));
  // A skewed join is worth more files than were asked for, unless that was one.
  const isCounted = !isOurs && (plan.kind !== "join" || partitioning.count === 1);
  const move: Placing["move"] = (input, combine) => {
    const route = routeOf(partitioning, byRecord ? "record" : "pair");
    const moved = shuffle(
      planner,
      input,
      { reducers: partitioning.count, route, combine },
      label,
      partitioning.isSparse,
    );
    moved.parents[0].marks.isElastic ||= isElastic;
    return { ...moved, isElastic, isCounted, partitioning: byRecord ? undefined : partitioning };
  };
  return { partitioning, isElastic, isCounted, isPlaced, move };
}

export async function planKeyed(planner: Planner, plan: Keyed & Plan): Promise<Fragment> {
  const { label, target } = plan;
  const inputs = await planner.fragmentsOf(inputsOfPlan(plan));
  const byRecord = plan.kind === "distinct" || (plan.kind === "cogroup" && plan.keyedBy === "record");
  const placing = await placingOf(planner, plan, inputs, byRecord);
  const { isPlaced, move, isElastic } = placing;
  const [input] = inputs;

  switch (plan.kind) {
    case "partitionBy": {
      const stays = isPlaced(input) && !(target.kind === "sampled" && target.isForSort);
      return { ...(stays ? avoiding(input, label, PLACED) : move(input)), isElastic, isCounted: !isElastic };
    }
    case "combine": {
      if (isPlaced(input) && !(await isBetterMoved(planner, plan, input, false)))
        return {
          ...combine(avoiding(input, label, PLACED), plan.aggregator, label),
          isElastic,
          written: undefined,
        };
      const { merge } = plan.aggregator;
      return combine(move(input, plan.aggregator), { create: IDENTITY, add: merge, merge }, label);
    }
    case "distinct": {
      const together = await repeatsTogether(planner, plan, input, placing);
      const keyed = extend(together, { kind: "map", fn: builtin("withValue", 0) }, label, true);
      const once = combine(keyed, { create: IDENTITY, add: IDENTITY, merge: IDENTITY }, label);
      return extend(once, { kind: "map", fn: builtin("key") }, label, true);
    }
    case "cogroup": {
      const sides = inputs.map((side, at) =>
        isPlaced(side) ? side : move(side, plan.presence?.[at] ? "presence" : undefined),
      );
      return cogroup(sides, plan, placing, label);
    }
  }
}

async function repeatsTogether(
  planner: Planner,
  plan: Keyed & Plan,
  input: Fragment,
  { move }: Placing,
): Promise<Fragment> {
  const { target } = plan;
  const written = writtenOf(input);
  const { partitioning, partitions } = written;
  // Equal pairs have equal keys, so any partitioning has them together.
  const staysPut = target.kind === "default" || (target.kind === "count" && target.count === partitions);
  if (!partitioning || !staysPut) return move(input, "presence");
  if (await isBetterMoved(planner, plan, input, true)) return { ...move(input, "presence"), written };
  if (input.partitioning) return avoiding(input, plan.label, PLACED);
  const byKey = await placingOf(
    planner,
    { ...plan, target: { kind: "given", partitioning } },
    [input],
    false,
  );
  return byKey.move(input, "presence");
}

/**
 * A skewed join can be split only if nothing after it in its stage needs the whole partition. With `changesPlacement`,
 * the shuffle would leave the records in other partitions.
 */
async function isBetterMoved(
  { env: { gauge }, reliance }: Planner,
  plan: Keyed & Plan,
  input: Fragment,
  changesPlacement: boolean,
): Promise<boolean> {
  if (!gauge || (input.partitioning && !canShuffleTo(input.partitioning))) return false;
  if (plan.kind === "combine" && (plan.aggregator.isZeroFelt || leavesTrace(plan))) return false;
  const relied = reliance.on(plan);
  const decide = async (): Promise<true | undefined> =>
    !input.partitioning || (await gauge.isSkewedJoin(input)) || undefined;
  return (
    (await gauge.adapt(plan, { ...relied, placement: changesPlacement && relied.placement }, decide)) ?? false
  );
}

export function cogroup(
  sides: readonly Fragment[],
  { keyedBy, keeps }: { readonly keyedBy: KeyedBy; readonly keeps?: Keeps },
  { partitioning, isElastic, isCounted }: Placing,
  label: Label,
): Fragment {
  const shape = {
    partitions: partitioning.count,
    isElastic,
    isCounted,
    ...(keyedBy === "pair" && { partitioning }),
  };
  const met = meet({ kind: "cogroup", keyedBy, keeps }, sides, label, shape, sideBySide(sides));
  // What a shuffle for this step has moved is read back under its label.
  const stayed = sides.flatMap(({ node }, at) => (node.label === label ? [] : at));
  if (stayed.length === 0) return met;
  const which =
    stayed.length === sides.length
      ? "Its inputs are"
      : sides.length > 2
        ? "Some of its inputs are"
        : `Its ${stayed[0] === 0 ? "left" : "right"} side is`;
  return avoiding(met, label, sides.length === 1 ? PLACED : `${which} already partitioned by key.`);
}

export function shuffle(
  planner: Planner,
  input: Fragment,
  exchange: Pick<BlocksOutput, "reducers" | "route" | "combine">,
  label: Label,
  isSparse = false,
): Fragment {
  const { env } = planner;
  const output = { kind: "blocks", role: "shuffle", ...exchange } as const;
  const { stage, sourceOf } = planExchange(
    isSparse ? { ...env, terms: { ...env.terms, levels: 1 } } : env,
    input,
    output,
    label,
  );
  return {
    ...readBack(stage, "shuffle", label),
    partitions: exchange.reducers,
    bytes: input.bytes,
    fingerprint: fingerprintOf(exchange, input.fingerprint),
    slice: (partition) => ({ kind: "blocks", partition, blocks: sourceOf(partition) }),
  };
}

function combine(input: Fragment, aggregator: Aggregator, label: Label): Fragment {
  return extend(input, { kind: "combine", aggregator }, label, true);
}

async function resolve(
  planner: Planner,
  plan: Plan & { readonly target: Target },
  inputs: readonly Placed[],
): Promise<Partitioning> {
  const { target, label } = plan;
  const { facts, partitions } = planner.env;
  switch (target.kind) {
    case "given":
      return target.partitioning;
    case "count":
      return hashed(target.count);
    case "default": {
      if (target.follows === "all") return defaultPartitioning(inputs, partitions);
      if (target.follows !== "first") {
        const before = writtenOf(await planner.fragmentOf(target.follows));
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
      const named = target.count ?? partitions;
      // Where the count is seen or handed on, it is as written. A second action may then sort again.
      const isFree =
        named === undefined &&
        !Object.values(planner.reliance.on(plan)).includes(true) &&
        !mayVary(source.node);
      const most = isFree ? planner.env.gauge?.concurrency : undefined;
      return facts.ranges(target, source, named ?? Math.max(1, writtenOf(source).partitions), label, most);
    }
  }
}

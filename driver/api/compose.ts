/** The wide operators, as compositions of the plan's few steps. `Dataset` gives them their types. */
import type { Closure } from "../../core/code/closure.ts";
import type { Aggregator } from "../../core/stage.ts";
import { builtin, type Plan, type Target } from "../plan/plan.ts";
import type { Call } from "./call.ts";
import type { SortOptions } from "./types.ts";

/** It ends a walk round a cycle. */
const BLANK_DEPTH_MAX = 3;

export function reducing(fn: Closure): Aggregator {
  return { create: builtin("identity"), add: fn, merge: fn };
}

export function folding(call: Call, zero: unknown, add: Closure, merge: Closure): Aggregator {
  return { create: builtin("fromZero", call.value(zero), add), add, merge, isZeroFelt: !isBlank(zero) };
}

/** Whether a zero is surely one that changes nothing, however often it is used. Any other is used as Spark does. */
export function isBlank(zero: unknown, depth = 0): boolean {
  if (typeof zero !== "object" || zero === null)
    return (!zero && zero !== "") || zero === Infinity || zero === -Infinity;
  if (zero instanceof Map || zero instanceof Set) return zero.size === 0;
  return depth < BLANK_DEPTH_MAX && Object.values(zero).every((each) => isBlank(each, depth + 1));
}

export function groupByKey(call: Call, input: Plan, target: Target): Plan {
  return call.narrow(
    call.step({ kind: "cogroup", inputs: [input], keyedBy: "pair", target }),
    "map",
    builtin("onlyGroup"),
    true,
  );
}

export function join(
  call: Call,
  inputs: readonly Plan[],
  target: Target,
  keepsLeft: boolean,
  keepsRight: boolean,
): Plan {
  return call.step({ kind: "join", inputs, target, isKept: [keepsLeft, keepsRight] });
}

export function subtract(call: Call, inputs: readonly Plan[], target: Target, byKey: boolean): Plan {
  const groups = call.step({
    kind: "cogroup",
    inputs,
    keyedBy: byKey ? "pair" : "record",
    target,
    keeps: ["some", "none"],
    presence: [false, !byKey],
  });
  return call.narrow(groups, "flatMap", builtin("leftValues", byKey), byKey);
}

export function intersection(call: Call, inputs: readonly Plan[], target: Target): Plan {
  const groups = call.step({
    kind: "cogroup",
    inputs,
    keyedBy: "record",
    target,
    keeps: ["some", "some"],
    presence: [true, true],
  });
  return call.narrow(groups, "map", builtin("key"));
}

export function sortWithin(call: Call, input: Plan, descending = false, dropsKeys?: true): Plan {
  const operator = { kind: "sort", descending, dropsKeys } as const;
  return call.step({ kind: "narrow", input, operator, keepsKeys: !dropsKeys });
}

export function sortByKey(
  call: Call,
  input: Plan,
  first: boolean | SortOptions,
  partitions: unknown,
  dropsKeys?: true,
): Plan {
  const hasOptions = typeof first === "object" && first !== null;
  const ascending = call.flag(hasOptions ? (first.ascending ?? true) : first, "ascending");
  const named = hasOptions ? call.count(first, ["ascending"]) : undefined;
  const count = call.count(partitions) ?? named;
  const target: Target = { kind: "sampled", source: input, count, ascending, isForSort: true };
  return sortWithin(call, call.step({ kind: "partitionBy", input, target }), !ascending, dropsKeys);
}

/** The shuffle goes by key alone. The sort that follows it goes by key, then by each value's own key. */
export function groupByKeySorted(call: Call, input: Plan, valueKey: Closure, target: Target): Plan {
  const keyed = call.narrow(
    call.step({ kind: "partitionBy", input, target }),
    "map",
    builtin("withSortKey", valueKey),
    true,
  );
  return call.narrow(sortWithin(call, keyed), "partition", builtin("groupSorted"), true);
}

/**
 * Takes a plan with at most one record in each of `partitions`, and merges neighbours in rounds until the driver
 * has few to fetch. The rounds are Spark's.
 */
export function mergeInTree(
  call: Call,
  partials: Plan,
  partitions: number,
  depth: number,
  aggregator: Aggregator,
): Plan {
  const scale = Math.max(2, Math.ceil(partitions ** (1 / depth)));
  let plan = partials;
  for (let from = partitions; from > scale + Math.ceil(from / scale); from = Math.floor(from / scale)) {
    const count = Math.floor(from / scale);
    const input = call.inParts(plan, builtin("keyByNeighbours", from, count));
    const partitioning = {
      id: `direct/${count}`,
      kind: "custom",
      count,
      shipped: builtin("directPartitioner"),
      isSparse: true,
    } as const;
    plan = call.narrow(
      call.step({ kind: "combine", input, aggregator, target: { kind: "given", partitioning } }),
      "map",
      builtin("value"),
    );
  }
  return plan;
}

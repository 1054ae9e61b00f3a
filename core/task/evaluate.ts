import { invariant } from "../errors.ts";
import { cogroup } from "../operators/cogroup.ts";
import { combine } from "../operators/combine.ts";
import { lookupJoin } from "../operators/lookup-join.ts";
import { filter, flatMap, map } from "../operators/narrow.ts";
import { cross, zip } from "../operators/pair-up.ts";
import { sort } from "../operators/sort.ts";
import type { Batches, Junction, Node, Operator, PartitionFunction, Slice, SqlJunction } from "../stage.ts";
import { type Evaluate, queryRows } from "../tables/query.ts";
import { readInput } from "./inputs.ts";
import type { Intake } from "./intake.ts";
import { replay } from "./replay.ts";
import type { Runtime } from "./runtime.ts";
import { isHollow, isReplayable, isWhole, streams } from "./units.ts";

/**
 * The records of one slice of a node. Nothing is read or revived until they are asked for. `intake` goes down as far
 * as the node can be cut.
 */
export async function* evaluate(node: Node, slice: Slice, runtime: Runtime, intake?: Intake): Batches {
  if (intake?.rest) return;
  if ((intake || slice.made) && isReplayable(node))
    return yield* replay(evaluate(node, { ...slice, made: undefined }, runtime), slice, runtime, intake);
  if (intake && (isWhole(node) || isHollow(node, slice))) {
    if (await intake.enter(slice)) yield* evaluate(node, slice, runtime);
    return;
  }
  try {
    if ("input" in node)
      yield* apply(node, evaluate(node.input, slice, runtime, intake), slice.partition, runtime);
    else if ("inputs" in node) yield* join(node, slice, runtime, intake);
    else yield* readInput(node, slice, runtime, intake);
  } catch (error) {
    runtime.fault.label ??= node.label;
    throw error;
  }
}

function apply(operator: Operator, input: Batches, partition: number, runtime: Runtime): Batches {
  const { workspace, blame } = runtime;
  switch (operator.kind) {
    case "map":
      return map(input, runtime.revive(operator.fn), blame);
    case "filter":
      return filter(input, runtime.revive(operator.fn), blame);
    case "flatMap":
      return flatMap(input, runtime.revive(operator.fn), blame);
    case "partition":
      return runtime.revive<PartitionFunction>(operator.fn)(input, partition);
    case "combine":
      return combine(input, runtime.combiners(operator.aggregator), workspace, blame);
    case "sort":
      return sort(input, operator.descending, workspace, operator.dropsKeys);
  }
}

function join(junction: Junction, slice: Slice, runtime: Runtime, intake: Intake | undefined): Batches {
  invariant(slice.kind === "branches", "a slice has the shape of its stage");
  if (junction.kind === "sql")
    return queryRows(junction, slice, runtime, evaluatorOf(junction, intake), intake);
  const inputs = slice.branches.map(({ input, slice: own }) =>
    evaluate(junction.inputs[input], own, runtime, streams(junction, input) ? intake : undefined),
  );
  switch (junction.kind) {
    case "concat":
      return concat(inputs);
    case "cogroup":
      return cogroup(inputs, junction.keyedBy, runtime.workspace, junction.keeps);
    case "lookupJoin":
      return lookupJoin(inputs[0], inputs[1], junction, runtime.reviver, runtime.blame);
    case "zip":
      return zip(inputs[0], inputs[1]);
    case "cross":
      return cross(inputs[0], inputs[1], runtime.workspace);
  }
}

/** For the inputs of a query that are records. */
export function evaluatorOf(
  { inputs, streams: streamed }: SqlJunction,
  intake: Intake | undefined,
): Evaluate {
  return (node, slice, runtime) =>
    evaluate(node, slice, runtime, streamed !== undefined && node === inputs[streamed] ? intake : undefined);
}

async function* concat(inputs: readonly Batches[]): Batches {
  for (const input of inputs) yield* input;
}

import { invariant } from "../errors.ts";
import { cogroup } from "../operators/cogroup.ts";
import { combine } from "../operators/combine.ts";
import { filter, flatMap, map } from "../operators/narrow.ts";
import { cross, zip } from "../operators/pair-up.ts";
import { sort } from "../operators/sort.ts";
import type { Batches, Junction, Node, Operator, PartitionFunction, Slice } from "../stage.ts";
import { queryRows } from "../tables/query.ts";
import { readInput } from "./inputs.ts";
import type { Runtime } from "./runtime.ts";

/** The records of one slice of a node. Nothing is read or revived until they are asked for. */
export async function* evaluate(node: Node, slice: Slice, runtime: Runtime): Batches {
  try {
    if ("input" in node) yield* apply(node, evaluate(node.input, slice, runtime), slice.partition, runtime);
    else if ("inputs" in node) yield* join(node, slice, runtime);
    else yield* readInput(node, slice, runtime);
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
      return sort(input, operator.descending, workspace);
  }
}

function join(junction: Junction, slice: Slice, runtime: Runtime): Batches {
  invariant(slice.kind === "branches", "a slice has the shape of its stage");
  if (junction.kind === "sql") return queryRows(junction, slice, runtime, evaluate);
  const inputs = slice.branches.map((branch) =>
    evaluate(junction.inputs[branch.input], branch.slice, runtime),
  );
  switch (junction.kind) {
    case "concat":
      return concat(inputs);
    case "cogroup":
      return cogroup(inputs, junction.keyedBy, runtime.workspace, junction.keeps);
    case "zip":
      return zip(inputs[0], inputs[1]);
    case "cross":
      return cross(inputs[0], inputs[1], runtime.workspace);
  }
}

export async function* concat(inputs: readonly Batches[]): Batches {
  for (const input of inputs) yield* input;
}

/** Keeps a stage that a loop has made very long within what the call stack can hold. */
import { FanwiseError } from "../../core/errors.ts";
import type { Node } from "../../core/stage.ts";
import { builtin } from "./plan.ts";

/** A task asks for each batch by one nested call for each node, so the stack is emptied this often. */
const DEPTH_PER_STACK = 200;
/** A stage travels as JSON, and `JSON.stringify` recurses too. */
const DEPTH_MAX = 3000;
/** A junction nests three levels in a task's slice, and an operator one in its stage. */
const JUNCTION_DEPTH = 3;

export function nest(node: Node, inputs: readonly { depth?: number }[]): { node: Node; depth: number } {
  const below = inputs.reduce((most, { depth = 0 }) => Math.max(most, depth), 0);
  const depth = below + ("inputs" in node ? JUNCTION_DEPTH : 1);
  const { label } = node;
  if (depth > DEPTH_MAX) {
    throw new FanwiseError(
      "BAD_ARGUMENT",
      `${label.name} ends a chain of too many steps for one task, which can nest about ${DEPTH_MAX}. ` +
        "persist() the dataset every few hundred steps, or loop inside one callback.",
    );
  }
  const isFull = Math.floor(depth / DEPTH_PER_STACK) > Math.floor(below / DEPTH_PER_STACK);
  return {
    depth,
    node: isFull ? { kind: "partition", fn: builtin("freshStack"), inParts: true, input: node, label } : node,
  };
}

import type { Captured, Closure } from "../code/closure.ts";
import { type Aggregator, inputsOf, type Node, type Output } from "../stage.ts";

/** Everything of the user's that a stage's operators and output carry. */
export function capturesOf(root: Node, output: Output): Captured[] {
  const found = new Map<string, Captured>();
  const visit = (closure: Closure): void => {
    if (closure.kind === "captured") found.set(closure.id, closure);
    else if (closure.kind === "builtin") closure.args.forEach(visit);
  };
  const visitAll = ({ create, add, merge }: Aggregator): void => [create, add, merge].forEach(visit);
  for (const node of nodesOf(root)) {
    if ("fn" in node) visit(node.fn);
    else if (node.kind === "combine") visitAll(node.aggregator);
  }
  if (output.kind === "blocks") {
    if (output.route.kind === "custom") visit(output.route.partitioner);
    if (typeof output.combine === "object") visitAll(output.combine);
  }
  return [...found.values()];
}

/** A tree's nodes, inputs first. */
export function nodesOf(root: Node, nodes: Node[] = []): Node[] {
  for (const input of inputsOf(root)) nodesOf(input, nodes);
  nodes.push(root);
  return nodes;
}

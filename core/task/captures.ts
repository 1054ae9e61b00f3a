import type { Captured, Closure } from "../code/closure.ts";
import { inputsOf, type Node, type Operator, type Output } from "../stage.ts";

/** Everything of the user's that a stage's operators and output carry. */
export function capturesOf(root: Node, output: Output): Captured[] {
  const found = new Map<string, Captured>();
  const visit = (closure: Closure): void => {
    if (closure.kind === "captured") found.set(closure.id, closure);
    else if (closure.kind === "builtin") closure.args.forEach(visit);
  };
  nodesOf(root).flatMap(closuresOf).forEach(visit);
  if (output.kind === "blocks") {
    if (output.route.kind === "custom") visit(output.route.partitioner);
    if (typeof output.combine === "object")
      closuresOf({ kind: "combine", aggregator: output.combine }).forEach(visit);
  }
  return [...found.values()];
}

export function closuresOf(node: Node | Operator): Closure[] {
  if (node.kind !== "combine") return "fn" in node ? [node.fn] : [];
  const { create, add, merge } = node.aggregator;
  return [create, add, merge];
}

/** Whether it can reach an accumulator. */
export function counts(closure: Closure): boolean {
  if (closure.kind === "builtin") return closure.args.some(counts);
  return closure.kind === "captured" && closure.cells.some(({ kind }) => kind === "accumulator");
}

/** A tree's nodes, inputs first. */
export function nodesOf(root: Node, nodes: Node[] = []): Node[] {
  for (const input of inputsOf(root)) nodesOf(input, nodes);
  nodes.push(root);
  return nodes;
}

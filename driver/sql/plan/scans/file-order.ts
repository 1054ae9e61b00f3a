/** Ranges put rows in another order than their files have. One reader of a CTE may gain by that while another sees it. */
import { type Body, inputsOf, type Op } from "../op.ts";
import { bodiesIn } from "../rules/bodies.ts";
import { seesOrder } from "../rules/prune.ts";

/** The scans in shared parts of the plan whose rows must keep the order of their files. */
export function scansInFileOrder(root: Op): Set<Op> {
  const [scans, seenBodies] = [new Set<Op>(), new Set<Body>()];
  const visit = (op: Op, isSeen: boolean, isShared: boolean): void => {
    if (op.kind === "scan" && isSeen && isShared) scans.add(op);
    if (op.kind === "shared" && isSeen) seenBodies.add(op.body);
    // No order is promised after a join.
    for (const input of inputsOf(op)) visit(input, op.kind !== "join" && seesOrder(op, isSeen), isShared);
  };
  visit(root, true, false);
  // Each after all that use it.
  for (const body of bodiesIn(root).reverse()) visit(body.op, seenBodies.has(body), true);
  return scans;
}

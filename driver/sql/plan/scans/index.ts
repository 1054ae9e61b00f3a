/** Plans all the scans of a query together, so that their rows may start out where later operators need them. */
import { inputsOf, type Op } from "../op.ts";
import { bodiesIn } from "../rules/bodies.ts";
import { type PlannedScan, planScan } from "../spread/leaves.ts";
import type { Mover } from "../spread/mover.ts";
import { scansInFileOrder } from "./file-order.ts";
import { cutIntoRanges } from "./ranges.ts";
import { sieve } from "./sieves.ts";

export async function planScans(root: Op, mover: Mover): Promise<Map<Op, PlannedScan>> {
  const ops = [root, ...bodiesIn(root).map(({ op }) => op)];
  for (const op of ops) ops.push(...inputsOf(op));
  const scans = new Map<Op, PlannedScan>();
  await Promise.all(ops.map(async (op) => op.kind === "scan" && scans.set(op, await planScan(op))));
  if ([...scans.values()].some(({ spreadOf, partitions }) => spreadOf && partitions.length > 1)) {
    const fixed = scansInFileOrder(root);
    const free = new Map([...scans].filter(([op]) => !fixed.has(op)));
    cutIntoRanges(ops, free, mover);
    for (const op of ops) sieve(op, free, mover);
    for (const [op, planned] of free) scans.set(op, planned);
  }
  return scans;
}

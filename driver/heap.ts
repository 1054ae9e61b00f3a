/** V8 ends the process when its heap is full, so the driver looks before it takes in a result. */
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { FanwiseError } from "../core/errors.ts";
import { MIB, RESULT_HEAP_SHARE_MAX } from "../core/limits.ts";
import { resultTooLarge } from "../core/result-size.ts";

/** Garbage may fill this much more before it is collected. Without the gap, each look near the limit would collect. */
const GARBAGE_SHARE = 0.1;
/** V8 counts its young generation in the heap's limit, though nothing can stay there. */
const OLD_SHARE = 0.9;

let collectGarbage: (() => void) | undefined;
let limitBytes: number | undefined;

/** The refusal, if the heap cannot hold this much more. */
export function heapFault(moreBytes = 0): FanwiseError | undefined {
  const limit = (limitBytes ??= oldSpaceBytes());
  const fits = (share: number): boolean => getHeapStatistics().used_heap_size + moreBytes <= limit * share;
  if (fits(RESULT_HEAP_SHARE_MAX + GARBAGE_SHARE)) return undefined;
  if (moreBytes <= limit * RESULT_HEAP_SHARE_MAX) (collectGarbage ??= exposedCollector())();
  if (fits(RESULT_HEAP_SHARE_MAX)) return undefined;
  return resultTooLarge(
    `does not fit in the driver's heap of ${Math.round(limit / MIB)} MiB`,
    "NODE_OPTIONS=--max-old-space-size=MB sets the heap's size.",
  );
}

export function checkHeap(moreBytes?: number): void {
  const fault = heapFault(moreBytes);
  if (fault) throw fault;
}

function oldSpaceBytes(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  const { heap_size_limit: whole } = getHeapStatistics();
  // A job may have set the variable for its own children, after this process started.
  const isInForce = Number(given) * MIB <= whole && Number(given) * MIB >= whole - 256 * MIB;
  return isInForce ? Number(given) * MIB : whole * OLD_SHARE;
}

function exposedCollector(): () => void {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc") as () => void;
}

import { compareKeys } from "./compare.ts";

/** The partition that holds a key. `bounds` ascend, and each is the last key of its range. */
export function rangePartition(key: unknown, bounds: readonly unknown[], ascending: boolean): number {
  let low = 0;
  let high = bounds.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const bound = bounds[middle];
    const above =
      typeof key === "string" && typeof bound === "string" ? key > bound : compareKeys(key, bound) > 0;
    if (above) low = middle + 1;
    else high = middle;
  }
  return ascending ? low : bounds.length - low;
}

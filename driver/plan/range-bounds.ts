import type { KeySample } from "../../core/builtins/sampling.ts";
import { compareKeys } from "../../core/keys/compare.ts";
import { sortOrder } from "../../core/keys/sort-order.ts";

/** The keys that cut the sampled data into `ranges` of about equal size. Few distinct keys give fewer. */
export function rangeBounds(samples: readonly KeySample[], ranges: number): unknown[] {
  const keys = samples.flatMap((sample) => sample.keys);
  // A key from a large partition stands for more records.
  const weights = samples.flatMap((sample) => sample.keys.map(() => sample.count / sample.keys.length));
  const count = Math.min(ranges, keys.length);
  const step = weights.reduce((a, b) => a + b, 0) / count;
  const bounds: unknown[] = [];
  let weight = 0;
  for (const at of sortOrder(keys, false)) {
    if (bounds.length >= count - 1) break;
    weight += weights[at];
    const isNew = bounds.length === 0 || compareKeys(keys[at], bounds[bounds.length - 1]) > 0;
    if (weight >= step * (bounds.length + 1) && isNew) bounds.push(keys[at]);
  }
  return bounds;
}

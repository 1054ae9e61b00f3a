import { KeyTable } from "../keys/key-table.ts";
import type { Batches, LookupJoin } from "../stage.ts";
import { asPair, Batcher, keysOf, valuesOf } from "./operator.ts";

const MISSING: readonly unknown[] = [undefined];
const NONE: readonly unknown[] = [];

/** The planner has measured `small`, and knows that it fits. */
export async function* lookupJoin(
  large: Batches,
  small: Batches,
  { isSwapped, isOuter }: LookupJoin,
): Batches {
  const table = new KeyTable();
  const groups: unknown[][] = [];
  for await (const batch of small) {
    const [owners, values] = [table.addAll(keysOf(batch)), valuesOf(batch)];
    for (let i = 0; i < values.length; i++) (groups[owners[i]] ??= []).push(values[i]);
  }
  const out = new Batcher();
  for await (const batch of large) {
    for (let at = 0; at < batch.length; at++) {
      const pair = asPair(batch[at]);
      const owner = table.find(pair[0]);
      const matches = owner >= 0 ? groups[owner] : isOuter ? MISSING : NONE;
      for (let i = 0; i < matches.length; i++) {
        const values = isSwapped ? [matches[i], pair[1]] : [pair[1], matches[i]];
        if (out.push([pair[0], values])) yield out.take();
      }
    }
    yield* out.rest();
  }
}

import { decodeFrame, encodeFrame } from "../blocks/frames.ts";
import type { Classes } from "../codec/tags.ts";
import { KeyTable } from "../keys/key-table.ts";
import type { Batches, LookupJoin } from "../stage.ts";
import { asPair, Batcher, type Blame, keysOf, valuesOf } from "./operator.ts";

const MISSING: readonly unknown[] = [undefined];

/** The planner has measured `small`, and knows that it fits. */
export async function* lookupJoin(
  large: Batches,
  small: Batches,
  { isSwapped, isOuter }: LookupJoin,
  classes: Classes,
  blame: Blame,
): Batches {
  const table = new KeyTable();
  const groups: unknown[][] = [];
  for await (const batch of small) {
    const [owners, values] = [table.addAll(keysOf(batch)), valuesOf(batch)];
    for (let i = 0; i < values.length; i++) (groups[owners[i]] ??= []).push(values[i]);
  }
  const out = new Batcher();
  const ownerOf = (record: unknown): number => {
    try {
      return table.find(asPair(record)[0]);
    } catch (error) {
      throw blame(error, record);
    }
  };
  for await (const given of large) {
    const owners = given.map(ownerOf);
    const isKept = (_: unknown, at: number): boolean => isOuter || owners[at] >= 0;
    const batch = apart(given.filter(isKept) as unknown[][], classes);
    const kept = owners.filter(isKept);
    for (let at = 0; at < batch.length; at++) {
      const [pair, owner] = [batch[at], kept[at]];
      const matches = owner >= 0 ? groups[owner] : MISSING;
      for (let i = 0; i < matches.length; i++) {
        const values = isSwapped ? [matches[i], pair[1]] : [pair[1], matches[i]];
        if (out.push([pair[0], values])) yield out.take();
      }
    }
    yield* out.rest();
  }
}

/** A shuffle gives each pair a copy of an object that several hold, and the next step may change it. */
function apart(pairs: unknown[][], classes: Classes): unknown[][] {
  const isPlain = (item: unknown): boolean => typeof item !== "object" && typeof item !== "function";
  if (pairs.every((pair) => isPlain(pair[0]) && isPlain(pair[1]))) return pairs;
  return decodeFrame(encodeFrame(pairs, classes), classes) as unknown[][];
}

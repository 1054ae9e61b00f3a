/** Built-ins that choose records at random. The seed and the partition fix the choice, so a retry makes the same. */
import { sizeOf } from "../codec/size.ts";
import { mix } from "../keys/hash.ts";
import { asPair, Batcher } from "../operators/operator.ts";
import type { PartitionFunction } from "../stage.ts";
import type { BuiltinEnv } from "./builtin.ts";

export interface KeySample {
  readonly count: number;
  /** About what the pairs take in memory. */
  readonly bytes?: number;
  readonly keys: unknown[];
}

/** Numbers above 0 and below 1. */
function seeded(seed: number, partition: number): () => number {
  const stream = mix(mix(mix(Math.floor(seed / 2 ** 32)) ^ seed) + Math.imul(partition + 1, 0x9e3779b9));
  let counter = 0;
  return () => ((mix(mix(++counter + stream) ^ stream) >>> 0) + 0.5) / 2 ** 32;
}

export function sample(
  _: BuiltinEnv,
  withReplacement: boolean,
  fraction: number,
  seed: number,
): PartitionFunction {
  return async function* (input, partition) {
    const random = seeded(seed, partition);
    // With replacement: the arrivals of a Poisson process, in which each record lasts `fraction`.
    const copies = (): number => {
      if (!withReplacement) return random() < fraction ? 1 : 0;
      let arrivals = 0;
      for (let time = -Math.log(random()); time < fraction; time -= Math.log(random())) arrivals++;
      return arrivals;
    };
    const out = new Batcher();
    for await (const batch of input) {
      for (const record of batch)
        for (let left = copies(); left > 0; left--) if (out.push(record)) yield out.take();
      yield* out.rest();
    }
  };
}

/** One `KeySample`: the number of pairs, and up to `size` of their keys, each as likely as any other. */
export function sampleKeys(_: BuiltinEnv, size: number): PartitionFunction {
  return async function* (input, partition) {
    const random = seeded(0, partition);
    const keys: unknown[] = [];
    let [count, bytes] = [0, 0];
    for await (const batch of input) {
      bytes += sizeOf(batch);
      for (let i = 0; i < batch.length; i++) {
        const slot = count++ < size ? keys.length : Math.floor(random() * count);
        if (slot < size) keys[slot] = asPair(batch[i])[0];
      }
    }
    yield [{ count, bytes, keys } satisfies KeySample];
  };
}

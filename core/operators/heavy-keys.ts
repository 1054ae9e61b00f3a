/** Finds the keys that most of a task's pairs have, from a sample that grows with the logarithm of their number. */
import { hashKey, mix } from "../keys/hash.ts";
import type { HeavyKey } from "../messages.ts";
import type { Batches } from "../stage.ts";
import { preview } from "./operator.ts";

const FIRST_GAP = 16;
/** The gap between samples doubles after this many. */
const SAMPLES_PER_GAP = 128;
const SAMPLES_MIN = 8;
const SHARE_MIN = 0.1;

export class HeavyKeys {
  private readonly counts = new Map<number, { samples: number; records: number; text?: string }>();
  private samples = 0;
  private records = 0;

  /** Passes the pairs on, and looks at a few once the caller has taken them, and so found them to be pairs. */
  async *watch(input: Batches): Batches {
    let next = 0;
    for await (const batch of input) {
      yield batch;
      for (; next < batch.length; this.samples++) {
        const gap = FIRST_GAP * 2 ** Math.floor(this.samples / SAMPLES_PER_GAP);
        this.add((batch[next] as unknown[])[0], gap);
        // Even gaps would meet only some of the keys that come in turn.
        next += 1 + ((mix(this.samples + 1) >>> 0) % (2 * gap - 1));
      }
      next -= batch.length;
    }
  }

  /** `total` is the number of pairs. */
  among(total: number): HeavyKey[] | undefined {
    const heavy = [...this.counts].flatMap(([hash, { text, records }]) =>
      text !== undefined && records >= SHARE_MIN * this.records
        ? { hash, text, records: Math.round((total * records) / this.records) }
        : [],
    );
    return heavy.length > 0 ? heavy : undefined;
  }

  private add(key: unknown, records: number): void {
    let hash: number;
    try {
      hash = hashKey(key);
    } catch {
      // A partitioner of the user's may take keys that have no hash.
      return;
    }
    const count = this.counts.get(hash) ?? { samples: 0, records: 0 };
    this.counts.set(hash, count);
    this.records += records;
    count.records += records;
    if (++count.samples === SAMPLES_MIN) count.text = preview(key);
  }
}

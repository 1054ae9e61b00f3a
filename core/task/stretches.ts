import type { Batches, Stretch } from "../stage.ts";

export type AnyBatches = Batches | Iterable<unknown[]>;

export const ALL: Stretch = { from: 0 };

export function after(batches: Batches, count: number): Batches {
  async function* rest(left: number): Batches {
    for await (const batch of batches) {
      if (left < batch.length) yield left > 0 ? batch.slice(left) : batch;
      left = Math.max(0, left - batch.length);
    }
  }
  return count > 0 ? rest(count) : batches;
}

/** `batches` start where the stretch does. */
export function upTo(batches: AnyBatches, { from, to }: Stretch): AnyBatches {
  async function* first(left: number): Batches {
    if (left <= 0) return;
    for await (const batch of batches) {
      yield left < batch.length ? batch.slice(0, left) : batch;
      if ((left -= batch.length) <= 0) return;
    }
  }
  return to === undefined ? batches : first(to - from);
}

/** Between the two levels of an exchange, a record travels as `[reducer, record]`. */
import type { BlockWriter } from "../blocks/write.ts";
import type { Batches } from "../stage.ts";
import type { Blame } from "./operator.ts";
import type { Router } from "./scatter.ts";

type Tagged = readonly [reducer: number, record: unknown];

/** `router` is asked for each batch. */
export async function* tagged(input: Batches, router: () => Router, blame: Blame): Batches {
  for await (const batch of input) {
    const route = router();
    const out = new Array<Tagged>(batch.length);
    for (let at = 0; at < batch.length; at++) {
      try {
        out[at] = [route(batch[at]), batch[at]];
      } catch (error) {
        throw blame(error, batch[at]);
      }
    }
    yield out;
  }
}

export function byTag(groupSize: number): Router {
  return (record) => Math.floor((record as Tagged)[0] / groupSize);
}

export function untagging(writer: BlockWriter): Pick<BlockWriter, "add"> {
  return {
    add: (reducer, records) =>
      writer.add(
        reducer,
        records.map((record) => (record as Tagged)[1]),
      ),
  };
}

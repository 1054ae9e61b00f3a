/** Between the two levels of an exchange, a record travels as `[reducer, record]`. */
import type { BlockWriter } from "../blocks/write.ts";
import type { Batches } from "../stage.ts";
import type { Blame } from "./operator.ts";
import { reducersOf, type Router } from "./scatter.ts";

type Tagged = readonly [reducer: number, record: unknown];

/** `router` is asked for each batch. */
export async function* tagged(input: Batches, router: () => Router, blame: Blame): Batches {
  for await (const batch of input) {
    yield reducersOf(batch, router(), blame).map((reducer, at): Tagged => [reducer, batch[at]]);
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

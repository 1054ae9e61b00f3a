/** The operators that pair the records of two inputs by position. */
import { FanwiseError } from "../errors.ts";
import { Spool } from "../spill/spool.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches } from "../stage.ts";
import { Batcher } from "./operator.ts";

export async function* zip(left: Batches, right: Batches): Batches {
  const rights = right[Symbol.asyncIterator]();
  let held: unknown[] = [];
  let at = 0;
  const refill = async (): Promise<boolean> => {
    const next = await rights.next();
    [held, at] = [next.done ? [] : next.value, 0];
    return !next.done;
  };
  const out = new Batcher();
  try {
    for await (const batch of left) {
      for (const record of batch) {
        while (at === held.length) if (!(await refill())) throw uneven("more");
        if (out.push([record, held[at++]])) yield out.take();
      }
    }
    do if (at < held.length) throw uneven("fewer");
    while (await refill());
    yield* out.rest();
  } finally {
    await rights.return?.();
  }
}

function uneven(count: string): FanwiseError {
  return new FanwiseError(
    "BAD_RECORD",
    `zip needs the same number of records in each pair of partitions, but the left one has ${count}. ` +
      "Number both sides with zipWithIndex, and join on the numbers.",
  );
}

export async function* cross(left: Batches, right: Batches, workspace: Workspace): Batches {
  const rights = await Spool.of(right, workspace);
  const out = new Batcher();
  for await (const batch of left) {
    for (const a of batch) {
      for (const others of rights.batches()) for (const b of others) if (out.push([a, b])) yield out.take();
    }
  }
  yield* out.rest();
  rights.remove();
}

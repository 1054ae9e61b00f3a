/** How the records of a task find their blocks. */
import { sizeOf } from "../codec/size.ts";
import { invariant } from "../errors.ts";
import type { Attempt } from "../messages.ts";
import { byHash, byPartitioner, roundRobin, type Router } from "../operators/scatter.ts";
import { byTag } from "../operators/tags.ts";
import type { Batches, BlocksOutput, Slice } from "../stage.ts";
import type { Runtime } from "./runtime.ts";

/** A line that passed a rare filter keeps its whole chunk of the file alive. */
const HELD_BATCHES_MAX = 512;

/** Gives the router for the slice in hand. */
export function routersOf({ route, reducers }: BlocksOutput, fan: number, runtime: Runtime): () => Router {
  const always = (router: Router) => (): Router => router;
  switch (route.kind) {
    case "roundRobin":
      return forEachSlice(runtime, (slice) => roundRobin(reducers, slice.partition, skippedOf(slice)));
    case "stay":
      return forEachSlice(runtime, (slice) => () => slice.partition);
    case "tag":
      return always(byTag(1));
    case "hash":
      // The high bits of a hash choose the bucket, so a reducer's buckets are neighbours.
      return always(byHash(reducers * fan, route.keyedBy));
    default:
      invariant(route.kind === "custom", "a table's route is not given records");
      return always(byPartitioner(reducers, route.keyedBy, runtime.revive(route.partitioner)));
  }
}

function forEachSlice(runtime: Runtime, make: (slice: Slice) => Router): () => Router {
  let known: { slice: Slice; router: Router } | undefined;
  return () => {
    const { slice } = runtime;
    if (known?.slice !== slice) known = { slice, router: make(slice) };
    return known.router;
  };
}

/** Where each record gives one, a later piece then deals its records as the whole partition would have. */
function skippedOf(slice: Slice): number {
  return "stretch" in slice && slice.stretch ? slice.stretch.from + (slice.stretch.dropped ?? 0) : 0;
}

/** Looks at the start of the records. Gives them all again, and the buckets for each reducer if they are many. */
export async function fannedOut(records: Batches, fan: Attempt["fan"]): Promise<[Batches, number?]> {
  if (fan === undefined) return [records];
  const rest = records[Symbol.asyncIterator]();
  const held: unknown[][] = [];
  let [bytes, isEnded] = [0, false];
  while (bytes <= fan.afterBytes && held.length < HELD_BATCHES_MAX && !isEnded) {
    const next = await rest.next();
    if (next.done) isEnded = true;
    else bytes += sizeOf(held[held.push(next.value) - 1]);
  }
  async function* all(): Batches {
    try {
      yield* held.splice(0);
      if (!isEnded) yield* { [Symbol.asyncIterator]: () => rest };
    } finally {
      await rest.return?.();
    }
  }
  return [all(), isEnded ? undefined : fan.buckets];
}

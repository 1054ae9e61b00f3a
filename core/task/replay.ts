import type { Batches, Slice } from "../stage.ts";
import type { Intake } from "./intake.ts";
import type { Runtime } from "./runtime.ts";
import { after, ALL, upTo } from "./stretches.ts";

/**
 * A stretch of the records of a step that groups or sorts. Spilling changes their order, so a task that spilled does
 * not hand back, and the pieces of one that did not are kept from it.
 */
export async function* replay(all: Batches, slice: Slice, { workspace }: Runtime, intake?: Intake): Batches {
  if (intake && !(await intake.enter(slice))) return;
  const { made: stretch = ALL } = slice;
  const { memory, spilledBytes } = workspace;
  let hasSpilled: boolean | undefined;
  async function* watched(): Batches {
    memory.isPinned = slice.made !== undefined;
    for await (const batch of all) {
      // By its first record, the step has read all of its input.
      hasSpilled ??= workspace.spilledBytes > spilledBytes;
      memory.isPinned = false;
      yield batch;
    }
    memory.isPinned = false;
  }
  const wanted = upTo(after(watched(), stretch.from), stretch);
  yield* intake?.pass(wanted, { stretch, canCut: () => !hasSpilled }) ?? wanted;
}

import type { Batches, Slice } from "../stage.ts";
import type { Intake } from "./intake.ts";
import type { Runtime } from "./runtime.ts";
import { after, ALL, upTo } from "./stretches.ts";
import { REPLAY_SHARE_MAX, type Source } from "./unit-reader.ts";

/**
 * A stretch of the records of a step that groups or sorts. Spilling changes their order, so a task that spilled does
 * not hand back, and the pieces of one that did not are kept from it.
 */
export async function* replay(all: Batches, slice: Slice, { workspace }: Runtime, intake?: Intake): Batches {
  if (intake && !(await intake.enter(slice))) return;
  const { made: stretch = ALL } = slice;
  const { memory, spilledBytes } = workspace;
  const now = (): number => intake?.timing.now() ?? 0;
  const startMs = now();
  let first: { ms: number; hasSpilled: boolean } | undefined;
  async function* watched(): Batches {
    memory.isPinned = slice.made !== undefined;
    for await (const batch of all) {
      // By its first record, the step has read all of its input.
      first ??= { ms: now() - startMs, hasSpilled: workspace.spilledBytes > spilledBytes };
      memory.isPinned = false;
      yield batch;
    }
    memory.isPinned = false;
  }
  const wanted = upTo(after(watched(), stretch.from), stretch);
  const source: Source = {
    stretch,
    canCut: () => !first?.hasSpilled,
    isWorthCutting: () => (first?.ms ?? 0) <= REPLAY_SHARE_MAX * (now() - startMs),
  };
  yield* intake?.pass(wanted, source) ?? wanted;
}

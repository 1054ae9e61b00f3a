import { MIB } from "../limits.ts";
import type { BlockRef, Slice } from "../stage.ts";
import { readAll, type Store } from "../store/store.ts";

/** A task that reads up to this much keeps what it fetched until it ends. */
const HELD_BYTES_MAX = 32 * MIB;

interface Run {
  readonly start: number;
  end: number;
  blocks: number;
  bytes?: Promise<Buffer>;
}

/** Gets the bytes of a task's blocks. Merged reducers read neighbours in each object, which then take one request. */
export class BlockFetcher {
  private readonly store: Store;
  private readonly runs = new Map<string, Run[]>();

  constructor(store: Store, slices: readonly Slice[]) {
    this.store = store;
    const lists = slices.flatMap(blockListsOf);
    if (lists.length < 2) return;
    const blocks = lists.flat();
    if (blocks.reduce((total, { bytes }) => total + bytes, 0) > HELD_BYTES_MAX) return;
    for (const { url, offset, bytes } of blocks.sort((a, b) => a.offset - b.offset)) {
      const runs = this.runs.get(url) ?? [];
      const last = runs.at(-1);
      if (last === undefined || last.end < offset)
        this.runs
          .set(url, runs)
          .get(url)
          ?.push({ start: offset, end: offset + bytes, blocks: 1 });
      else [last.end, last.blocks] = [offset + bytes, last.blocks + 1];
    }
  }

  read(url: string, { start, end }: { start: number; end: number }): AsyncIterable<Uint8Array> {
    const run = this.runs.get(url)?.find((each) => each.start <= start && end <= each.end);
    return run && run.blocks > 1 ? this.partOf(url, run, start, end) : this.store.read(url, { start, end });
  }

  private async *partOf(url: string, run: Run, start: number, end: number): AsyncGenerator<Uint8Array> {
    const bytes = await (run.bytes ??= readAll(this.store, url, { start: run.start, end: run.end }));
    yield bytes.subarray(start - run.start, end - run.start);
  }
}

export function blockListsOf(slice: Slice): (readonly BlockRef[])[] {
  if (slice.kind === "branches") return slice.branches.flatMap((branch) => blockListsOf(branch.slice));
  return slice.kind === "blocks" ? [slice.blocks] : [];
}

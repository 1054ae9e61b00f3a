import type { BlockRef } from "../../core/stage.ts";

/** One task's blocks, in the order of their reducers. As objects, millions of them would fill the driver. */
export class BlockIndex {
  readonly urls: string[] = [];
  readonly length: number;
  readonly bytes: number;
  readonly records: number;
  /** For each block: its reducer, its number in `urls` and its checksum. */
  private readonly words: Uint32Array;
  /** For each block: its offset, bytes and records. */
  private readonly sizes: Float64Array;

  constructor(blocks: readonly BlockRef[]) {
    this.length = blocks.length;
    this.bytes = blocks.reduce((sum, { bytes }) => sum + bytes, 0);
    this.records = blocks.reduce((sum, { records }) => sum + records, 0);
    const memory = new ArrayBuffer(36 * blocks.length);
    this.sizes = new Float64Array(memory, 0, 3 * blocks.length);
    this.words = new Uint32Array(memory, 24 * blocks.length);
    for (const [at, { reducer, url, checksum, offset, bytes, records }] of blocks.entries()) {
      if (url !== this.urls.at(-1)) this.urls.push(url);
      this.words.set([reducer, this.urls.length - 1, checksum], 3 * at);
      this.sizes.set([offset, bytes, records], 3 * at);
    }
  }

  /** Those of the reducers from `from` and below `to`. */
  between(from = 0, to = Infinity, into: BlockRef[] = []): BlockRef[] {
    const { words, sizes, urls, length } = this;
    let [low, high] = [0, length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (words[3 * middle] < from) low = middle + 1;
      else high = middle;
    }
    for (let at = 3 * low; at < 3 * length && words[at] < to; at += 3) {
      const [reducer, url, checksum] = [words[at], urls[words[at + 1]], words[at + 2]];
      into.push({ reducer, url, offset: sizes[at], bytes: sizes[at + 1], records: sizes[at + 2], checksum });
    }
    return into;
  }
}

import { hashString, mix } from "./hash.ts";

const SLOTS_AT_FIRST = 32;
/** Three words hold this many Latin-1 characters, and their count. */
const PACKED_LENGTH_MAX = 11;
/** In place of the last word, for a string that does not fit. The first is then its hash. */
const UNPACKED = -1;
/** From this length V8 makes a substring a view of its parent. */
const SLICED_LENGTH_MIN = 13;

/** For each string of a batch: its three words, then their hash. */
let probes = new Int32Array(4096);

/**
 * The strings of a `KeyTable`. A slot is three words, then the key's number plus one, or 0 if it is free. Most
 * words of a text fit in the slot itself, so a match needs one look at memory where a comparison needs three.
 */
export class StringSlots {
  /** Of no use, except that the compiler cannot drop the reads that add up to it. */
  warmth = 0;
  private readonly keys: unknown[];
  private cells = new Int32Array(SLOTS_AT_FIRST * 4);
  private mask = SLOTS_AT_FIRST * 4 - 4;
  private used = 0;

  /** New keys are added to `keys`. */
  constructor(keys: unknown[]) {
    this.keys = keys;
  }

  locate(key: string, add: boolean): number {
    pack(key, probes, 0);
    return this.probe(key, probes, 0, add);
  }

  /** Returns false, having added none, unless all are strings. */
  locateAll(batch: readonly unknown[], numbers: Int32Array, add: boolean): boolean {
    if (probes.length < 4 * batch.length) probes = new Int32Array(8 * batch.length);
    const words = probes;
    for (let i = 0; i < batch.length; i++) {
      const key = batch[i];
      if (typeof key !== "string") return false;
      pack(key, words, 4 * i);
    }
    const { cells, mask } = this;
    let sum = 0;
    for (let i = 0; i < batch.length; i++) sum ^= cells[(words[4 * i + 3] << 2) & mask];
    this.warmth = sum & 1;
    for (let i = 0; i < batch.length; i++) numbers[i] = this.probe(batch[i] as string, words, 4 * i, add);
    return true;
  }

  private probe(key: string, words: Int32Array, from: number, add: boolean): number {
    const { cells, mask } = this;
    const last = words[from + 2];
    for (let at = (words[from + 3] << 2) & mask; ; at = (at + 4) & mask) {
      const index = cells[at + 3] - 1;
      if (index < 0) return add ? this.insert(key, words, from, at) : -1;
      if (cells[at] !== words[from] || cells[at + 1] !== words[from + 1] || cells[at + 2] !== last) continue;
      if (last !== UNPACKED || this.keys[index] === key) return index;
    }
  }

  private insert(key: string, words: Int32Array, from: number, at: number): number {
    const { cells } = this;
    for (let word = 0; word < 3; word++) cells[at + word] = words[from + word];
    const count = (cells[at + 3] = this.keys.push(detach(key)));
    if (++this.used * 8 > cells.length) this.grow();
    return count - 1;
  }

  private grow(): void {
    const old = this.cells;
    const cells = (this.cells = new Int32Array(old.length * 2));
    const mask = (this.mask = cells.length - 4);
    for (let from = 0; from < old.length; from += 4) {
      if (old[from + 3] === 0) continue;
      let at = (hashWords(old[from], old[from + 1], old[from + 2]) << 2) & mask;
      while (cells[at + 3] !== 0) at = (at + 4) & mask;
      for (let word = 0; word < 4; word++) cells[at + word] = old[from + word];
    }
  }
}

function pack(key: string, words: Int32Array, at: number): void {
  const { length } = key;
  let first = 0;
  let second = 0;
  let last = 0;
  let allBits = length > PACKED_LENGTH_MAX ? 0xffff : 0;
  for (let i = allBits === 0 ? length - 1 : -1; i >= 0; i--) {
    const unit = key.charCodeAt(i);
    allBits |= unit;
    last = (last << 8) | (second >>> 24);
    second = (second << 8) | (first >>> 24);
    first = (first << 8) | unit;
  }
  if (allBits > 0xff) {
    first = hashString(key);
    second = 0;
    last = UNPACKED;
  } else last |= length << 24;
  words[at] = first;
  words[at + 1] = second;
  words[at + 2] = last;
  words[at + 3] = hashWords(first, second, last);
}

function hashWords(first: number, second: number, last: number): number {
  return mix(first ^ mix(second ^ Math.imul(last, 0x9e3779b1)));
}

/** A copy, so that a word does not keep alive the whole chunk of the file that it was cut from. */
function detach(text: string): string {
  return text.length < SLICED_LENGTH_MIN ? text : [text[0], text.slice(1)].join("");
}

/**
 * Sorts keys without calling a comparator for most of them. Each key gives 32 bits at a time, most significant
 * first. The keys' positions are sorted by those bits, and then each run of ties by its next 32 bits.
 */
import { compareKeys } from "./compare.ts";
import { Entries } from "./radix.ts";

/** A shorter run of ties is sorted by insertion. */
const RUN_MIN = 12;
/** Past this many words, ties are left to the comparator. */
const WORDS_MAX = 16;

/** The `word`th 32 bits of the key at a position. */
type Digits = (position: number, word: number) => number;

/** The positions of `keys` in sorted order. Equal keys keep their order. */
export function sortOrder(keys: readonly unknown[], descending: boolean): Uint32Array {
  return orderBy(
    keys.length,
    (position) => keys[position],
    keys.length < RUN_MIN ? undefined : prefixOf(keys),
    descending,
  );
}

/** The same, for strings that are not in an array. */
export function sortTextOrder(
  count: number,
  keyAt: (position: number) => string,
  descending: boolean,
): Uint32Array {
  return orderBy(count, keyAt, stringPrefix(count, keyAt), descending);
}

function orderBy(
  count: number,
  keyAt: (position: number) => unknown,
  prefix: Prefix | undefined,
  descending: boolean,
): Uint32Array {
  const order = new Uint32Array(count);
  for (let i = 0; i < count; i++) order[i] = i;
  const sign = descending ? -1 : 1;
  const compare = (a: number, b: number): number => sign * compareKeys(keyAt(a), keyAt(b)) || a - b;
  if (prefix === undefined) return Uint32Array.from(Array.from(order).sort(compare));

  const entries = new Entries(count);
  const { halves } = entries;
  const flip = descending ? -1 : 0;
  const sortRun = (start: number, end: number, word: number): void => {
    if (end - start < RUN_MIN) return insertionSort(order, start, end, compare);
    if (word === prefix.words) {
      if (!prefix.whole) order.set(Array.from(order.subarray(start, end)).sort(compare), start);
      return;
    }
    let varied = false;
    for (let i = start; i < end; i++) {
      halves[2 * i] = order[i];
      halves[2 * i + 1] = prefix.digits(order[i], word) ^ flip;
      varied ||= halves[2 * i + 1] !== halves[2 * start + 1];
    }
    if (varied) entries.sort(start, end);
    for (let i = start; i < end; i++) order[i] = halves[2 * i];
    for (let from = start, to = start; from < end; from = to) {
      const digit = halves[2 * from + 1];
      while (to < end && halves[2 * to + 1] === digit) to++;
      if (to - from > 1) sortRun(from, to, word + 1);
    }
  };
  sortRun(0, count, 0);
  return order;
}

function insertionSort(
  order: Uint32Array,
  start: number,
  end: number,
  compare: (a: number, b: number) => number,
): void {
  for (let i = start + 1; i < end; i++) {
    const position = order[i];
    let at = i;
    for (; at > start && compare(order[at - 1], position) > 0; at--) order[at] = order[at - 1];
    order[at] = position;
  }
}

interface Prefix {
  readonly digits: Digits;
  readonly words: number;
  /** Whether keys that tie on every word are equal. */
  readonly whole: boolean;
}

function prefixOf(keys: readonly unknown[]): Prefix | undefined {
  if (keys.every((key) => typeof key === "number")) return numberPrefix(keys);
  if (keys.every((key) => typeof key === "string"))
    return stringPrefix(keys.length, (position) => keys[position]);
  if (keys.every((key) => key instanceof Date && key.constructor === Date)) {
    return numberPrefix(keys.map(Number));
  }
  return keys.every((key) => Array.isArray(key)) ? tuplePrefix(keys) : undefined;
}

function numberPrefix(keys: readonly number[]): Prefix {
  if (keys.every((key) => (key | 0) === key)) {
    return { digits: (position) => keys[position] ^ 0x80000000, words: 1, whole: true };
  }
  const float = new Float64Array(1);
  const bits = new Int32Array(float.buffer);
  const digits: Digits = (position, word) => {
    if (Number.isNaN(keys[position])) return -1;
    // Adding 0 turns -0 into 0. A double's bits then sort as an integer once negatives are inverted.
    float[0] = keys[position] + 0;
    return bits[1] < 0 ? ~bits[1 - word] : word === 0 ? bits[1] ^ 0x80000000 : bits[0];
  };
  return { digits, words: 2, whole: true };
}

function stringPrefix(count: number, keyAt: (position: number) => string): Prefix {
  const head = WORDS_MAX * 4;
  let longest = 0;
  let allBits = 0;
  let hasNul = false;
  for (let position = 0; position < count; position++) {
    const key = keyAt(position);
    longest = Math.max(longest, key.length);
    for (let i = Math.min(key.length, head) - 1; i >= 0; i--) {
      const unit = key.charCodeAt(i);
      allBits |= unit;
      hasNul ||= unit === 0;
    }
  }
  const unitsPerWord = allBits > 0xff ? 2 : 4;
  const bits = 32 / unitsPerWord;
  const digits: Digits = (position, word) => {
    const key = keyAt(position);
    let digit = 0;
    for (let at = word * unitsPerWord, left = unitsPerWord; left > 0; at++, left--) {
      digit = (digit << bits) | (at < key.length ? key.charCodeAt(at) : 0);
    }
    return digit;
  };
  const words = Math.ceil(longest / unitsPerWord);
  // A short key is padded with zeros, so only the comparator can tell "a" from "a\0".
  return { digits, words: Math.min(words, WORDS_MAX), whole: words <= WORDS_MAX && !hasNul };
}

/** The words of the first items, then of the second, for as long as each prefix is whole. */
function tuplePrefix(keys: readonly unknown[][]): Prefix | undefined {
  const width = keys[0].length;
  if (!keys.every((key) => key.length === width)) return undefined;
  const words: ((position: number) => number)[] = [];
  let whole = true;
  for (let at = 0; at < width && whole; at++) {
    const column = keys.map((key) => key[at]);
    // Nested arrays are left to the comparator, which notices a cycle.
    const prefix = words.length > WORDS_MAX || Array.isArray(column[0]) ? undefined : prefixOf(column);
    for (let word = 0; prefix && word < prefix.words; word++) {
      words.push((position) => prefix.digits(position, word));
    }
    whole = prefix?.whole ?? false;
  }
  return { digits: (position, word) => words[word](position), words: words.length, whole };
}

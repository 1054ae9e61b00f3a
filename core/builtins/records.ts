/** Built-ins that take one record at a time. */
import { copier } from "../codec/batch.ts";
import { compareKeys } from "../keys/compare.ts";
import { isEmpty } from "../operators/cogroup.ts";
import type { Groups } from "../operators/group-table.ts";
import { iterableOf, settled } from "../operators/narrow.ts";
import { asPair, type Callback } from "../operators/operator.ts";
import type { BuiltinEnv } from "./builtin.ts";

type Env = BuiltinEnv;

export const identity = (): Callback => (record) => record;
export const key = (): Callback => (pair) => asPair(pair)[0];
export const value = (): Callback => (pair) => asPair(pair)[1];
export const plus = (): Callback => (a, b) => (a as number) + (b as number);

export function withValue(_: Env, constant: unknown): Callback {
  return (record) => [record, constant];
}

export function keyBy(_: Env, keyOf: Callback): Callback {
  return (record) => [settled(keyOf(record)), record];
}

export function hasKey(_: Env, wanted: unknown): Callback {
  return (pair) => compareKeys(asPair(pair)[0], wanted) === 0;
}

export function constant(_: Env, result: unknown): Callback {
  return () => result;
}

export function mapValues(_: Env, fn: Callback): Callback {
  return (record) => {
    const pair = asPair(record);
    return [pair[0], settled(fn(pair[1]))];
  };
}

export function flatMapValues(_: Env, fn: Callback): Callback {
  return function* (record) {
    const pair = asPair(record);
    for (const item of iterableOf(fn(pair[1]))) yield [pair[0], item];
  };
}

/** A pair's key becomes its key and the sort key of its value. */
export function withSortKey(_: Env, sortKeyOf: Callback): Callback {
  return (record) => {
    const pair = asPair(record);
    return [[pair[0], settled(sortKeyOf(pair[1]))], pair[1]];
  };
}

/** Starts a key's combiner from a copy of `zero`. */
export function fromZero({ workspace }: Env, zero: unknown, add: Callback): Callback {
  const copy = copier(zero, workspace.classes);
  return (first) => add(copy(), first);
}

/** A partitioner for keys that are partition numbers. */
export function directPartitioner(): { getPartition: Callback } {
  return { getPartition: (partition) => partition };
}

// The rest take what `cogroup` emits.

export function onlyGroup(): Callback {
  return (groups) => [(groups as Groups)[0], (groups as Groups)[1][0]];
}

export function leftValues(_: Env, asPairs: boolean): Callback {
  return (groups) => {
    const values = (groups as Groups)[1][0];
    return asPairs ? withKey((groups as Groups)[0], values) : values;
  };
}

function* withKey(key: unknown, values: Iterable<unknown>): Generator<unknown> {
  for (const each of values) yield [key, each];
}

const MISSING: readonly unknown[] = [undefined];
/** Up to this many matches of one key are built as an array, which is faster than a generator. */
const MATCHES_AT_ONCE = 256;

/** A side with no values, which only an outer join lets through, is `undefined`. */
export function joined(): Callback {
  return (groups) => {
    const key = (groups as Groups)[0];
    const sides = (groups as Groups)[1];
    const lefts = isEmpty(sides[0]) ? MISSING : sides[0];
    const rights = isEmpty(sides[1]) ? MISSING : sides[1];
    if (!Array.isArray(lefts) || !Array.isArray(rights) || lefts.length * rights.length > MATCHES_AT_ONCE) {
      return matches(key, lefts, rights);
    }
    const all = new Array<unknown>(lefts.length * rights.length);
    for (let l = 0, at = 0; l < lefts.length; l++) {
      for (let r = 0; r < rights.length; r++) all[at++] = [key, [lefts[l], rights[r]]];
    }
    return all;
  };
}

function* matches(key: unknown, lefts: Iterable<unknown>, rights: Iterable<unknown>): Generator<unknown> {
  // A side on disk is decoded anew for each pass, so it goes in the outer loop.
  if (Array.isArray(lefts) && !Array.isArray(rights)) {
    for (const right of rights) for (const left of lefts) yield [key, [left, right]];
  } else for (const left of lefts) for (const right of rights) yield [key, [left, right]];
}

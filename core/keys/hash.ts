import { types } from "node:util";
import { isSequence } from "../codec/tags.ts";
import { FanwiseError } from "../errors.ts";
import { RECORD_DEPTH_MAX } from "../limits.ts";

/** Saved datasets record this name. Any change to a hash below needs a new one. */
export const HASH_FAMILY = "fanwise-1";

const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

/** The partition, of `count`, that holds a key. */
export function hashPartition(key: unknown, count: number): number {
  // The high bits choose the partition, and the low bits a table's slot, so the two stay independent.
  const hash = typeof key === "number" ? hashNumber(key) : hashKey(key);
  return (((hash >>> 0) * count) / 2 ** 32) | 0;
}

/** 32 bits that are the same for keys that `compareKeys` finds equal, on any machine and in any run. */
export function hashKey(key: unknown, depth = 0): number {
  switch (typeof key) {
    case "string":
      return hashString(key);
    case "number":
      return hashNumber(key);
    case "bigint":
      return hashNumber(Number(key));
    case "boolean":
      return key ? 0x51ed270b : 0x2545f491;
    case "undefined":
      return 0x1b873593;
    case "object":
      return key === null ? 0x6b43a9b5 : hashObject(key, depth + 1);
    default:
      throw badKey(`a ${typeof key}`);
  }
}

export function hashString(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return mix(hash);
}

/** MurmurHash3's finaliser: every bit of the input reaches every bit of the output. */
export function mix(hash: number): number {
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

function hashNumber(value: number): number {
  if ((value | 0) === value) return mix(value | 0);
  if (Number.isNaN(value)) return 0x7ff80000;
  float[0] = value;
  return mix(floatWords[0] ^ mix(floatWords[1]));
}

function hashObject(key: object, depth: number): number {
  if (depth > RECORD_DEPTH_MAX) throw tooDeep();
  let hash = 0x3c6ef372;
  if (Array.isArray(key)) {
    for (let i = 0; i < key.length; i++) hash = mix(Math.imul(hash, 31) + hashKey(key[i], depth));
    return hash;
  }
  if (isSequence(key)) return hashObject([...key], depth);
  const content = hiddenContent(key);
  if (content === undefined) {
    // A sum, because the order of properties does not matter.
    for (const [name, value] of Object.entries(key)) {
      hash = (hash + mix(Math.imul(hashString(name), 31) + hashKey(value, depth))) | 0;
    }
  } else if (content.ordered) {
    const { items } = content;
    for (let i = 0; i < items.length; i++) hash = mix(Math.imul(hash, 31) + hashKey(items[i], depth));
  } else {
    for (const item of content.items) hash = (hash + hashKey(item, depth)) | 0;
  }
  return mix(hash);
}

export type Content =
  | { readonly ordered: true; readonly items: ArrayLike<unknown> }
  | { readonly ordered: false; readonly items: unknown[] };

/** What tells two keys of a built-in class apart. `undefined` where their properties do. */
export function hiddenContent(key: object): Content | undefined {
  if (Object.getPrototypeOf(key) === Object.prototype) return undefined;
  if (types.isDate(key)) return { ordered: true, items: [key.getTime()] };
  if (types.isTypedArray(key)) return { ordered: true, items: key };
  if (types.isMap(key) || types.isSet(key)) return { ordered: false, items: [...key] };
  if (types.isArrayBuffer(key)) return { ordered: true, items: new Uint8Array(key) };
  if (types.isDataView(key)) {
    return { ordered: true, items: new Uint8Array(key.buffer, key.byteOffset, key.byteLength) };
  }
  if (types.isRegExp(key) || types.isNativeError(key) || key instanceof URL) {
    return { ordered: true, items: [String(key)] };
  }
  if (types.isPromise(key)) throw badKey("a promise");
  // Their state is out of sight, so all of them would be one key.
  const tag = Object.prototype.toString.call(key).slice(8, -1);
  if (tag !== "Object" && Object.keys(key).length === 0) throw badKey(`an instance of ${tag}`);
  return undefined;
}

export function tooDeep(): FanwiseError {
  return badKey(`a value that contains itself, or is nested more than ${RECORD_DEPTH_MAX} deep`);
}

export function badKey(what: string): FanwiseError {
  return new FanwiseError(
    "BAD_RECORD",
    `A key cannot be or hold ${what}. Keys compare by value: use primitives, arrays, objects or dates.`,
  );
}

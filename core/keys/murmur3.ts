/** 32-bit Murmur3 as Spark computes it. Each function takes the hash so far as its seed. */

export const SPARK_SEED = 42;

export function murmurInt(value: number, seed: number): number {
  return finish(mix(seed, value), 4);
}

export function murmurLong(low: number, high: number, seed: number): number {
  return finish(mix(mix(seed, low), high), 8);
}

/** Unlike the published algorithm, Spark mixes in each of the last bytes as a signed word of its own. */
export function murmurBytes(bytes: DataView, start: number, length: number, seed: number): number {
  const end = start + length;
  let hash = seed;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash, bytes.getInt32(at, true));
  for (; at < end; at++) hash = mix(hash, bytes.getInt8(at));
  return finish(hash, length);
}

function mix(hash: number, word: number): number {
  const scaled = Math.imul(word, 0xcc9e2d51);
  const mixed = hash ^ Math.imul((scaled << 15) | (scaled >>> 17), 0x1b873593);
  return (Math.imul((mixed << 13) | (mixed >>> 19), 5) + 0xe6546b64) | 0;
}

function finish(hash: number, length: number): number {
  let mixed = hash ^ length;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return mixed ^ (mixed >>> 16);
}

/**
 * Feeds a parser damaged copies of good input. `FANWISE_FUZZ_SCALE=200` tries that many times the cases and prints
 * their counts, and `FANWISE_FUZZ_SEED` draws other ones.
 */
import { inspect } from "node:util";
import { expect } from "vitest";
import { FanwiseError } from "../../core/errors.ts";
import { Random } from "../../simulator/random.ts";

export const SCALE = Number(process.env.FANWISE_FUZZ_SCALE ?? 1);
export const SEED = Number(process.env.FANWISE_FUZZ_SEED ?? 1);
/** Inputs have a few KiB, so either of these means that a length field was believed. */
const ALLOCATED_BYTES_MAX = 32 * 2 ** 20;
const CPU_MS_MAX = 3000;

export const pick = (random, items) => items[random.below(items.length)];

const randomBytes = (random, length) => Buffer.from(Array.from({ length }, () => random.below(256)));
const spliced = (bytes, at, length, part) =>
  Buffer.concat([bytes.subarray(0, at), part, bytes.subarray(at + length)]);

/** Large and negative numbers, in each of the ways that the formats spell a length. */
const LENGTHS = [
  "ffffff7f",
  "7fffffff",
  "ffffffff",
  "00000080",
  "80000000",
  "0fffffff",
  "ffffff0f",
  "00000000",
]
  .concat("ffffffff07", "feffff7f", "feffffffffffff0f", "8c0fffffff", "887fffffffffffffff", "80".repeat(12))
  .map((digits) => Buffer.from(digits, "hex"));

const STEPS = [
  (bytes, at, random) => spliced(bytes, at, 1, Buffer.of(bytes[at] ^ (1 << random.below(8)))),
  (bytes, at, random) => spliced(bytes, at, 1, randomBytes(random, 1)),
  // Tags and counts are small numbers.
  (bytes, at, random) => spliced(bytes, at, 1, Buffer.of(random.below(26))),
  (bytes, at) => bytes.subarray(0, at),
  (bytes, at, random) => spliced(bytes, at, 1 + random.below(16), Buffer.alloc(0)),
  (bytes, at, random) => spliced(bytes, at, 0, randomBytes(random, 1 + random.below(4))),
  (bytes, at, random) => spliced(bytes, at, 1, pick(random, LENGTHS)),
  (bytes, at, random, length = pick(random, LENGTHS)) => spliced(bytes, at, length.length, length),
  (bytes, at, random, from = random.below(bytes.length)) =>
    spliced(bytes, at, random.below(2) * 8, bytes.subarray(from, from + 1 + random.below(40))),
];

/** After one to three changes, or now and then a good start with noise after it. */
export function damaged(bytes, random) {
  if (random.chance(0.05))
    return spliced(bytes, random.below(8), Infinity, randomBytes(random, random.below(64)));
  for (let steps = random.chance(0.6) ? 1 : 2 + random.below(2); steps > 0; steps--)
    bytes = pick(random, STEPS)(bytes, random.below(bytes.length), random);
  return bytes;
}

/** With some of `parts` put in, which mean something in the text's language. */
export function edited(text, parts, random) {
  let bytes = Buffer.from(text);
  if (random.chance(0.2)) return damaged(bytes, random);
  for (let steps = 1 + random.below(3); steps > 0; steps--)
    bytes = spliced(bytes, random.below(bytes.length + 1), random.below(3), Buffer.from(pick(random, parts)));
  return bytes;
}

const ODD_VALUES = [undefined, null, true, 0, -1, 1.5, 2 ** 40, 1e308, "", "x", "../x", "constructor", "("]
  .concat([[], [null], [[]], {}, { toString: 0 }])
  .map((value) => JSON.stringify([value]));

/** The JSON of a value in which one part is missing, doubled or of another kind. Or that JSON's bytes, damaged. */
export function misshapen(value, random) {
  if (random.chance(0.2)) return damaged(Buffer.from(JSON.stringify(value)), random);
  const root = { value: structuredClone(value) };
  const placesIn = (holder) =>
    Object.entries(holder).flatMap(([key, inner]) => [
      [holder, key],
      ...(Object(inner) === inner ? placesIn(inner) : []),
    ]);
  const [holder, key] = pick(random, placesIn(root));
  if (Array.isArray(holder) && random.chance(0.3)) holder.push(holder[key]);
  else holder[key] = random.chance(0.1) ? undefined : JSON.parse(pick(random, ODD_VALUES))[0];
  return Buffer.from(JSON.stringify(root.value) ?? "");
}

/**
 * `read` gets each input that `draw` makes, and checks what it reads of it. It may throw a `FanwiseError` with one of
 * `codes` and a message that has `names`, and nothing else. Both ways must come up, or the cases test too little.
 */
export async function fuzz({ cases, draw, read, codes, names = "", mustAccept = true }) {
  const random = new Random(SEED);
  const faults = new Map();
  const counts = { read: 0, refused: 0 };
  for (let left = cases * SCALE; left > 0; left--) {
    const input = draw(random);
    const note = (fault) => {
      const kind = fault.split("\n")[0].replace(/\d+|'.*'|".*"/g, "_");
      const shown = Buffer.isBuffer(input) ? input.toString("base64") : inspect(input, { depth: 4 });
      if (!faults.has(kind)) faults.set(kind, `${fault.slice(0, 700)}\nfor ${shown.slice(0, 700)}`);
    };
    const [cpu, { arrayBuffers }] = [process.cpuUsage(), process.memoryUsage()];
    try {
      await read(input, random);
      counts.read++;
    } catch (error) {
      const isClear = error instanceof FanwiseError && codes.includes(error.code);
      if (isClear && error.message.includes(names)) counts.refused++;
      else note(`${error.code ?? ""} ${error.stack}`);
    }
    if (process.memoryUsage().arrayBuffers - arrayBuffers > ALLOCATED_BYTES_MAX)
      note("It allocated too much");
    if (process.cpuUsage(cpu).user > CPU_MS_MAX * 1000) note("It took too long");
  }
  if (SCALE > 1) console.log(expect.getState().currentTestName, counts);
  expect([...faults.values()]).toEqual([]);
  if (codes.length > 0) expect(counts.refused).toBeGreaterThan(0);
  if (mustAccept) expect(counts.read).toBeGreaterThan(0);
}

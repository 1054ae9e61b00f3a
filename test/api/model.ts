/** The design's rules for keys, and the keyed operators, over plain arrays. It shares no code with the engine. */

export class Point {
  constructor(x) {
    this.x = x;
  }
}

/** In ascending order. The keys of one row are equal. */
export const KEY_ROWS = [
  [undefined],
  [null],
  [false],
  [true],
  [-Infinity],
  [-1, -1n],
  [0, -0, 0n],
  [0.5],
  [1, 1n],
  [2 ** 53, 2n ** 53n],
  [2n ** 53n + 1n],
  [NaN],
  [""],
  ["1"],
  ["__proto__"],
  ["a"],
  ["\ud83d"],
  ["\uff5e"],
  [[]],
  [[undefined]],
  [
    [0, "a"],
    [-0, "a"],
  ],
  [[1], [1n]],
  [[1, [NaN]]],
  [
    { a: 1, b: 2 },
    { b: 2n, a: 1 },
  ],
  [{ x: 1 }],
  [new Date(0)],
  [new Date(1)],
  [
    new Map([
      [1, 2],
      [3, 4],
    ]),
    new Map([
      [3, 4],
      [1n, 2],
    ]),
  ],
  [new Point(1), new Point(1n)],
  [new Set(["a", "b"]), new Set(["b", "a"])],
  [new Uint8Array([1])],
];

/** A text that is the same for equal values, and only for those. */
export function textOf(value) {
  if (typeof value === "bigint" || Number.isInteger(value)) return String(BigInt(value));
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map(textOf).join()}]`;
  if (value instanceof Date) return `Date(${value.getTime()})`;
  const items = value instanceof Map || value instanceof Set ? [...value] : Object.entries(value);
  return `${value.constructor.name}{${items.map(textOf).sort().join()}}`;
}

const RANKS = new Map(KEY_ROWS.map(([key], rank) => [textOf(key), rank]));

export function rankOf(key) {
  return RANKS.get(textOf(key));
}

export function byKey([a], [b]) {
  return rankOf(a) - rankOf(b);
}

export function groups(pairs) {
  const all = new Map();
  for (const [key, value] of pairs) {
    if (!all.has(textOf(key))) all.set(textOf(key), [key, []]);
    all.get(textOf(key))[1].push(value);
  }
  return [...all.values()];
}

export function cogroups(...sides) {
  const tagged = sides.flatMap((pairs, side) => pairs.map(([key, value]) => [key, { side, value }]));
  return groups(tagged).map(([key, all]) => [
    key,
    sides.map((_, at) => all.filter(({ side }) => side === at).map(({ value }) => value)),
  ]);
}

export function joined(left, right, keepsLeft, keepsRight) {
  return cogroups(left, right).flatMap(([key, [lefts, rights]]) => {
    if (lefts.length === 0) return keepsRight ? rights.map((b) => [key, [undefined, b]]) : [];
    if (rights.length === 0) return keepsLeft ? lefts.map((a) => [key, [a, undefined]]) : [];
    return lefts.flatMap((a) => rights.map((b) => [key, [a, b]]));
  });
}

export function unique(records) {
  return groups(records.map((record) => [record, 0])).map(([record]) => record);
}

export function memberOf(records) {
  const texts = new Set(records.map(textOf));
  return (record) => texts.has(textOf(record));
}

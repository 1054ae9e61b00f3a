import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { copier } from "../../core/codec/batch.ts";
import { compareKeys, sorted } from "../../core/keys/compare.ts";
import { HASH_FAMILY, hashKey, hashPartition } from "../../core/keys/hash.ts";
import { newKeyMap } from "../../core/keys/key-map.ts";
import { KeyTable } from "../../core/keys/key-table.ts";
import { rangePartition } from "../../core/keys/range-partition.ts";
import { sortOrder } from "../../core/keys/sort-order.ts";
import { anyNumber, anyRecord, anyString, classes, fault, Point, range, seeded } from "./support.ts";

const otherNaN = new Float64Array(BigUint64Array.of(0xfff8000000000001n).buffer)[0];

/** Ascending. The keys in one row are equal. */
const LADDER: unknown[][] = [
  [undefined],
  [null],
  [false],
  [true],
  [-Infinity],
  [-(10n ** 400n)],
  [-1, -1n],
  [0, -0, 0n],
  [0.5],
  [1, 1n],
  [2 ** 31, 2n ** 31n],
  [2 ** 53, 2n ** 53n],
  [2n ** 53n + 1n],
  [Infinity],
  [NaN, otherNaN],
  [""],
  ["1"],
  ["a"],
  ["a\0"],
  ["😀"],
  ["\uffff"],
  [[]],
  [[undefined]],
  [
    [0, "a"],
    [-0, "a"],
    [0n, "a"],
  ],
  [{}, Object.create(null)],
  [
    { x: 1, y: 2 },
    { y: 2n, x: 1 },
  ],
  [{ x: 2, y: 1 }],
  [new Date(0), new Date(0)],
  [new Date(1)],
  [new Date(NaN), new Date(NaN)],
  [
    new Map([
      [1, "a"],
      [2, "b"],
    ]),
    new Map([
      [2, "b"],
      [1, "a"],
    ]),
  ],
  [new Point(1, 2), new Point(1, 2)],
  [new Set([undefined, 1, "a"]), new Set(["a", undefined, 1])],
  [Uint8Array.of(1, 2), Buffer.of(1, 2)],
  [Uint8Array.of(1, 3)],
];
const rungs = LADDER.flatMap((keys, rung) => keys.map((key) => ({ key, rung })));
const ladderKey = fc.constantFrom(...rungs.map(({ key }) => key));

describe("comparing and hashing", () => {
  test("keys of every kind have one order, and equal keys one hash", () => {
    for (const a of rungs) {
      for (const b of rungs) {
        const pair = `rungs ${a.rung} and ${b.rung}`;
        expect(Math.sign(compareKeys(a.key, b.key)), pair).toBe(Math.sign(a.rung - b.rung));
        if (a.rung === b.rung) expect(hashKey(a.key), pair).toBe(hashKey(b.key));
      }
    }
  });

  test("a key equals its copy from the far side of a shuffle, and has its hash", () => {
    fc.assert(
      fc.property(anyRecord, (key) => {
        const copy = copier(key, classes)();
        expect([compareKeys(key, copy), hashKey(copy)]).toEqual([0, hashKey(key)]);
      }),
      seeded(500),
    );
  });

  test("the order is total", () => {
    fc.assert(
      fc.property(fc.array(fc.oneof(anyRecord, ladderKey)), (given) => {
        const keys = sorted(given, compareKeys);
        return keys.every((a, i) =>
          keys.slice(i).every((b) => {
            const order = Math.sign(compareKeys(a, b));
            return (
              order <= 0 &&
              Math.sign(compareKeys(b, a)) === -order &&
              (order < 0 || hashKey(a) === hashKey(b))
            );
          }),
        );
      }),
      seeded(300),
    );
  });

  // Saved datasets were partitioned by these. A change needs a new HASH_FAMILY.
  test.each<[unknown, number, number]>([
    [undefined, 461845907, 107],
    [null, 1799596469, 419],
    [true, 1374496523, 320],
    [false, 625341585, 145],
    [1, 1364076727, 317],
    [-7, 214441827, 49],
    [1.5, 1607219998, 374],
    [NaN, 2146959360, 499],
    [2n ** 60n, 1047618392, 243],
    ["", -1421968373, 668],
    ["spark", 1006716570, 234],
    ["é😀", -135754256, 968],
    [["a", 1], 1915174376, 445],
    [{ a: 1, b: "c" }, 1194890828, 278],
    [new Date(1e12), 1233478976, 287],
    [Buffer.of(1, 2), -2091616603, 513],
    [new Set([1, 2]), 169925341, 39],
    [new Map([["a", 1]]), 894641489, 208],
  ])("%o has the hash %i, and partition %i of 1000", (key, hash, partition) => {
    expect([HASH_FAMILY, hashKey(key), hashPartition(key, 1000)]).toEqual(["fanwise-1", hash, partition]);
  });

  test.each([
    ["multiples of 1024", (i: number) => i * 1024],
    ["fractions", (i: number) => i / 8],
    ["similar strings", (i: number) => `user-${i}`],
    ["pairs", (i: number) => [i % 100, Math.floor(i / 100)]],
    ["days", (i: number) => new Date(i * 86_400_000)],
  ])("%s spread evenly", (_, keyOf) => {
    const counts = Array(16).fill(0);
    for (const i of range(16_000)) counts[hashPartition(keyOf(i), 16)]++;
    expect(counts.filter((count) => Math.abs(count - 1000) < 150)).toHaveLength(16);
  });

  /** Makes containers that hold themselves. */
  function cyclic<T>(empty: () => T, insert: (container: T) => unknown) {
    return () => {
      const container = empty();
      insert(container);
      return container;
    };
  }

  test.each([
    ["a function", () => [() => 1]],
    ["a symbol", () => [Symbol("s")]],
    ["a promise", () => Promise.resolve()],
    ["an instance of WeakMap", () => new WeakMap()],
    [
      "contains itself",
      cyclic(
        (): unknown[] => [],
        (array) => array.push(array),
      ),
    ],
    [
      "contains itself",
      cyclic(
        () => ({ self: {} }),
        (object) => (object.self = object),
      ),
    ],
    [
      "contains itself",
      cyclic(
        () => new Set(),
        (set) => set.add(set).add(new Set([set, 1])),
      ),
    ],
  ])("a key is refused: %s (%#)", (what, make) => {
    expect(() => hashKey(make())).toThrow(fault("BAD_RECORD", what));
    expect(() => compareKeys(make(), make())).toThrow(fault("BAD_RECORD", what));
  });
});

describe("sortOrder", () => {
  const letters = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const few = fc.integer({ min: -2, max: 2 });
  const long = (filler: string) =>
    fc
      .tuple(fc.constantFrom(30, 31, 62, 63, 64, 70), letters("a", "ÿ", "€"))
      .map(([n, end]) => filler.repeat(n) + end);

  test.each<[string, fc.Arbitrary<unknown>]>([
    ["integers", fc.oneof(fc.integer(), few, fc.constant(-0))],
    ["numbers", fc.oneof(anyNumber, fc.constant(otherNaN))],
    [
      "neighbouring doubles",
      fc.tuple(fc.constantFrom(1, -1), fc.nat(9)).map(([sign, n]) => sign * (1 + n * Number.EPSILON)),
    ],
    ["Latin-1 strings", letters("a", "ÿ")],
    ["strings with NULs", letters("a", "\0")],
    ["any strings", anyString],
    ["strings with a long common start", long("x")],
    ["wide strings with a long common start", long("€")],
    [
      "dates",
      fc.oneof(
        fc.date(),
        few.map((ms) => new Date(ms)),
      ),
    ],
    ["tuples", fc.tuple(fc.nat(1), letters("a", "b"), anyNumber)],
    ["tuples that start with an inexact column", fc.tuple(fc.constantFrom("a", "a\0"), few)],
    ["tuples with a mixed column", fc.tuple(fc.nat(1), fc.constantFrom(null, 1, "a", [1]), few)],
    ["wide tuples", fc.tuple(...Array(20).fill(fc.constant(0.5)), few)],
    ["arrays of any length", fc.array(few, { maxLength: 3 })],
    ["keys of every kind", ladderKey],
  ])("%s sort as by a stable sort with the comparator", (_, key) => {
    fc.assert(
      fc.property(fc.array(key, { maxLength: 200, size: "max" }), fc.boolean(), (keys, descending) => {
        const expected = range(keys.length).sort(
          (a, b) => (descending ? -1 : 1) * compareKeys(keys[a], keys[b]),
        );
        expect([...sortOrder(keys, descending)]).toEqual(expected);
      }),
      seeded(40),
    );
  });
});

describe("tables", () => {
  test("equal keys get one number, in the order that they come", () => {
    const table = new KeyTable();
    expect(rungs.map(({ key }) => table.add(key))).toEqual(rungs.map(({ rung }) => rung));
    expect([table.find("absent"), table.find(77), table.find([77]), table.size]).toEqual([
      -1,
      -1,
      -1,
      LADDER.length,
    ]);
  });

  test("keys are still found after the table has grown", () => {
    const keys = () => range(3000).flatMap((i) => [i, i + 0.5, `a rather long key ${i}`, [i]]);
    const table = new KeyTable();
    for (const key of keys()) table.add(key);
    expect(keys().map((key) => table.find(key))).toEqual(range(12_000));
    expect(table.keys).toEqual(keys());
  });

  test.for([
    ["rise", (i) => 3 * i],
    ["fall", (i) => 9000 - i],
    ["fill in from far apart", (i) => (i * 7919) % 5000],
    ["are sparse", (i) => i * 100_003],
    ["are half negative", (i) => (i % 2 ? -i : i)],
    ["have a far one among them", (i) => (i === 3000 ? 2 ** 31 - 1 : i % 4500)],
  ])("integers that %s are numbered as a Map would", ([, keyOf]) => {
    const [table, model] = [new KeyTable(), new Map()];
    for (let start = 0; start < 6000; start += 500) {
      const keys = range(500).map((i) => keyOf(start + i));
      expect([...table.findAll(keys)]).toEqual(keys.map((key) => model.get(key) ?? -1));
      for (const key of keys) if (!model.has(key)) model.set(key, model.size);
      const given = start % 1500 === 0 ? keys.map(BigInt) : keys;
      expect([...table.addAll(given)]).toEqual(keys.map((key) => model.get(key)));
    }
    expect([...table.findAll([...model.keys()])]).toEqual(range(model.size));
  });

  test("keys with one hash stay apart", () => {
    const keys = ["costarring", "liquid", ["costarring"], ["liquid"]];
    expect(new Set(keys.map((key) => hashKey(key))).size).toBe(2);
    const table = new KeyTable();
    expect(keys.map((key) => table.add(key))).toEqual([0, 1, 2, 3]);
  });

  test("a key map acts as a Map would if equal keys were one", () => {
    const step = fc.tuple(fc.constantFrom("set", "set", "delete", "clear"), fc.constantFrom(...rungs));
    fc.assert(
      fc.property(fc.array(step, { size: "medium" }), (steps) => {
        const [map, model] = [newKeyMap<unknown, number>(), new Map<unknown, number>()];
        for (const [i, [method, { key, rung }]] of steps.entries()) {
          map[method](key, i);
          model[method](rung, i);
        }
        expect([...map.values()]).toEqual([...model.values()]);
        expect(rungs.map(({ key }) => [map.has(key), map.get(key)])).toEqual(
          rungs.map(({ rung }) => [model.has(rung), model.get(rung)]),
        );
      }),
      seeded(),
    );
  });
});

test("a key's range is the number of bounds below it", () => {
  fc.assert(
    fc.property(fc.array(ladderKey), ladderKey, (given, key) => {
      const bounds = sorted(given, compareKeys);
      const below = bounds.filter((bound) => compareKeys(bound, key) < 0).length;
      expect([true, false].map((ascending) => rangePartition(key, bounds, ascending))).toEqual([
        below,
        bounds.length - below,
      ]);
    }),
    seeded(),
  );
});

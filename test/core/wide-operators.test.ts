import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compareKeys } from "../../core/keys/compare.ts";
import { KIB, MIB } from "../../core/limits.ts";
import { cogroup } from "../../core/operators/cogroup.ts";
import type { Groups } from "../../core/operators/group-table.ts";
import { combine, combinePartly, type Combiners } from "../../core/operators/combine.ts";
import type { Blame } from "../../core/operators/operator.ts";
import { cross } from "../../core/operators/pair-up.ts";
import { dropRepeats } from "../../core/operators/presence.ts";
import { sort } from "../../core/operators/sort.ts";
import type { Pair } from "../../core/spill/sorter.ts";
import type { Batches } from "../../core/stage.ts";
import { collect, expectSame, fault, inBatches, Point, range, seeded, workspaces } from "./support.ts";

const workspaceOf = workspaces();
const blame: Blame = (error) => error;

const key = fc.oneof(
  fc.nat(12),
  fc.constantFrom(undefined, null, -0, 1n, NaN, 0.5, "1", "", "\ud83d"),
  fc
    .nat(1)
    .chain((n) => fc.constantFrom([n, "a"], { a: n, b: 1 }, { b: 1, a: n }, new Date(n), new Point(n, n))),
);
const anyPairs = fc.array(fc.tuple(key, fc.oneof(fc.integer(), fc.constant(undefined))), {
  maxLength: 120,
  size: "max",
});
const batchLength = fc.integer({ min: 1, max: 30 });

/** The values of each input under each key, found the slow way. A key is the first of those equal to it. */
function grouped(inputs: Pair[][]): [unknown, unknown[][]][] {
  const keys = inputs.flat(1).map(([key]) => key);
  return keys
    .filter((key, i) => keys.findIndex((other) => compareKeys(key, other) === 0) === i)
    .map((key) => [
      key,
      inputs.map((pairs) => pairs.filter(([k]) => compareKeys(k, key) === 0).map(([, v]) => v)),
    ]);
}

const byKey = (pairs: unknown[]) => (pairs as Pair[]).toSorted(([a], [b]) => compareKeys(a, b));

/** Gathering shows the order in which values were added and merged. */
const gather = {
  create: (value: unknown) => [value],
  add: (all: unknown[], value: unknown) => (all.push(value), all),
  merge: (a: unknown[], b: unknown[]) => a.concat(b),
} as Combiners;

describe.each([1, 2 * KIB, 64 * MIB])("with a budget of %i bytes", (budget) => {
  /** Also checks that the budget decides about spilling, and is all given back. */
  async function check<T>(
    input: fc.Arbitrary<T>,
    run: (input: T, length: number, workspace: ReturnType<typeof workspaceOf>) => Promise<void>,
    spills = budget < MIB,
  ) {
    let spilledBytes = 0;
    await fc.assert(
      fc.asyncProperty(input, batchLength, async (input, length) => {
        const workspace = workspaceOf(budget);
        await run(input, length, workspace);
        expect(workspace.memory.usedBytes).toBe(0);
        spilledBytes += workspace.spilledBytes;
      }),
      seeded(40),
    );
    expect(spilledBytes > 0).toBe(spills);
  }

  test.each([false, true])("sort is a stable sort (descending: %s)", (descending) =>
    check(anyPairs, async (pairs, length, workspace) => {
      const expected = pairs.toSorted(([a], [b]) => (descending ? -1 : 1) * compareKeys(a, b));
      expectSame(await collect(sort(inBatches(pairs, length), descending, workspace)), expected);
    }),
  );

  test("combine gives each key once, with its values in order", () =>
    check(anyPairs, async (pairs, length, workspace) => {
      const combined = await collect(combine(inBatches(pairs, length), gather, workspace, blame));
      expectSame(byKey(combined), byKey(grouped([pairs]).map(([key, [values]]) => [key, values])));
    }));

  test("combinePartly loses nothing, and needs no disk", () =>
    check(
      anyPairs,
      async (pairs, length, workspace) => {
        const parts = (await collect(
          combinePartly(inBatches(pairs, length), gather, workspace, blame),
        )) as Pair[];
        const merged = grouped([parts]).map(([key, [lists]]) => [key, [lists.flat(1)]]);
        expectSame(merged, grouped([pairs]));
      },
      false,
    ));

  test("cogroup gives each key once, with each side's values in order", () =>
    check(fc.array(anyPairs, { minLength: 1, maxLength: 3 }), async (inputs, length, workspace) => {
      const sides = inputs.map((pairs) => inBatches(pairs, length));
      const groups = (await collect(cogroup(sides, "pair", workspace))) as Groups[];
      const actual = groups.map(([key, sides]) => [key, sides.map((values) => [...values])]);
      expectSame(byKey(actual), byKey(grouped(inputs)));
    }));

  test("cogroup can take each record as its own key", () =>
    check(fc.array(key, { size: "medium" }), async (keys, length, workspace) => {
      const groups = (await collect(
        cogroup([inBatches(keys, length), inBatches([])], "record", workspace),
      )) as Groups[];
      const actual = groups.map(([key, sides]) => [key, sides.map((values) => [...values])]);
      expectSame(byKey(actual), byKey(grouped([keys.map((key) => [key, key]), []])));
    }));

  test("cross gives every pair", () =>
    check(fc.tuple(fc.array(key), anyPairs), async ([left, right], length, workspace) => {
      const expected = left.flatMap((a) => right.map((b) => [a, b]));
      expectSame(await collect(cross(inBatches(left), inBatches(right, length), workspace)), expected);
    }));

  test("dropRepeats keeps the first of each record", () =>
    check(
      fc.array(fc.oneof(key, fc.integer()), { size: "medium" }),
      async (records, length, workspace) => {
        const distinct = (all: unknown[]) => grouped([all.map((record) => [record, 0])]).map(([key]) => key);
        expectSame(
          distinct(await collect(dropRepeats(inBatches(records, length), workspace))),
          distinct(records),
        );
      },
      false,
    ));

  test("operators in a row share the budget", async () => {
    const workspace = workspaceOf(budget);
    const pairs = range(600).map((i): Pair => [i % 7, i]);
    const groups = cogroup([sort(inBatches(pairs, 50), true, workspace)], "pair", workspace);
    const records = (await collect(sort(groups, false, workspace))) as Groups[];
    expect(records.map(([key, [values]]) => [key, [[...values]]])).toEqual(grouped([pairs]));
  });
});

test("dropRepeats drops repeats while it has room", async () => {
  const records = [1, "a", 1, [2], "a", [2], 2 ** 25, 2 ** 25, -1, -1];
  expect(await collect(dropRepeats(inBatches(records, 2), workspaceOf(MIB)))).toEqual([
    1,
    "a",
    [2],
    2 ** 25,
    -1,
  ]);
});

test("one key's values may be larger than the budget, and can be read twice", async () => {
  const values = range(20_000).map((i) => `value ${i}`);
  const pairs = [["a", "small"], ...values.map((value) => ["heavy", value]), ["z", "small"]];
  const groups = (await collect(cogroup([inBatches(pairs, 500)], "pair", workspaceOf(64 * KIB)))) as Groups[];
  const [heavy] = groups[1][1];
  expect([groups.map(([key]) => key), Array.isArray(heavy)]).toEqual([["a", "heavy", "z"], false]);
  expectSame([[...heavy], [...heavy]], [values, values]);
});

test("combine spills when one combiner grows, though the keys are few", async () => {
  const workspace = workspaceOf(256 * KIB);
  const pairs = range(5000).map((i) => [i < 200 ? i : 0, "x".repeat(200)]);
  const combined = (await collect(combine(inBatches(pairs, 100), gather, workspace, blame))) as [
    number,
    string[],
  ][];
  expect([combined.length, combined[0][1].length]).toEqual([200, 4801]);
  expect(workspace.spilledBytes).toBeGreaterThan(0);
});

test("a combiner's fault is blamed on the record in hand", async () => {
  const add = () => {
    throw new Error("no");
  };
  const input = inBatches([
    ["a", 1],
    ["b", 2],
    ["a", 3],
  ]);
  const output = combine(input, { ...gather, add }, workspaceOf(MIB), (_, record) => ({ record }));
  await expect(collect(output)).rejects.toEqual({ record: ["a", 3] });
});

test.each([
  ["sort", (input: Batches) => sort(input, false, workspaceOf(MIB))],
  ["combine", (input: Batches) => combine(input, gather, workspaceOf(MIB), blame)],
  ["cogroup", (input: Batches) => cogroup([input], "pair", workspaceOf(MIB))],
])("%s refuses a record that is not a pair", async (_, operator) => {
  await expect(collect(operator(inBatches([["a", 1], "ab"])))).rejects.toEqual(
    fault("BAD_RECORD", "but got 'ab'"),
  );
});

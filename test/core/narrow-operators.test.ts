import fc from "fast-check";
import { expect, test } from "vitest";
import { MIB } from "../../core/limits.ts";
import { filter, flatMap, map } from "../../core/operators/narrow.ts";
import type { Blame, Callback } from "../../core/operators/operator.ts";
import { zip } from "../../core/operators/pair-up.ts";
import { collect, fault, inBatches, range, seeded } from "./support.ts";

const blame: Blame = (error) => error;
const OPERATORS = Object.entries({ map, filter, flatMap });

test("map, filter and flatMap agree with an array's", async () => {
  const triple = (n: unknown) => (n as number) * 3;
  const isOdd = (n: unknown) => (n as number) % 2;
  const expand = (n: unknown) => ((n as number) % 4 === 1 ? new Set(range(n as number)) : range(n as number));
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.nat(30), { size: "medium" }),
      fc.integer({ min: 1, max: 40 }),
      async (numbers, length) => {
        const output = flatMap(
          filter(map(inBatches(numbers, length), triple, blame), isOdd, blame),
          expand,
          blame,
        );
        expect(await collect(output)).toEqual(
          numbers
            .map(triple)
            .filter(isOdd)
            .flatMap((n) => [...expand(n)]),
        );
      },
    ),
    seeded(),
  );
});

test("records that map makes large are passed on one at a time", async () => {
  const lengths: number[] = [];
  for await (const batch of map(inBatches(range(5)), () => "x".repeat(MIB), blame))
    lengths.push(batch.length);
  expect(lengths).toEqual([1, 1, 1, 1, 1]);
});

test("flatMap can take from an endless iterator, and closes it", async () => {
  let closed = false;
  function* endless() {
    try {
      for (let i = 0; ; i++) yield i;
    } finally {
      closed = true;
    }
  }
  for await (const batch of flatMap(inBatches([1]), endless, blame)) if (batch.includes(5000)) break;
  expect(closed).toBe(true);
});

test.each(OPERATORS)("%s blames the record in hand", async (_, operator) => {
  const fn: Callback = (n) => {
    if (n === 11) throw new Error("no");
    return [n];
  };
  const output = operator(inBatches(range(20)), fn, (_, record) => ({ record }));
  await expect(collect(output)).rejects.toEqual({ record: 11 });
});

test.each(OPERATORS)("%s refuses a promise, even from one record among many", async (_, operator) => {
  for (const culprit of range(12)) {
    const output = operator(
      inBatches(range(12), 12),
      (n) => (n === culprit ? Promise.resolve([n]) : [n]),
      blame,
    );
    await expect(collect(output), `record ${culprit}`).rejects.toEqual(fault("BAD_RECORD", "mapAsync"));
  }
});

test("flatMap refuses what is not iterable", async () => {
  await expect(collect(flatMap(inBatches([1]), () => undefined, blame))).rejects.toEqual(
    fault("BAD_RECORD", "Return []"),
  );
});

test("zip pairs by position, however each side is batched, and refuses uneven sides", async () => {
  const zipped = (left: number, right: number) =>
    collect(zip(inBatches(range(left), 3), inBatches(range(right), 5)));
  expect(await zipped(11, 11)).toEqual(range(11).map((i) => [i, i]));
  await expect(zipped(11, 10)).rejects.toEqual(fault("BAD_RECORD", "has more"));
  await expect(zipped(10, 11)).rejects.toEqual(fault("BAD_RECORD", "has fewer"));
});

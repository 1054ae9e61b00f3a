import fc from "fast-check";
import { expect, test } from "vitest";
import { KIB, MIB, SCAN_BYTES_MAX } from "../../core/limits.ts";
import { defaultScanCount, pack, splitLikeSpark } from "../../driver/plan/splits.ts";
import { add, range } from "../api/support.ts";

const fileOf = (size, at) => ({ url: `/${at}`, size, version: "v", modifiedMs: 0, start: 0, end: size });
const size = fc.oneof(
  fc.integer({ min: 1, max: 5 }),
  fc.integer({ min: 1, max: 100 * KIB }),
  fc.integer({ min: MIB, max: 2000 * MIB }),
);
const count = fc.oneof(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 200 }));
const bytesOf = (splits) => splits.map(({ start, end }) => end - start).reduce(add, 0);

/** Joins each split to the one before if it goes on from there, which must give back the files. */
function rejoined(partitions) {
  const files = [];
  for (const split of partitions.flat()) {
    const last = files.at(-1);
    if (last?.url === split.url && last.end === split.start && split.start < split.end) last.end = split.end;
    else files.push({ ...split });
  }
  return files;
}

test("pack deals out every byte once and in order, to as many partitions as were asked for", () => {
  const entry = fc.oneof({ arbitrary: fc.tuple(size, fc.boolean()), weight: 9 }, fc.constant([0, false]));
  const property = fc.property(fc.array(entry, { maxLength: 30 }), count, (entries, count) => {
    const files = entries.map(([size], at) => fileOf(size, at));
    const canCut = ({ url }) => entries[url.slice(1)][1];
    const partitions = pack(files, count, canCut);
    expect(rejoined(partitions)).toEqual(files);
    expect(
      partitions.flat().filter((split) => !canCut(split) && split.end - split.start < split.size),
    ).toEqual([]);
    expect(partitions.filter((splits) => splits.length === 0)).toEqual([]);
    const pieces = files.map((file) => (canCut(file) ? file.size : 1)).reduce(add, 0);
    expect(partitions).toHaveLength(Math.min(count, pieces));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("large files that can be cut give even partitions", () => {
  const sizes = fc.array(fc.integer({ min: 10 * MIB, max: 2000 * MIB }), { minLength: 1, maxLength: 20 });
  const property = fc.property(sizes, count, (sizes, count) => {
    const largest = Math.max(...pack(sizes.map(fileOf), count, () => true).map(bytesOf));
    expect(largest).toBeLessThan((1.35 * sizes.reduce(add)) / count);
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test("files that cannot be cut are spread evenly", () => {
  const files = range(100).map((at) => fileOf(MIB, at));
  expect(new Set(pack(files, 8, () => false).map(({ length }) => length))).toEqual(new Set([12, 13]));
});

test("one file for each partition takes a bounded number of looks at each", () => {
  let looks = 0;
  const files = range(2000).map((at) => fileOf(1, at));
  expect(pack(files, 2000, () => looks++ < 0)).toHaveLength(2000);
  expect(looks).toBeLessThan(10 * 2000);
});

test("one file is cut as Spark cuts it, which for a file of any size gives the count asked for", () => {
  const property = fc.property(size, count, (size, count) => {
    const partitions = splitLikeSpark(fileOf(size, 0), count);
    expect(rejoined(partitions)).toEqual([fileOf(size, 0)]);
    expect(partitions.length).toBeGreaterThanOrEqual(Math.min(size, count));
    if (size >= KIB) expect(partitions).toHaveLength(count);
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test.each([
  ["nothing", [], 8, 1],
  ["a tiny file", [100], 8, 1],
  ["a few megabytes", [3 * MIB - 20 * KIB], 1000, 3],
  ["5,000 small files", Array(5000).fill(100), 1000, 8],
  ["a gigabyte on Lambda", [1020 * MIB], 1000, 64],
  ["a gigabyte on three cores, in whole waves", [16 * SCAN_BYTES_MAX - MIB], 3, 18],
])("the default count for %s", (_, sizes, concurrency, expected) => {
  expect(defaultScanCount(sizes.map(fileOf), concurrency)).toBe(expected);
});

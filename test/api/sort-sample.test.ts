/** A sort of large files takes its sample from windows into them, where that cannot mislead or be noticed. */
import { linkSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { open, range } from "./support.ts";

const [COUNT, LINE_BYTES] = [40_000, 200];
const folder = mkdtempSync(join(tmpdir(), "fanwise-sample-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function fileOf(numbers, lineBytes = LINE_BYTES) {
  const path = join(mkdtempSync(join(folder, "in-")), "lines.txt");
  writeFileSync(path, numbers.map((number) => `${String(number).padEnd(lineBytes - 1)}\n`).join(""));
  return path;
}

function copyOf(path) {
  const copy = join(mkdtempSync(join(folder, "in-")), "lines.txt");
  linkSync(path, copy);
  return copy;
}

async function sortOf(make, ranges = 4) {
  const fw = await open();
  const parts = await make(fw)
    .sortBy((number) => number, true, ranges)
    .glom()
    .collect();
  const stages = fw.report().jobs.flatMap((job) => job.stages);
  const samples = stages.filter((stage) => JSON.stringify(stage.operators).includes("sample for"));
  const read = samples.map(({ tasks }) => tasks.reduce((sum, { input }) => sum + input.records, 0));
  return { parts, read };
}

test.for([
  ["no order", (i) => (i * 7919) % COUNT],
  ["order", (i) => i],
])("lines in %s get even ranges from under a quarter of them", async ([, numberOf]) => {
  const input = fileOf(range(COUNT).map(numberOf));
  const { parts, read } = await sortOf((fw) => fw.textFile(input, 2).map(Number));
  expect(parts.flat()).toEqual(range(COUNT));
  expect(read).toEqual([expect.toSatisfy((count) => count > 0 && count < COUNT / 4)]);
  expect(parts.map(({ length }) => Math.round((40 * length) / COUNT))).toEqual(
    Array(4).fill(expect.toBeOneOf([8, 9, 10, 11, 12])),
  );
});

test("so do files that are each sorted", async () => {
  const input = fileOf(range(15_000));
  const { parts, read } = await sortOf(
    (fw) =>
      fw
        .textFile(
          range(12).map(() => copyOf(input)),
          12,
        )
        .map(Number),
    24,
  );
  expect(read).toEqual([expect.toSatisfy((count) => count < (12 * 15_000) / 4)]);
  expect(Math.max(...parts.map(({ length }) => length))).toBeLessThan((1.4 * 12 * 15_000) / 24);
});

test("a filter makes it read all", async () => {
  const input = fileOf(range(COUNT));
  const { parts, read } = await sortOf((fw) =>
    fw
      .textFile(input, 2)
      .map(Number)
      .filter((number) => number < 400),
  );
  expect([read, parts.flat(), parts.length]).toEqual([[COUNT], range(400), 4]);
});

test("so does an accumulator, which would count the windows", async () => {
  const input = fileOf(range(COUNT));
  const { read } = await sortOf((fw) => {
    const seen = fw.accumulator("seen");
    return fw.textFile(input, 2).map((line) => (seen.add(1), Number(line)));
  });
  expect(read).toEqual([COUNT]);
});

test("lines so long that the windows hold too few are then all read", async () => {
  const input = fileOf(range(80).reverse(), 100_000);
  const { parts, read } = await sortOf((fw) => fw.textFile(input, 2).map(Number));
  expect([read.at(-1), parts.flat(), parts.length]).toEqual([80, range(80), 4]);
});

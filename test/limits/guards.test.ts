// What the scaled cases cannot show.
import { expect, test } from "vitest";
import { Expansion } from "../../core/formats/expansion.ts";
import { GZIP_RATIO_MAX, MIB } from "../../core/limits.ts";
import { leastHeapBytes } from "../../core/result-size.ts";
import { lastTasks, open, range } from "../api/support.ts";
import { fanwiseRun, jobProject } from "../support/cli.ts";

test("a result that is small encoded, and too large for the driver's heap, is refused and the job goes on", async () => {
  // The tasks can tell that the first will not fit. Of the second, only decoding shows it.
  const cwd = jobProject(`
    const codeOf = (data) => data.collect().then(({ length }) => length, ({ code }) => code);
    return [
      await codeOf(fw.range(0, 2000, 2).map(() => Array.from({ length: 1000 }, () => ({})))),
      await codeOf(fw.range(0, 500_000, 2).map(() => new Map())),
      await codeOf(fw.range(0, 50_000, 2).map(() => new Map())),
    ];`);
  const { result, stderr } = await fanwiseRun(["job.ts", "--concurrency", "1"], {
    cwd,
    env: { NODE_OPTIONS: "--max-old-space-size=64" },
  });
  expect(result, stderr).toEqual(["RESULT_TOO_LARGE", "RESULT_TOO_LARGE", 50_000]);
});

test("one large item among many small ones does not inflate a result's size, nor does a cycle", () => {
  const ring = [];
  ring.push(ring, ring);
  expect(leastHeapBytes([["x".repeat(MIB), ...range(100_000)]], 2 * MIB)).toBeLessThan(2 * MIB);
  expect(leastHeapBytes([ring], 10)).toBe(0);
});

test("ordinary data earns a gzip file no right to expand later", () => {
  const expansion = new Expansion();
  expansion.add(4000 * MIB, 1000 * MIB);
  expect(expansion.excessBytes).toBe(0);
  expansion.add(1000 * MIB, 1001 * MIB);
  expect(expansion.excessBytes).toBe((1000 - GZIP_RATIO_MAX) * MIB);
});

test("top of very many leaves the choice to one task, and keeps ties in order", async () => {
  const [fw, byTens] = [await open(), (a, b) => Math.floor(a / 10) - Math.floor(b / 10)];
  const expected = range(105).sort((a, b) => byTens(b, a));
  expect([await fw.range(0, 105, 4).top(30_000, byTens), lastTasks(fw)]).toEqual([expected, [4, 1]]);
});

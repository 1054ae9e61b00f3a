import { run } from "fanwise/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { dollars } from "../../driver/report/progress.ts";

test.each([
  [0, "$0.0000"],
  [0.0000002, "$0.00000020"],
  [0.0000314, "$0.000031"],
  [0.0000499, "$0.000050"],
  [0.00005, "$0.0001"],
  [0.04596, "$0.0460"],
  [12, "$12.0000"],
])("a cost of %d is %s, and only no cost shows as none", (usd, text) => {
  expect(dollars(usd)).toBe(text);
});

describe("a stage that an action runs in several steps gets one line", () => {
  async function linesOf(body) {
    const write = vi.spyOn(process.stderr, "write").mockImplementation(() => true);
    onTestFinished(() => write.mockRestore());
    await run(body, { quiet: false, adaptive: false });
    const lines = write.mock.calls.map(([text]) => String(text).replace(/ in [^]*/, ""));
    return lines.filter((line) => line.startsWith("Stage"));
  }

  test("of an iterator, and of the persisted stage that it fills", async () => {
    const seen = [];
    const lines = await linesOf(async (fw) => {
      for await (const n of fw.range(0, 12, 6).persist().toLocalIterator()) seen.push(n);
    });
    expect(seen).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
    expect(lines).toEqual([0, 1].map((id) => expect.stringMatching(`^Stage ${id}: .*: 6 tasks$`)));
  });

  test("of an iterator that is left early, after a whole shuffle", async () => {
    const lines = await linesOf(async (fw) => {
      let count = 0;
      for await (const n of fw.range(0, 12, 2).repartition(6).toLocalIterator()) if (++count === 5) return n;
    });
    expect(lines.map((line) => line.split(": ").at(-1))).toEqual(["2 tasks", "3 tasks"]);
  });

  test("of take", async () => {
    const lines = await linesOf((fw) => fw.range(0, 4, 4).take(4));
    expect(lines).toEqual([expect.stringMatching(/: 4 tasks$/)]);
  });
});

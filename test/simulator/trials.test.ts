import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { PLANTS } from "../../bench/faults/plants.ts";
import { Totals } from "../../driver/schedule/totals.ts";
import { canFillDisk } from "../../simulator/real-tasks.ts";
import { scenarioOf } from "../../simulator/trials/scenario.ts";
import { runTrials } from "../../simulator/trials/tally.ts";
import { runTrial } from "../../simulator/trials/trial.ts";
import { ROOT } from "../support/cli.ts";

const SEEDS = Number(process.env.FANWISE_TEST_TRIALS ?? 200);
const FIRST = Number(process.env.FANWISE_TEST_SEED ?? 1);

afterEach(() => vi.restoreAllMocks());

test(
  "under every fault, a run gives the right answer or a clear error",
  { timeout: SEEDS * 2000 },
  async () => {
    const { violations, endings, struck } = await runTrials(FIRST, SEEDS);
    expect(violations).toEqual([]);
    expect(endings.right).toBeGreaterThan(SEEDS / 2);
    expect(Object.keys(endings)).toEqual(expect.arrayContaining(["TASK_FAILED", "INPUT_CHANGED"]));
    expect(Object.keys(struck).filter((name) => struck[name] === 0)).toEqual(canFillDisk ? [] : ["fullDisk"]);
  },
);

test("a seed fixes its trial", async () => {
  for (let seed = 1; seed <= 8; seed++)
    expect(await runTrial(seed), `seed ${seed}`).toEqual(await runTrial(seed));
});

test("the trials notice accumulators that count a piece twice", async () => {
  const { count } = Totals.prototype;
  vi.spyOn(Totals.prototype, "count").mockImplementation(function (piece, ...rest) {
    count.call(this, { ...piece }, ...rest);
  });
  const search = async () => {
    for (let seed = 1; seed < 2000; seed++) {
      const { program, faults } = scenarioOf(seed);
      if (program.action === "accumulate" && faults.lostBlock > 0.15) await runTrial(seed);
    }
  };
  await expect(search()).rejects.toThrow(/^Wrong answer/);
});

test.for(PLANTS)("the benchmark can still plant: $bug", ({ file, sound }) => {
  expect(readFileSync(join(ROOT, file), "utf8").split(sound)).toHaveLength(2);
});

test.for([22_114, 74_442])("a text scan that runs again writes the same blocks (seed %i)", async (seed) => {
  expect((await runTrial(seed)).ending).not.toBe("NOT_REPEATABLE");
});

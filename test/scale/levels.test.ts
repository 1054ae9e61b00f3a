import { expect, test } from "vitest";
import { groupSizeOf } from "../../driver/plan/levels.ts";
import { listPrices } from "../../driver/report/cost.ts";
import { open } from "../api/support.ts";

const [MB, GB] = [2 ** 20, 2 ** 30];
const TERMS = { prices: listPrices("x86_64"), concurrency: 1000, memoryMb: 2048, pack: true };
const FREE = { ...TERMS.prices, get: 0, put: 0 };

test.each([
  ["a small shuffle", 150, 150, MB, {}, 1],
  ["large blocks", 300, 300, 100 * GB, {}, 1],
  ["large blocks that each cost a PUT", 300, 300, 20 * GB, { pack: false }, 2],
  ["small blocks", 300, 300, GB, {}, 2],
  ["small blocks where requests are free", 300, 300, GB, { prices: FREE }, 1],
  ["more blocks than the driver should keep", 3000, 3000, 10_000 * GB, { prices: FREE }, 2],
  ["one map task", 1, 1_000_000, GB, {}, 1],
  ["one reducer", 1_000_000, 1, GB, {}, 1],
  ["an unknown size", 2000, 2000, undefined, {}, 2],
  ["no map task", 0, 5, 0, { levels: 2 }, 1],
])("%s", (_, maps, reducers, bytes, terms, levels) => {
  expect(groupSizeOf(maps, reducers, bytes, { ...TERMS, ...terms }) === undefined ? 1 : 2).toBe(levels);
});

test("more data gets more groups", () => {
  const groupsFor = (bytes) => Math.ceil(10_000 / groupSizeOf(10_000, 10_000, bytes, TERMS));
  expect([MB, 10 * GB, 1024 * GB].map(groupsFor)).toEqual([6, 18, 45]);
});

test("the planner goes by the run's prices, for datasets and for SQL", async () => {
  const plansOf = async (prices) => {
    const fw = await open({ partitions: 400, prices });
    const wide = [fw.range(0, 1e6).repartition(400), fw.sql("SELECT DISTINCT i FROM range(1000000) AS t(i)")];
    return Promise.all(wide.map(async (each) => (await each.explain()).includes("two-level exchange")));
  };
  expect([await plansOf({}), await plansOf({ get: 0 })]).toEqual([
    [true, true],
    [false, false],
  ]);
});

import { expect, test } from "vitest";
import { add, lastStages, open } from "../api/support.ts";

const pairsOf = (fw, partitions) => fw.range(0, 12, partitions).map((n) => [n % 4, n]);

test("narrow steps are one stage", async () => {
  const fw = await open();
  const data = fw
    .range(0, 9, 3)
    .map((n) => n)
    .filter(Boolean)
    .union(fw.parallelize([1], 1))
    .coalesce(2);
  expect(await data.explain()).toMatchInlineSnapshot(
    `"Stage 0 (2 partitions): range → map → filter → parallelize → union → coalesce"`,
  );
  expect(await data.sum()).toBe(37);
});

test("a join moves only the side that is not in place", async () => {
  const fw = await open();
  const data = pairsOf(fw, 4).reduceByKey(add, 3).join(pairsOf(fw, 2).groupByKey(2));
  expect(await data.explain()).toMatchInlineSnapshot(`
    "Stage 0 (4 partitions): range → map → reduceByKey [shuffle by hash to 3, combining first]
    Stage 1 (2 partitions): range → map → groupByKey [shuffle by hash to 2]
    Stage 2 (2 partitions, reads 1): groupByKey → join [shuffle by hash to 3]
    Stage 3 (3 partitions, reads 0 and 2): reduceByKey → join [partitioned by hash]"
  `);
  expect(await data.lookup(1)).toEqual([[15, [1, 5, 9]]]);
});

test("explain runs nothing, and numbers the stages as the action then does", async () => {
  const fw = await open();
  const data = pairsOf(fw, 2)
    .repartition(3)
    .subtractByKey(fw.parallelize([[0, 0]], 1));
  const text = await data.explain();
  expect(text).toMatchInlineSnapshot(`
    "Stage 0 (2 partitions): range → map → repartition [shuffle round robin to 3]
    Stage 1 (3 partitions, reads 0): repartition → subtractByKey [shuffle by hash to 3]
    Stage 2 (1 partition): parallelize → subtractByKey [shuffle by hash to 3]
    Stage 3 (3 partitions, reads 1 and 2): subtractByKey [partitioned by hash]"
  `);
  expect([await data.explain(), fw.report().jobs]).toEqual([text, []]);
  expect(await data.count()).toBe(9);
  expect(lastStages(fw).map(({ id, partitions }) => `Stage ${id} (${partitions}`)).toEqual(
    text.match(/Stage \d+ \(\d+/g),
  );
});

test("a sort is explained without its sample", async () => {
  const fw = await open();
  const data = pairsOf(fw, 2).sortByKey(false, 3).reduceByKey(add).zipWithIndex();
  expect(await data.explain()).toMatchInlineSnapshot(`
    "Stage 0 (2 partitions): range → map → sortByKey [shuffle by partitioner to 3]
    Stage 1 (3 partitions, reads 0): sortByKey → reduceByKey → zipWithIndex"
  `);
  expect(fw.report().requests.invoke).toBe(0);
  expect(await data.keys().collectAsMap()).toEqual(
    new Map([
      [0, 12],
      [1, 15],
      [2, 18],
      [3, 21],
    ]),
  );
});

test("what is already computed says so", async () => {
  const fw = await open();
  const data = pairsOf(fw, 2).reduceByKey(add).persist().mapValues(String);
  expect(await data.explain()).toMatchInlineSnapshot(`
    "Stage 0 (2 partitions): range → map → reduceByKey [shuffle by hash to 2, combining first]
    Stage 1 (2 partitions, reads 0): reduceByKey → persist
    Stage 2 (2 partitions, reads 1): persist → mapValues [partitioned by hash]"
  `);
  expect(await data.count()).toBe(4);
  expect(await data.explain()).toMatchInlineSnapshot(`
    "Stage 1 (2 partitions, already computed): reduceByKey → persist
    Stage 3 (2 partitions, reads 1): persist → mapValues [partitioned by hash]"
  `);
});

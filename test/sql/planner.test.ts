/** Which stages a query gets. That their answers are right is for the tests beside this one. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { broadcast } from "fanwise";
import { afterAll, beforeAll, expect, test } from "vitest";
import { lastStages, lastTasks, open, range, storeWith } from "../api/support.ts";
import { total } from "../support/cli.ts";
import { openDuckDB } from "../support/duckdb.ts";

const folder = mkdtempSync(join(tmpdir(), "fanwise-planner-"));
beforeAll(async () => {
  const duckdb = await openDuckDB();
  await duckdb.run(`
    COPY (SELECT i AS id, i % 100 AS shop, i % 7 AS day, 'note ' || i AS note FROM range(6000) t(i)) TO '${folder}/sales.parquet';
    COPY (SELECT i AS shop, 'town ' || i % 5 AS town FROM range(100) t(i)) TO '${folder}/shops.parquet'`);
  duckdb.close();
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function openShops(options) {
  const fw = await open({ adaptive: true, ...options });
  for (const name of ["sales", "shops"])
    fw.read.parquet(join(folder, `${name}.parquet`)).createOrReplaceTempView(name);
  return fw;
}

const written = (fw) => lastStages(fw).map((stage) => total(stage, (task) => task.shuffleWrite.records));
const BY_TOWN = "SELECT town, count(*) AS n FROM sales JOIN shops USING (shop) WHERE day = 1 GROUP BY town";

test("a small side is broadcast, and an aggregate has two phases", async () => {
  const fw = await openShops({ partitions: 3 });
  expect(await fw.sql(BY_TOWN).explain()).toMatchInlineSnapshot(`
    "Stage 0 (3 partitions): read parquet → filter → read parquet → broadcast join on shop → partial aggregate by town → exchange [shuffle by hash to 3]
    Stage 1 (3 partitions, reads 0): aggregate by town"
  `);
  await fw.sql(BY_TOWN).collect();
  expect(written(fw)).toEqual([3 * 5, 0]);
});

test("with adapting off, both sides are shuffled, unless the user asks for a broadcast", async () => {
  const fw = await openShops({ partitions: 3, adaptive: false });
  expect(await fw.sql(BY_TOWN).explain()).toMatchInlineSnapshot(`
    "Stage 0 (3 partitions): read parquet → exchange [shuffle by hash to 3]
    Stage 1 (3 partitions): read parquet → filter → exchange [shuffle by hash to 3]
    Stage 2 (3 partitions, reads 1 and 0): join on shop → partial aggregate by town → exchange [shuffle by hash to 3]
    Stage 3 (3 partitions, reads 2): aggregate by town
      The aggregate needs all rows with the same town in one partition, but they lie by shop, so they are shuffled."
  `);
  expect(
    await fw
      .table("sales")
      .join(broadcast(fw.table("shops")), "shop")
      .collect(),
  ).toHaveLength(6000);
  expect(lastTasks(fw)).toEqual([3]);
});

test("the side whose unmatched rows are kept is never broadcast", async () => {
  const fw = await openShops({ partitions: 3, adaptive: false });
  const kept = broadcast(fw.table("shops")).join(fw.table("sales").filter("shop < 10"), "shop", "left");
  expect(await kept.explain()).not.toContain("broadcast");
  expect(await kept.count()).toBe(600 + 90);
});

test("a side that was thought small and is not gets shuffled", async () => {
  const fw = await open({ partitions: 2, memory: 256, adaptive: true });
  const wide = "SELECT unnest(range(i * 1000, i * 1000 + 1000)) AS id, i FROM range(1200) t(i)";
  const query = fw.sql(`SELECT count(i) AS n FROM range(2000000) t(id) LEFT JOIN (${wide}) USING (id)`);
  expect(await query.explain()).toContain("broadcast left join");
  expect(await query.collect()).toEqual([{ n: 1_200_000 }]);
  expect(lastStages(fw).flatMap(({ operators }) => operators)).toContain("left join on id");
});

test("a join leaves rows placed for an aggregate by either side's key", async () => {
  const fw = await openShops({ partitions: 3, adaptive: false });
  await fw.sql("SELECT b.shop, count(*) FROM sales a JOIN shops b ON a.shop = b.shop GROUP BY 1").collect();
  expect(written(fw).toSorted((a, b) => a - b)).toEqual([0, 100, 6000]);
});

test("only the side that is not placed moves", async () => {
  const fw = await openShops({ partitions: 3, adaptive: false });
  const rows = await fw.table("sales").repartition(4, "shop").join(fw.table("shops"), "shop").collect();
  expect([rows.length, lastTasks(fw)]).toEqual([6000, [3, 3, 4]]);
});

test("counts that divide one another join in place", async () => {
  const fw = await openShops({ partitions: 3, adaptive: false });
  const rows = await fw
    .table("sales")
    .repartition(4, "shop")
    .join(fw.table("shops").repartition(2, "shop"), "shop")
    .collect();
  expect([rows.length, lastTasks(fw)]).toEqual([6000, [3, 3, 2]]);
});

test("filters and columns pass a repartition", async () => {
  const fw = await openShops({ partitions: 3 });
  const spread = fw.table("sales").repartition(4, "shop");
  const bytes = () => total(lastStages(fw)[0], (task) => task.shuffleWrite.bytes);
  await spread.collect();
  const all = bytes();
  await spread.select("shop").collect();
  expect(bytes()).toBeLessThan(all / 3);
  await spread.filter("id < 10").collect();
  expect(written(fw)).toEqual([10, 0]);
});

test("top-N moves N rows from each task, and a count needs no sort", async () => {
  const fw = await openShops({ partitions: 3 });
  const top = await fw.sql("SELECT id FROM sales ORDER BY id DESC LIMIT 2").collect();
  expect([top, written(fw)]).toEqual([
    [{ id: 5999 }, { id: 5998 }],
    [6, 0],
  ]);
  await fw.table("sales").orderBy("note").count();
  expect(written(fw)).toEqual([3, 0]);
});

test("a limit reads only the partitions that it needs", async () => {
  const fw = await openShops({ partitions: 6 });
  expect(await fw.sql("SELECT id + 1 AS n FROM sales LIMIT 2").collect()).toEqual([{ n: 1 }, { n: 2 }]);
  expect(lastTasks(fw)).toEqual([1]);
});

test("the ranges of a sort are about equal", async () => {
  const fw = await openShops({ partitions: 4 });
  await fw.sql("SELECT note FROM sales ORDER BY note").collect();
  const sizes = lastStages(fw)
    .at(-1)
    .tasks.map(({ recordsOut }) => recordsOut);
  expect(sizes).toHaveLength(4);
  for (const size of sizes) expect(Math.abs(size - 1500)).toBeLessThan(300);
});

test("small reducers share a task, unless a count is given", async () => {
  const fw = await openShops({ concurrency: 4 });
  await fw.table("sales").repartition(4).groupBy("shop").count().collect();
  expect(lastTasks(fw)).toEqual([1, 4, 1]);
});

test("long rows get more tasks than their number suggests", async () => {
  const fw = await open({ adaptive: true, concurrency: 2, memory: 256 });
  const long = fw.sql("SELECT i, repeat(md5(i::VARCHAR), 150) AS text FROM range(12000) t(i)").repartition(2);
  const sorted = long.filter("random() < 2").orderBy("i");
  expect(await sorted.getNumPartitions()).toBe(4);
});

test("a CTE that draws random numbers has the same ones in each use", async () => {
  const fw = await openShops({ partitions: 3 });
  const sql =
    "WITH z AS (SELECT id, random() AS r FROM sales) SELECT count(*) AS n FROM z a JOIN z b USING (id, r)";
  expect(await fw.sql(sql).collect()).toEqual([{ n: 6000 }]);
});

test("two queries with one text draw their own", async () => {
  const fw = await openShops({ partitions: 2 });
  const draw = () => fw.sql("SELECT shop, sum(random()) AS r FROM sales GROUP BY shop").collect();
  expect(await draw()).not.toEqual(await draw());
});

test("a query has one time, on both sides of a shuffle", async () => {
  const fw = await openShops({ partitions: 2 });
  const clocks =
    "[now(), current_timestamp, ago(INTERVAL 0 DAY), localtimestamp]::VARCHAR || current_time || localtime || today()";
  const twice = fw.table("shops").selectExpr(`${clocks} AS early`).repartition(2);
  const start = new Date();
  const rows = await twice.selectExpr(`early = ${clocks} AS same`, "now() AS time").distinct().collect();
  expect(rows).toEqual([
    { same: true, time: expect.toSatisfy((time) => time >= start && time <= new Date()) },
  ]);
});

test("a cast that fails names the user's column, and never the planner's", async () => {
  const fw = await openShops({ partitions: 2 });
  const failure = (sql) =>
    fw
      .sql(sql)
      .collect()
      .catch(({ message }) => message.split("\n")[0]);
  expect(await failure("SELECT town::INT FROM shops")).toMatch(
    /to INT32 when casting from source column town$/,
  );
  expect(await failure("SELECT x::INT FROM (SELECT max(town) || '' FROM shops) t(x)")).not.toMatch(
    /column [cv]\d/,
  );
});

test("numbers follow an order through merged partitions and joins in place", async () => {
  const fw = await openShops({ partitions: 4, adaptive: false });
  const placed = fw.table("shops").repartition(4, "shop").selectExpr("shop", "row_number() OVER () AS n");
  const joined = placed.join(fw.table("shops").repartition(2, "shop"), "shop");
  expect(await joined.orderBy("n").select("n").collect()).toEqual(range(100).map((at) => ({ n: at + 1 })));
  const ranked = fw.table("shops").selectExpr("shop", "rank() OVER (ORDER BY shop) - 1 AS n").coalesce(3);
  expect(await ranked.filter("n = shop").count()).toBe(100);
  expect(fw.report().findings.filter(({ kind }) => kind === "single-task")).toEqual([]);
});

test("a persisted DataFrame is computed once, with the time and the numbers that it drew", async () => {
  const fw = await openShops({ partitions: 3 });
  const kept = fw.sql("SELECT id, random() AS r, epoch_us(now()) AS t FROM sales").persist();
  const first = await kept.collect();
  expect([await kept.filter("id < 50").collect(), lastTasks(fw)]).toEqual([first.slice(0, 50), [3]]);
  kept.unpersist();
  expect(await kept.collect()).not.toEqual(first);
});

test("a dataset below a sort is computed once", async () => {
  const fw = await open({ partitions: 3 });
  const seen = fw.accumulator("seen");
  const frame = fw
    .range(0, 300, 3)
    .map((n) => (seen.add(), { n }))
    .toDF({ n: "INTEGER" });
  expect((await frame.orderBy("n").collect()).map(({ n }) => n)).toEqual(range(300));
  expect(seen.value).toBe(300);
});

test("a seeded sample repeats, and takes its share of each partition", async () => {
  const fw = await openShops({ partitions: 3 });
  const ids = async (seed) =>
    (await fw.sql(`SELECT id FROM sales USING SAMPLE 10% (bernoulli, ${seed})`).collect()).map(
      ({ id }) => id,
    );
  const first = await ids(1);
  expect(await ids(1)).toEqual(first);
  expect(await ids(2)).not.toEqual(first);
  const thirds = range(3).map((third) =>
    first.filter((id) => Math.floor(id / 2000) === third).map((id) => id % 2000),
  );
  for (const third of thirds) expect(Math.abs(third.length - 200)).toBeLessThan(60);
  expect(thirds[0]).not.toEqual(thirds[1]);
});

test.for(["missing", "damaged"])("a table's block that is %s is computed again", async (harm) => {
  let reads = 0;
  const read = (store, url, part) => {
    if (url.includes("/stage=0/partition=1/") && ++reads === 2) {
      if (harm === "missing") rmSync(url);
      else
        writeFileSync(
          url,
          readFileSync(url).map((byte, at) => (at % 100 === 50 ? byte ^ 1 : byte)),
        );
    }
    return store.read(url, part);
  };
  const fw = await openShops({ partitions: 2, concurrency: 1, wrapStore: storeWith({ read }) });
  const rows = await fw.sql("SELECT shop, count(*) AS n FROM sales GROUP BY shop").collect();
  expect([rows.map(({ n }) => n), lastTasks(fw)]).toEqual([range(100).map(() => 60), [2 + 1, 2 + 1]]);
});

import { join } from "node:path";
import { col, count } from "fanwise";
import { expect, onTestFinished, test, vi } from "vitest";
import { open, range } from "../api/support.ts";
import { fanwiseRun, linkPackages, project } from "../support/cli.ts";
import { openTables, TABLES } from "./support.ts";

const { fw, staff, t } = await openTables();
const people = TABLES.staff.rows;

async function printed(work) {
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  await work();
  return write.mock.calls
    .splice(0)
    .map(([text]) => text)
    .join("");
}

test("the first rows, and how many there are", async () => {
  const [sorted, none] = [staff.orderBy("id"), staff.filter("id < 0")];
  expect([await sorted.first(), await sorted.head()]).toEqual([people[0], people[0]]);
  expect([await sorted.take(2), await sorted.head(99), await sorted.take(0)]).toEqual([
    people.slice(0, 2),
    people,
    [],
  ]);
  expect([await sorted.count(), await none.count(), await sorted.limit(3).count()]).toEqual([8, 0, 3]);
  expect([await sorted.isEmpty(), await none.isEmpty()]).toEqual([false, true]);
  await expect(none.first()).rejects.toMatchObject({ code: "EMPTY_DATASET" });
});

test("exact rows keep every digit", async () => {
  const frame = fw
    .createDataFrame([[2n ** 60n, "1.10"]], "big long, price decimal(5,2)")
    .select("big", "price");
  expect(await frame.collect({ exact: true })).toEqual([{ big: 2n ** 60n, price: "1.10" }]);
  expect(await frame.toDataset({ exact: true }).first()).toEqual(await frame.first({ exact: true }));
  await expect(frame.collect()).rejects.toThrow("collect({ exact: true })");
});

test("show prints a grid, and printSchema a tree", async () => {
  const frame = t.orderBy("id").select("id", "s");
  const grid = await printed(() => frame.show(1, 8));
  expect(grid.split("\n").slice(1, 4)).toEqual([
    "| id | s        |",
    "+----+----------+",
    "|  1 | hello... |",
  ]);
  expect(await printed(() => frame.show({ limit: 1, truncate: 8 }))).toBe(grid);
  expect(await printed(() => frame.show(false))).toContain("hello big world");
  expect(await printed(() => t.select("m", "a", "p").printSchema())).toBe(
    [
      "root",
      " |-- m: DECIMAL(9,3)",
      " |-- a: LIST",
      " |    |-- element: INTEGER",
      " |-- p: STRUCT",
      " |    |-- u: INTEGER",
      " |    |-- v: VARCHAR",
      "",
    ].join("\n"),
  );
  expect(await frame.schema()).toEqual([
    { name: "id", type: "INTEGER" },
    { name: "s", type: "VARCHAR" },
  ]);
});

test("createDataFrame takes objects, arrays, values and datasets", async () => {
  const expected = [{ a: 1, b: "x" }];
  expect(await fw.createDataFrame(expected).collect()).toEqual(expected);
  expect(await fw.createDataFrame([[1, "x"]], ["a", "b"]).collect()).toEqual(expected);
  expect(await fw.createDataFrame([{ b: "x", a: 1 }], ["a", "b"]).collect()).toEqual(expected);
  expect(await fw.createDataFrame(fw.parallelize([[1, "x"]]), { a: "INT", b: "STRING" }).collect()).toEqual(
    expected,
  );
  expect(await fw.range(0, 2).toDF(["n"]).collect()).toEqual([{ n: 0 }, { n: 1 }]);
  expect(await fw.createDataFrame([], "a int").agg(count()).collect()).toEqual([{ "count(1)": 0 }]);
});

test("persist computes the rows once, also when it follows an action, until unpersist", async () => {
  const own = await open();
  const calls = own.accumulator("calls");
  const frame = own
    .range(0, 10, 2)
    .map((id) => (calls.add(), { id }))
    .toDF("id int")
    .filter("id > 1");
  const totals = [];
  const act = async (each) => totals.push([(await each.collect()).length, calls.value]);
  await act(frame);
  await act(frame.persist());
  await act(frame.filter(frame.col("id").gt(7)));
  await act(frame.unpersist());
  expect(totals).toEqual([
    [8, 10],
    [8, 20],
    [2, 20],
    [8, 30],
  ]);
});

test("a sorted DataFrame is written in order", async () => {
  const folder = join(project(), "out");
  await fw
    .range(0, 300, 3)
    .toDF(["n"])
    .orderBy(col("n").desc())
    .select(col("n").plus(1).as("m"))
    .write.csv(folder);
  expect((await fw.read.csv(folder).collect()).map(({ m }) => m)).toEqual(range(300).map((n) => 300 - n));
});

test("a late value widens its column under the steps that were bound before", async () => {
  const folder = project({ "a.csv": `v\n${"1\n".repeat(700_000)}2.5\n` });
  const frame = fw.read.csv(join(folder, "a.csv")).select(col("v").cast("long").as("whole"), "v");
  expect(await frame.filter("v > 1").collect()).toEqual([{ whole: 2, v: 2.5 }]);
});

test("views and tables are listed and dropped", async () => {
  const own = await open();
  const frame = own.sql("SELECT $n AS n", { n: 1 });
  frame.createTempView("Seen");
  await frame.write.saveAsTable("kept");
  const made = own.table("seen");
  expect(() => frame.createTempView("seen")).toThrow("There is already a view seen");
  expect([own.listViews(), await own.listTables()]).toEqual([["Seen"], ["kept"]]);
  expect(await Promise.all(["seen", "KEPT", "other"].map((name) => own.tableExists(name)))).toEqual([
    true,
    true,
    false,
  ]);
  expect([
    own.dropTempView("seen"),
    own.dropTempView("seen"),
    await own.dropTable("kept"),
    await own.dropTable("kept"),
  ]).toEqual([true, false, true, false]);
  expect([own.listViews(), await own.listTables(), await made.collect()]).toEqual([[], [], [{ n: 1 }]]);
});

test("a worker runs a top level that builds columns, and loads no DuckDB for it", async () => {
  const cwd = project({
    "job.ts": `
      import { avg, col, job, lag, Window } from "fanwise";
      import picomatch from "picomatch";
      const w = Window.partitionBy("id").orderBy(col("ts").desc()).rowsBetween(Window.unboundedPreceding, 0);
      const columns = [avg("v").over(w).as("mean"), lag("v").over(w)];
      export default job(async (fw) => {
        const loaded = () => process.report.getReport().sharedObjects.some((path) => /duckdb/.test(path));
        const seen = await fw.parallelize(["a.ts"]).map((name) => [picomatch("*.ts")(name), loaded()]).collect();
        return [seen, await fw.createDataFrame([{ id: 1, ts: 1, v: 4 }]).select(columns[0]).collect()];
      });`,
  });
  const { result, stderr } = await fanwiseRun(["job.ts"], { cwd: linkPackages(cwd, "picomatch") });
  expect(result, stderr).toEqual([[[true, false]], [{ mean: 4 }]]);
});

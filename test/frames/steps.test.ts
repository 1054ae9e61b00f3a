/** What Spark's fixtures cannot show: SQL inside steps, odd names, long chains, samples and partitions. */
import {
  avg,
  broadcast,
  col,
  count,
  explode,
  expr,
  lit,
  monotonically_increasing_id,
  rand,
  randn,
  round,
  rowNumber,
  row_number,
  stddev,
  struct,
  sum,
  Window,
} from "fanwise";
import { describe, expect, test } from "vitest";
import { range } from "../api/support.ts";
import { inAnyOrder, openTables, TABLES, valuesOf } from "./support.ts";

const { fw, staff, depts, t } = await openTables();
const people = TABLES.staff.rows;
const ids = async (frame) => (await frame.collect()).map(({ id }) => id);
const sortedIds = async (frame) => (await ids(frame)).sort((a, b) => a - b);
const numbers = (length, partitions = 4) => fw.range(0, length, partitions).toDF("id BIGINT");

describe("columns of the same name", () => {
  const pairs = people
    .filter(({ boss }) => people[boss - 1])
    .map(({ name, boss }) => [name, people[boss - 1].name]);

  test("col tells the sides of a self-join apart", async () => {
    const [a, b] = [staff.as("a"), staff.as("b")];
    const aliased = a
      .join(b, a.col("boss").eq(b.col("id")))
      .filter("true")
      .select(a.col("name"), b.col("name"));
    const bosses = staff.filter("id > 0");
    const derived = staff
      .join(bosses, staff.col("boss").eq(bosses.col("id")))
      .select(staff.col("name"), bosses.col("name"));
    expect(inAnyOrder(await valuesOf(aliased))).toEqual(inAnyOrder(pairs));
    expect(inAnyOrder(await valuesOf(derived))).toEqual(inAnyOrder(pairs));
  });

  test("a string is a name if a side has it, and otherwise SQL", async () => {
    const joined = staff.as("a").join(staff.as("b"), "a.boss = b.id").repartition(2, "b.id").cache();
    expect(inAnyOrder(await valuesOf(joined.select("a.name", "b.name")))).toEqual(inAnyOrder(pairs));
    const spaced = fw.createDataFrame([{ "a = b": 1 }]);
    expect(await spaced.join(spaced, "a = b").collect()).toEqual([{ "a = b": 1 }]);
  });

  test("col with a star gives one side, with its own join key", async () => {
    const rows = await staff
      .filter("id IN (1, 7)")
      .join(depts, "dept", "left")
      .orderBy("id")
      .select(depts.col("*"))
      .collect();
    expect(rows).toEqual([TABLES.depts.rows[0], { floor: null, dept: null, name: null }]);
  });

  test("a table's name is its alias", async () => {
    staff.createOrReplaceTempView("people");
    expect(await sortedIds(fw.table("people").filter("people.boss = 4").select("people.id"))).toEqual([5, 6]);
  });
});

describe("SQL in a step", () => {
  test("sees the new column of a name, also in a lambda or a subquery", async () => {
    depts.createOrReplaceTempView("d");
    const moved = staff.withColumn("id", col("id").plus(3)).as("s");
    expect(await sortedIds(moved.filter("id IN (SELECT floor FROM d)"))).toEqual([4, 5]);
    expect(await sortedIds(moved.filter("EXISTS (SELECT 1 FROM d WHERE floor = id)"))).toEqual([4, 5]);
    const correlated = "EXISTS (SELECT 1 FROM d WHERE d.dept = s.dept AND floor = 2)";
    expect(await sortedIds(moved.filter(correlated))).toEqual([7, 8]);
    const lambda = moved
      .orderBy("id")
      .selectExpr("list_transform([1], lambda id: id + s.id) AS x", "name.upper() AS y");
    expect(await lambda.first()).toEqual({ x: [5], y: "ADA" });
    expect(await moved.orderBy("id").selectExpr("struct_pack(id) AS s").first()).toEqual({ s: { id: 4 } });
    const joined = moved.join(depts.as("e"), "list_contains(list_transform([0], lambda x: x + id), e.floor)");
    expect(await sortedIds(joined)).toEqual([4, 5]);
  });

  test("stars see only the columns that are left, and keep the order", async () => {
    const few = staff
      .orderBy(col("id").desc())
      .select("name", "year", "boss")
      .withColumn("year", col("year").minus(2000));
    expect(await few.selectExpr("* EXCLUDE (name)").first()).toEqual({ year: 24, boss: 2 });
    expect(await few.selectExpr("COLUMNS('^[yb]') + 1").first()).toEqual({ year: 25, boss: 3 });
    expect(await few.selectExpr("max(COLUMNS(*))").collect()).toEqual([{ name: "Gus", year: 24, boss: 9 }]);
    expect(await few.filter("COLUMNS(*) IS NOT NULL").count()).toBe(6);
    expect(await t.filter("id = 1").selectExpr("unnest(p)", "id").collect()).toEqual([
      { u: 1, v: "one", id: 1 },
    ]);
  });

  test("sees the views as they were at the call", async () => {
    staff.createOrReplaceTempView("v");
    const bosses = staff.filter("id IN (SELECT boss FROM v)");
    bosses.createOrReplaceTempView("v");
    expect(await sortedIds(fw.table("v"))).toEqual([1, 2, 4]);
  });

  test("may ask for the date, and name a field", async () => {
    expect(await sortedIds(t.filter("d < current_date AND p.u > 0"))).toEqual([1, 5]);
  });
});

describe("odd text", () => {
  const NAMES = [
    'a"b',
    "it's",
    "x.y",
    "two words",
    "a`b",
    "SELECT",
    "*",
    "é€",
    "$0 $& $1",
    "1); DROP TABLE t; --",
    "__proto__",
    "a#1",
  ];

  test("stays a name or a value", async () => {
    const frame = fw.createDataFrame([NAMES], NAMES).as('o"d d');
    const values = NAMES.filter((name) => name !== "*");
    const tested = values.reduce(
      (each, name) => each.filter(col(name).eq(name)).withColumn(name, col(name).cast("string")),
      frame,
    );
    const grouped = tested
      .orderBy(values)
      .join(frame, NAMES)
      .repartition(2, values)
      .groupBy(values)
      .agg(count().as("n"));
    expect(Object.entries(await grouped.first())).toEqual([...values.map((name) => [name, name]), ["n", 1]]);
    expect(await valuesOf(frame.select('o"d d.x.y', "`x.y`", "`a``b`", "`*`"))).toEqual([
      ["x.y", "x.y", "a`b", "*"],
    ]);
    expect(await frame.select(struct('a"b').getField('a"b').as("it's")).collect()).toEqual([
      { "it's": 'a"b' },
    ]);
  });

  test("a name with a dot comes before a struct's field", async () => {
    const frame = fw.createDataFrame([{ p: { u: 1 }, "p.u": 2 }]);
    expect(await valuesOf(frame.select("p.u", "`p`.`u`"))).toEqual([[2, 1]]);
  });

  test("values of a pivot become names", async () => {
    const frame = fw.createDataFrame(NAMES.slice(0, 3).map((key, at) => ({ key, at })));
    expect(await frame.groupBy().pivot("key").sum("at").collect()).toEqual([
      { 'a"b': 0, "it's": 1, "x.y": 2 },
    ]);
  });

  test("a value is taken as it was at the call", async () => {
    const list = [1];
    const frame = staff.select(lit(list).as("list"));
    list.push(2);
    expect(await frame.first()).toEqual({ list: [1] });
  });
});

describe("long chains", () => {
  test("200 new columns, each from the one before", async () => {
    const frame = range(200).reduce(
      (each, at) => each.withColumn(`c${at + 1}`, col(`c${at}`).plus(1)),
      numbers(3, 1).toDF("c0"),
    );
    expect((await valuesOf(frame.orderBy("c0")))[2]).toEqual(range(201).map((at) => at + 2));
  });

  test("200 steps that change and filter one column", async () => {
    const step = (frame) => frame.withColumn("id", col("id").plus(1.5).cast("long")).filter("id > 0");
    expect(await sortedIds(range(100).reduce(step, numbers(3, 1)))).toEqual([100, 101, 102]);
  });

  test("1,100 conditions, and 20 unions", async () => {
    const any = range(1100)
      .map((at) => col("id").eq(at * 2))
      .reduce((a, b) => a.or(b));
    expect(await sortedIds(staff.filter(any))).toEqual([2, 4, 6, 8]);
    const one = fw.sql("SELECT 1 AS id");
    const all = range(20)
      .map((at) => one.select(col("id").plus(at).as("id")))
      .reduce((a, b) => a.union(b));
    expect(await all.agg(sum("id").as("id")).collect()).toEqual([{ id: 210 }]);
  });
});

describe("order", () => {
  const sorted = numbers(500).orderBy(col("id").mod(7).desc(), "id");
  const expected = range(500).sort((a, b) => (b % 7) - (a % 7) || a - b);

  test("lasts through later steps", async () => {
    const later = sorted
      .withColumn("n", count().over(Window.partitionBy(col("id").mod(5))))
      .filter("id % 2 = 0")
      .select("id");
    expect(await ids(later)).toEqual(expected.filter((id) => id % 2 === 0));
    expect(await ids(sorted.offset(90).limit(200).offset(1))).toEqual(expected.slice(91, 290));
    expect(await ids(sorted.coalesce(1).select("id"))).toEqual(expected);
    expect(await ids(sorted.select("id").cache().filter("id >= 0"))).toEqual(expected);
    expect(await ids(sorted.toDataset())).toEqual(expected);
    expect(await ids(sorted.select(explode(expr("[id, -1]")).as("id")))).toEqual(
      expected.flatMap((id) => [id, -1]),
    );
    const seen = [];
    for await (const { id } of sorted.toLocalIterator()) seen.push(id);
    expect(seen).toEqual(expected);
  });

  test("lasts through a window that has random keys", async () => {
    const shuffled = Window.partitionBy(col("id").mod(5)).orderBy(rand().desc());
    const dealt = count().over(Window.partitionBy(expr("random() < 0.5")));
    const rows = await sorted
      .withColumn("n", rowNumber().over(shuffled))
      .select("*", expr("id + 1 AS next"), rowNumber().over(shuffled).as("again"), dealt.as("size"))
      .collect();
    expect(Object.keys(rows[0])).toEqual(["id", "n", "next", "again", "size"]);
    expect(rows.map(({ id }) => id)).toEqual(expected);
    const places = (name) => rows.filter(({ id }) => id % 5 === 0).map((row) => row[name]);
    expect(places("n").sort((a, b) => a - b)).toEqual(range(100).map((at) => at + 1));
    expect(places("n")).not.toEqual(places("again"));
    expect(rows.reduce((total, { size }) => total + 1 / size, 0)).toBeCloseTo(2);
  });

  test("numbers the rows, under either spelling", async () => {
    const ranked = sorted.select(monotonically_increasing_id(), rowNumber().over(Window.orderBy("id")));
    expect(await valuesOf(ranked)).toEqual(expected.map((id, at) => [at, id + 1]));
    expect(rowNumber).toBe(row_number);
  });

  test("within partitions, by an expression", async () => {
    const frame = numbers(40).repartition(3, col("id").mod(3)).sortWithinPartitions(col("id").negate());
    const parts = (await frame.toDataset().glom().collect()).map((rows) => rows.map(({ id }) => id));
    expect([await frame.columns(), await frame.getNumPartitions(), parts.flat().length]).toEqual([
      ["id"],
      3,
      40,
    ]);
    for (const part of parts) expect(part).toEqual(part.toSorted((a, b) => b - a));
    for (const rest of range(3))
      expect(parts.filter((part) => part.some((id) => id % 3 === rest))).toHaveLength(1);
  });
});

describe("chance", () => {
  test("a sample is the same in every action, whatever the partitions", async () => {
    const drawn = await sortedIds(numbers(4000).sample(0.25, 7));
    expect(await sortedIds(numbers(4000, 1).sample(false, 0.25, 7))).toEqual(drawn);
    expect(await sortedIds(numbers(4000).sample(0.25, 8))).not.toEqual(drawn);
    expect(Math.abs(drawn.length - 1000)).toBeLessThan(110);
    const unseeded = numbers(400).sample(0.5);
    expect(await unseeded.count()).toBe((await unseeded.collect()).length);
  });

  test("equal rows are drawn one by one", async () => {
    const same = numbers(4000).select(lit(1));
    expect(Math.abs((await same.sample(0.25, 1).count()) - 1000)).toBeLessThan(110);
    expect(Math.abs((await same.sample(true, 2, 1).count()) - 8000)).toBeLessThan(360);
    expect([await same.sample(true, 0).count(), await same.sample(1).count()]).toEqual([0, 4000]);
  });

  test("randomSplit gives each row to one part", async () => {
    const parts = await Promise.all(numbers(1000).randomSplit([4, 1], 3).map(ids));
    expect(parts.flat().sort((a, b) => a - b)).toEqual(range(1000));
    expect(Math.abs(parts[1].length - 200)).toBeLessThan(50);
  });

  test("a function draws its argument once", async () => {
    const twice = numbers(50).withColumn("r", rand()).select("r", col("r").as("again"));
    for (const { r, again } of await twice.collect()) expect(again).toBe(r);
    const digits = await ids(numbers(500).select(round(rand().multiply(2)).as("id")));
    expect(inAnyOrder([...new Set(digits)])).toEqual([0, 1, 2]);
    const [[even, mean, deviation]] = await valuesOf(
      numbers(4000).agg(avg(rand(1)), avg(randn(1)), stddev(randn(1))),
    );
    for (const error of [even - 0.5, mean, deviation - 1]) expect(Math.abs(error)).toBeLessThan(0.05);
  });
});

test("an alias may change only the case of a name, and an empty text still names its column", async () => {
  const frame = staff.filter("id = 1").select("id", lit("")).withColumnRenamed("id", "ID");
  expect(await frame.collect()).toEqual([{ ID: 1, "''": "" }]);
  expect(await frame.drop(staff.col("id")).columns()).toEqual(["ID", "''"]);
});

describe("where Spark 4 fails", () => {
  test("a range over dates counts days", async () => {
    const days = t.filter("d IS NOT NULL").orderBy("d");
    const near = count().over(Window.orderBy("d").rangeBetween(-30, 0));
    expect((await valuesOf(days.select(near))).flat()).toEqual([1, 1, 1, 2]);
  });

  test("a division by zero and an index past the end give null", async () => {
    const frame = t
      .filter("id = 3")
      .select(col("id").divide(col("i")), col("id").mod(0), col("a").getItem(0), col("b").getItem(-1));
    expect(await valuesOf(frame)).toEqual([[null, null, null, null]]);
  });
});

test("a broadcast side is not shuffled by key", async () => {
  const [plain, hinted] = [depts, broadcast(depts)].map((side) => staff.join(side, "dept"));
  expect(await hinted.explain()).toContain("broadcast");
  expect(inAnyOrder(await hinted.collect())).toEqual(inAnyOrder(await plain.collect()));
});

test.each([
  ["repartition", (frame) => frame.repartition(3)],
  ["repartition by it", (frame) => frame.repartition(3, "s").coalesce(2)],
  ["persist", (frame) => frame.persist()],
])("a column keeps its collation through %s", async (_, step) => {
  const frame = fw.sql(
    "SELECT n, s COLLATE nocase AS s FROM (VALUES (1, 'a'), (2, 'A'), (4, 'b')) AS t(n, s)",
  );
  const sums = step(frame).groupBy("s").agg(sum("n").as("n")).select("n").orderBy("n");
  expect(await sums.collect()).toEqual([{ n: 3 }, { n: 4 }]);
  expect(await step(frame).filter("s = 'A'").count()).toBe(2);
});

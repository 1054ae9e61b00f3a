import * as f from "fanwise";
import { col, Window } from "fanwise";
import { run } from "fanwise/testing";
import { expect, test } from "vitest";
import { failureOf, open } from "../api/support.ts";
import { fanwiseRun, project } from "../support/cli.ts";
import { openTables } from "./support.ts";

const { fw, staff, depts, t } = await openTables();

test.each([
  [() => staff.select(), "select needs at least one column"],
  [() => staff.select(1), "select needs a column or its name (for a constant, use lit), but got 1"],
  [() => staff.select(col("id").desc()), "without asc() or desc(), which only sorts take"],
  [() => staff.withColumn("a", 5), "for a constant, use lit"],
  [() => staff.filter((row) => row.id > 1), "For a function, use toDataset().filter"],
  [() => staff.filter(col("id") === 1), "JavaScript's === does not make one"],
  [() => staff.filter(col("id") > 1), "JavaScript's operators do not work on the column id"],
  [() => col("id").eq(undefined), "eq needs a column or a value (null for no value), but got undefined"],
  [() => col("id").gt(1).and("pay > 1"), 'and needs a condition, such as col("a").gt(1) or expr("a > 1")'],
  [() => col("id").otherwise(1), "otherwise needs to follow when()"],
  [() => col("id").over(Window.orderBy("id")), "over needs to follow an aggregate or window function"],
  [() => f.lag("id").over(Window.partitionBy("dept")), "needs a window with an order"],
  [() => Window.rowsBetween(1, -1), "the first no greater than the second"],
  [() => f.upper("a", "b"), "upper needs at most 1 arguments"],
  [() => f.date_format("d", "YYYY-MM-DD"), "a pattern without YYYY"],
  [() => f.to_date("d", "%Y-%m-%d"), "a pattern of Spark's"],
  [() => f.date_trunc("d", "month"), "for the unit, but got 'd'"],
  [() => staff.limit(-1), "limit needs a whole number of at least 0"],
  [() => staff.join(depts, "dept", "sideways"), "one of inner, left, right, full, semi, anti and cross"],
  [() => staff.join(fw.range(0, 1)), "join needs a DataFrame, but got Dataset"],
  [() => staff.repartition(0), "repartition needs a positive whole number of partitions"],
  [() => staff.sample(2), "a fraction from 0 to 1"],
  [() => staff.groupBy("dept").agg({ pay: "total" }), 'the name of an aggregate, such as "sum", for pay'],
  [() => staff.na.replace({ 60: 61 }), "for numbers use a Map"],
  [() => staff.na.drop("pay"), "give columns in an array"],
  [() => fw.read.csv("a.csv", "b.csv"), "several paths go in an array"],
  [() => [1].map(staff.limit), "limit was called apart from its DataFrame"],
])("%s is refused at the call", (call, message) => {
  expect(call).toThrow(message);
  expect(call).toThrow(expect.objectContaining({ code: "BAD_ARGUMENT" }));
});

test.each([
  [() => staff.select("nme"), "select", '"nme" not found. The columns are id, name, dept, boss, pay, year.'],
  [() => staff.select("id + 1"), "select", "Here a string is a name. For SQL, use expr()."],
  [() => staff.select("id").select("name"), "select", '"name" not found. The columns are id.'],
  [() => staff.filter('dept = "lab"'), "filter", "In SQL, text goes in single quotes"],
  [() => staff.filter("id > 1; SELECT 1"), "filter", "id > 1; SELECT 1"],
  [() => staff.filter("id > 1 pay"), "filter", "Is an operator missing?"],
  [() => staff.filter("id"), "filter", "The condition id is INTEGER, not true or false"],
  [() => staff.filter(f.sum("id").gt(1)), "filter", "cannot contain aggregates"],
  [() => staff.withColumn("total", f.sum("id")), "withColumn", "GROUP BY"],
  [() => staff.groupBy("dept").agg(col("id")), "agg", "GROUP BY"],
  [() => staff.select(f.row_number()), "select", "row_number needs a window"],
  [() => staff.select(col("id").cast("int); --")), "select", "Expected a type"],
  [() => staff.select("id.x"), "select", "id is INTEGER, and so has no field x"],
  [() => staff.select(f.explode("name")), "select", "explode needs an array or a map, but name is VARCHAR"],
  [() => t.select(f.explode("a"), f.explode("b")), "select", "cannot be in one step"],
  [() => t.withColumn("x", f.posexplode("a")), "withColumn", "gives 2 columns where one is needed"],
  [() => staff.toDF("a"), "toDF", "There are 1 new names (a) for 6 columns"],
  [() => staff.select(depts.col("floor")), "select", "from a DataFrame that is not among the inputs"],
  [
    () => staff.select("dept").distinct().join(depts, "dept").select(staff.col("name")),
    "select",
    "has left it behind",
  ],
  [() => staff.join(depts, "floor"), "join", '"floor" not found. The columns are id,'],
  [() => staff.join(depts, "dept").select("name"), "select", "The column name is ambiguous"],
  [() => staff.as("s").join(depts.as("d"), "dept").filter("name = 'x'"), "filter", "Write s.name or d.name."],
  [
    () => staff.join(staff, staff.col("id").eq(staff.col("boss"))),
    "join",
    "Give each side of the join an alias",
  ],
  [() => staff.union(depts), "union", "one side has 6 (id, name, dept, boss, pay, year) and the other 3"],
  [() => staff.unionByName(depts), "unionByName", "allowMissingColumns"],
  [() => staff.na.fill({ nothing: 1 }), "na.fill", '"nothing" not found'],
])("%s fails in an action, and names its own line", async (make, step, message) => {
  const error = await failureOf(make().limit(1).collect());
  expect(error.message).toContain(message);
  expect(error.message.match(/\n {2}in .*/g)).toEqual([
    expect.stringMatching(`in ${step} at test/frames/mistakes.test.ts:\\d+:\\d+$`),
  ]);
});

test("text with a fraction is not rounded to an integer", async () => {
  const frame = fw.createDataFrame([{ text: "1.5" }]).select(col("text").cast("int"));
  await expect(frame.collect()).rejects.toThrow("'1.5' is not a whole number. Cast it to double first");
});

test("a DataFrame stays in its run and on the driver", async () => {
  const [other, column] = [await open(), col("id")];
  expect(() => staff.union(other.sql("SELECT 1"))).toThrow("a DataFrame of another run");
  expect(() => fw.range(0, 1).map(() => staff.count())).toThrow(
    /`staff` .*, which is a DataFrame and cannot travel to a task. Use a join/,
  );
  expect(() => fw.range(0, 1).map(() => column)).toThrow("is a DataFrame's column");
  expect(() => fw.range(0, 1).map((n) => f.round(n))).toThrow("Call it in select or withColumn");
  expect(() => JSON.stringify(staff)).toThrow("A DataFrame is only a plan");
  await expect(run((own) => own.sql("SELECT 1"))).rejects.toThrow("The job returned a DataFrame");
});

test("the command line names the line of the step at fault, once", async () => {
  const cwd = project({
    "job.ts": `import { job } from "fanwise";
      export default job(async (fw) => {
        const frame = fw.sql("SELECT 1 AS a").select("b");
        return frame.collect();
      });`,
  });
  const { code, report } = await fanwiseRun(["job.ts"], { cwd });
  expect([code, report.error.message]).toEqual([
    1,
    expect.stringMatching(/The columns are a\.\n {2}in select at job.ts:3:\d+$/),
  ]);
});

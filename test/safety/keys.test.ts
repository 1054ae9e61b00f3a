import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "fanwise/testing";
import { afterAll, expect, test } from "vitest";
import { readSettings, writeSettings } from "../../core/triggers/settings.ts";
import { parseArgs } from "../../driver/cli/running.ts";
import { col, listRuns, struct, sum } from "../../driver/index.ts";
import { readReport } from "../../driver/report/read.ts";
import { resultAsJson } from "../../driver/runs/result.ts";
import { failureOf, open } from "../api/support.ts";
import { expectSame, fault } from "../core/support.ts";
import { Site } from "../journal/site.ts";
import { jobProject, project } from "../support/cli.ts";

const NAMES = ["__proto__", "constructor", "toString"];
const objectOf = (make) => Object.fromEntries(NAMES.map((name, at) => [name, make(at, name)]));
const ROW = objectOf((at) => at + 1);

const inherited = Object.getOwnPropertyDescriptors(Object.prototype);
afterAll(() => expectSame(Object.getOwnPropertyDescriptors(Object.prototype), inherited));

test("as keys, and as fields of keys, records and captured values", async () => {
  const fw = await open({ spillAfterBytes: 1 });
  const words = fw.parallelize([...NAMES, ...NAMES], 2);
  const twice = new Map(NAMES.map((name) => [name, 2]));
  const pairs = words.map((name) => [name, 1]).reduceByKey((a, b) => a + b);
  for (const counts of [await words.countByValue(), await pairs.collectAsMap()])
    expect(counts).toEqual(twice);
  expect(await pairs.join(pairs).lookup("__proto__")).toEqual([[2, 2]]);

  const keys = [{}, ...NAMES.flatMap((name) => [{ [name]: 1 }, { [name]: { a: 2 } }])];
  const distinct = await fw
    .parallelize([...keys, ...keys], 3)
    .distinct(2)
    .collect();
  expect(distinct.map((key) => JSON.stringify(key)).sort()).toEqual(
    keys.map((key) => JSON.stringify(key)).sort(),
  );

  const [captured, shared] = [ROW, fw.broadcast(ROW)];
  const seen = words.map((name) => [captured[name], shared.value[name], captured.__proto__]);
  expect(await seen.take(3)).toEqual([1, 2, 3].map((value) => [value, value, 1]));
  const zeros = words
    .keyBy(() => 0)
    .aggregateByKey(
      ROW,
      (zero) => zero,
      (zero) => zero,
    );
  expectSame(await zeros.collect(), [[0, ROW]]);
});

test("in files of records, and in a job's result", async () => {
  const [fw, out] = [await open(), project()];
  const records = Array(5).fill(objectOf(() => ({ ...ROW, big: 2n ** 60n })));
  await fw.parallelize(records, 1).saveAsJsonLines(join(out, "json"));
  await fw.parallelize(records, 1).saveAsObjectFile(join(out, "objects"));
  expectSame(await fw.jsonLines(join(out, "json")).collect(), records);
  expectSame(await fw.objectFile(join(out, "objects")).collect(), records);
  expect(resultAsJson(ROW)).toBe('{"__proto__":1,"constructor":2,"toString":3}');
});

test("as headers, keys of JSON, columns, fields of structs, folders, parameters, views and tables", async () => {
  const folder = project({ "a.csv": `${NAMES}\n1,2,3\n`, "a.json": `${JSON.stringify(ROW)}\n` });
  const fw = await open();
  const frame = fw.read.csv(join(folder, "a.csv"));
  const schema = objectOf(() => "INTEGER");
  for (const format of ["parquet", "csv", "json"])
    await frame.write.partitionBy("constructor", "__proto__")[format](join(folder, format));
  frame.createOrReplaceTempView("__proto__");
  await frame.write.saveAsTable("constructor");
  await frame.write.saveAsTable("__proto__");
  expect(await fw.listTables()).toEqual(["__proto__", "constructor"]);
  const ways = [
    frame,
    fw.read.csv(join(folder, "a.csv"), { schema }),
    fw.read.json(join(folder, "a.json")),
    fw.read.json(join(folder, "a.json"), { schema }),
    ...["parquet", "csv", "json"].map((format) => fw.read[format](join(folder, format))),
    fw.parallelize([ROW]).toDF(),
    frame.toDataset().repartition(2).toDF(schema),
    frame.groupBy("__proto__", "constructor").agg(sum("toString").as("toString")),
    frame.join(frame, NAMES).withColumns(objectOf((_, name) => col(name))),
    frame.withColumnsRenamed({ ["__proto__"]: "a" }).withColumnsRenamed({ a: "__proto__" }),
    fw.parallelize([{}]).toDF(schema).na.fill(ROW),
    fw.sql(`SELECT ${NAMES.map((name) => `$${name} AS "${name}"`)}`, ROW),
    fw.sql("FROM __proto__ NATURAL JOIN constructor"),
  ];
  for (const [at, way] of ways.entries()) expectSame([at, await way.collect()], [at, [ROW]]);
  const nested = frame.select(struct(...NAMES).as("__proto__"));
  expectSame(await nested.toDataset().toDF().collect(), [{ ["__proto__"]: ROW }]);
  expect(await failureOf(() => fw.sql("SELECT $constructor", {}).collect())).toMatchObject({
    name: "FanwiseError",
    message: expect.stringContaining("constructor"),
  });
  expect(await failureOf(() => fw.table("toString").count())).toEqual(fault("SQL_ERROR", "no view or table"));
});

test.each(NAMES)("%s is an unknown option, and an unknown value of one", async (name) => {
  const [fw, folder] = [await open(), project({ "a.csv": "a\n1\n" })];
  const [csv, out, frame] = [join(folder, "a.csv"), join(folder, "out"), fw.sql("SELECT 1 AS a")];
  const uses = [
    ...[{ [name]: {} }, { backend: name }].map((options) => () => open(options)),
    () => fw.range(0, 1).withOptions({ [name]: 1 }),
    ...[{ [name]: 1 }, { encoding: name }].map((options) => () => fw.textFile(csv, options).count()),
    ...[{ [name]: 1 }, { mode: name }, { compression: name }].flatMap((options) => [
      () => fw.range(0, 1).saveAsTextFile(out, options),
      () => fw.parallelize([[1, 1]]).saveAsSequenceFile(out, options),
      () => frame.write.csv(out, options),
    ]),
    ...[{ [name]: 1 }, { encoding: name }, { badRows: name }, { schema: { a: name } }].map(
      (options) => () => fw.read.csv(csv, options).collect(),
    ),
    () => fw.read.format(name).load(csv).count(),
    () => frame.write.format(name),
    () => frame.join(frame, "a", name).count(),
    () => frame.groupBy().agg({ a: name }).collect(),
    () => frame.select(col("a").cast(name)).collect(),
    () => fw.sql(`FROM read_csv('${csv}', "${name}" = 1)`).collect(),
  ];
  for (const use of uses) {
    const { code, message } = await failureOf(use);
    expect([code, message], String(use)).toEqual([
      expect.stringMatching(/^(BAD_|SQL_)/),
      expect.stringMatching(new RegExp(name, "i")),
    ]);
    expect(message).not.toMatch(/native code|\[object Object\]/);
  }
});

test("as args, in the record, the report and the page", async () => {
  const args = parseArgs(
    NAMES.map((name) => `${name}=${name}!`),
    "",
    "",
  );
  expectSame(
    args,
    objectOf((_, name) => `${name}!`),
  );
  expectSame(readSettings(writeSettings({ args }, () => false).json, {}), { args });
  const cwd = jobProject(`return fw.parallelize(Object.keys(args), 1).map((name) => args[name]).collect();`);
  const [store, page, file] = ["store", "report.html", "report.json"].map((name) => join(cwd, name));
  for (const report of [page, file])
    expect((await run(join(cwd, "job.ts"), { args, store, report })).result).toEqual(Object.values(args));
  expectSame([(await listRuns({ store }))[0].args, readReport(file).args], [args, args]);
  const [, embedded] = /<script[^>]+type="application\/json"[^>]*>(.*?)<\/script>/s.exec(
    readFileSync(page, "utf8"),
  );
  expect(embedded).toContain(JSON.stringify(args));
});

test("as names of accumulators and of once, also for a later driver", async () => {
  const site = new Site();
  let [made, isFirst] = [0, true];
  async function body(fw) {
    const [values, totals] = [
      NAMES.map((name) => fw.once(name, () => ++made)),
      NAMES.map((name) => fw.accumulator(name)),
    ];
    await fw.range(0, 2, 2).foreach(() => totals.forEach((total, at) => total.add(at + 1)));
    if (isFirst) throw new Error("The first driver stops.");
    return [values, totals.map(({ value }) => value)];
  }
  await site.drive(body);
  isFirst = false;
  expect((await site.resume(body)).result).toEqual([
    [1, 2, 3],
    [2, 4, 6],
  ]);
});

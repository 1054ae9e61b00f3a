import { afterAll, expect, test } from "vitest";
import { connect } from "fanwise/testing";

const fw = await connect();
afterAll(() => fw.close());

/** Each record has a task of its own, so no task sees them all. */
const frameOf = (records) => fw.parallelize(records, Math.max(1, records.length)).toDF();
const schemaOf = async (frame) =>
  (await frame.schema()).map(({ name, type }) => `${name} ${type}`).join(", ");

test("columns hold every record, whichever task saw it", async () => {
  const when = new Date(1234);
  const frame = frameOf([
    { n: 1, x: 1, big: 1, none: null, list: [], deep: { a: true } },
    {
      n: 2,
      x: 0.5,
      big: 2n ** 64n,
      list: [[1], null],
      deep: { b: when },
      late: new Map([["k", new Uint8Array([1])]]),
    },
  ]);
  expect(await schemaOf(frame)).toBe(
    "n BIGINT, x DOUBLE, big HUGEINT, none VARCHAR, list BIGINT[][], deep STRUCT(a BOOLEAN, b TIMESTAMP), late MAP(VARCHAR, BLOB)",
  );
  expect(await frame.collect({ exact: true })).toEqual([
    { n: 1n, x: 1, big: 1n, none: null, list: [], deep: { a: true, b: null }, late: null },
    {
      n: 2n,
      x: 0.5,
      big: 2n ** 64n,
      none: null,
      list: [[1n], null],
      deep: { a: null, b: when },
      late: new Map([["k", new Uint8Array([1])]]),
    },
  ]);
});

test("a fraction at the very end widens its column", async () => {
  const frame = fw
    .range(0, 30_001, 2)
    .map((n) => ({ v: n < 30_000 ? 1 : 1.5 }))
    .toDF();
  frame.createOrReplaceTempView("late");
  expect(await fw.sql("SELECT sum(v) AS s FROM late").collect()).toEqual([{ s: 30_001.5 }]);
});

test("plain values, pairs, joins and groups become rows", async () => {
  expect(await frameOf(["a", null]).collect()).toEqual([{ value: "a" }, { value: null }]);
  const [left, right] = [fw.parallelize([["k", 1]]), fw.parallelize([["k", "x"]])];
  expect(await left.join(right).toDF().collect()).toEqual([{ _1: "k", _2: { _1: 1, _2: "x" } }]);
  expect(await left.groupByKey().toDF().collect()).toEqual([{ _1: "k", _2: [1] }]);
  const vectors = fw.parallelize([new Float64Array([1, 0.5])]);
  expect(await vectors.toDF().collect()).toEqual([{ _1: 1, _2: 0.5 }]);
  expect(await vectors.toDF("v DOUBLE[]").collect()).toEqual([{ v: [1, 0.5] }]);
});

test("any key is a column, and a class's fields are too", async () => {
  const record = JSON.parse(`{"__proto__": {"__proto__": 1}, "a\\"'); --": 2, "constructor": 3}`);
  expect(JSON.stringify(await frameOf([record]).collect())).toBe(JSON.stringify([record]));
  class Point {
    x = 1;
  }
  expect(await frameOf([new Point()]).collect()).toEqual([{ x: 1 }]);
});

test.each([
  [[{ a: { b: 1 } }, { a: { b: "x" } }], "The column a.b holds both 1 and 'x'"],
  [[{ a: 0.5 }, { a: 2n ** 60n + 1n }], "The column a holds both 0.5 and 1152921504606846977n"],
  [[{ id: 1 }, { ID: 1 }], "The keys id and ID are one name"],
  [[{ a: 1 }, [1]], "holds both { a: 1 } and [ 1 ]"],
  [[{ a: /x/ }], "The column a holds /x/"],
  [[{ "": 1 }], "The key '' cannot be a name"],
  [[], "Give it a schema"],
])("%o is refused", (records, message) => expect(frameOf(records).collect()).rejects.toThrow(message));

test("keys without end and a cycle are refused", async () => {
  const dictionaries = fw.range(0, 5000, 1).map((n) => ({ counts: { [`word${n}`]: 1 } }));
  await expect(dictionaries.toDF().collect()).rejects.toThrow("more than 2000 different keys");
  const cycles = fw.range(0, 1).map(() => {
    const record = {};
    return Object.assign(record, { record });
  });
  await expect(cycles.toDF().collect()).rejects.toThrow("holds itself");
});

test("a record that does not fit a given schema fails the query", async () => {
  const frame = fw.parallelize([{ n: 1 }, { n: 1.5 }]).toDF("n int");
  await expect(frame.collect()).rejects.toThrow("The column n is INTEGER, which cannot hold 1.5");
});

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readRows } from "../../core/duck/rows.ts";
import { dateText, parseTimestamp, timestampText } from "../../core/sql/dates.ts";
import { ownDuck } from "./own-duck.ts";

const { duck, columnsOf, rowsOf, load } = await ownDuck();
const valueOf = async (sql, exact = false) => (await rowsOf(`SELECT ${sql} AS v`, exact))[0].v;

describe("rows", () => {
  test.each(
    [
      ["true", true],
      ["(-128)::TINYINT", -128],
      ["4294967295::UINTEGER", 4294967295],
      ["-9007199254740991", -9007199254740991, -9007199254740991n],
      ["9007199254740991::UBIGINT", 9007199254740991, 9007199254740991n],
      ["(-5)::HUGEINT", -5, -5n],
      ["5::UHUGEINT", 5, 5n],
      ["(-300)::BIGNUM", -300, -300n],
      ["-0.05", -0.05, "-0.05"],
      ["12345.60", 12345.6, "12345.60"],
      ["123456789012345.678", 123456789012345.67, "123456789012345.678"],
      ["0.1::DECIMAL(38,30)", 0.1, "0.100000000000000000000000000000"],
      ["7::DECIMAL(38,0)", 7, "7"],
      ["0.5::FLOAT", 0.5],
      ["'-inf'::DOUBLE", -Infinity],
      ["'nan'::DOUBLE", NaN],
      ["chr(65279) || 'a' || chr(0) || '😀'", "\ufeffa\0😀"],
      ["repeat('é', 5000)", "é".repeat(5000)],
      ["'\\xFF\\x00'::BLOB", new Uint8Array([255, 0])],
      ["DATE '0099-02-03'", "0099-02-03"],
      ["DATE '0044-03-15 (BC)'", "0044-03-15 (BC)"],
      ["DATE '-infinity'", "-infinity"],
      ["TIMESTAMP '1969-12-31 23:59:59.9995'", new Date(-1)],
      ["TIMESTAMP '9999-12-31 23:59:59.999999'", new Date("9999-12-31T23:59:59.999Z")],
      ["TIMESTAMPTZ '2024-01-01 09:00:00+09'", new Date("2024-01-01T00:00:00Z")],
      ["TIMESTAMP_S '2024-01-01 00:00:01'", new Date("2024-01-01T00:00:01Z")],
      ["TIMESTAMP_NS '2024-01-01 00:00:00.001999999'", new Date("2024-01-01T00:00:00.001Z")],
      ["TIMESTAMP 'infinity'", "infinity"],
      ["TIMESTAMP '290000-12-30 23:00:00.5'", "290000-12-30 23:00:00.5"],
      ["TIME '01:02:03.000004'", "01:02:03.000004"],
      ["INTERVAL '14 months -3 days 1 microsecond'", "1 year 2 months -3 days 00:00:00.000001"],
      ["'b'::ENUM('a', 'b')", "b"],
      ["'00000000-0000-0000-0000-00000000000a'::UUID", "00000000-0000-0000-0000-00000000000a"],
      [`'{"a": 1}'::JSON`, '{"a": 1}'],
      ["NULL", null],
      ["[[1::BIGINT, NULL], NULL, []]", [[1, null], null, []], [[1n, null], null, []]],
      ["['a', NULL]::VARCHAR[2]", ["a", null]],
      ["{a: [INTERVAL 1 DAY], b: NULL::STRUCT(c INT), d: {}}", { a: ["1 day"], b: null, d: {} }],
      ["(1, 'a')", [1, "a"]],
      ["MAP {2: {x: 1.5}}", new Map([[2, { x: 1.5 }]]), new Map([[2, { x: "1.5" }]])],
      ["union_value(b := 'x')::UNION(a INT, b VARCHAR)", "x"],
    ].map(([sql, plain, exact = plain]) => ({ sql, plain, exact })),
  )("$sql", async ({ sql, plain, exact }) => {
    expect(await valueOf(sql)).toStrictEqual(plain);
    expect(await valueOf(sql, true)).toStrictEqual(exact);
  });

  test.each([
    ["9007199254740992", 2n ** 53n],
    ["-9007199254740993", -(2n ** 53n) - 1n],
    ["18446744073709551615::UBIGINT", 2n ** 64n - 1n],
    ["18446744073709551617::HUGEINT", 2n ** 64n + 1n],
    ["'340282366920938463463374607431768211455'::UHUGEINT", 2n ** 128n - 1n],
    [`'${-(2n ** 200n)}'::BIGNUM`, -(2n ** 200n)],
    ["9007199254740993::DECIMAL(20,0)", "9007199254740993"],
    ["[{a: 9007199254740993}]", [{ a: 9007199254740993n }]],
  ])("%s would lose digits, unless exact", async (sql, exact) => {
    await expect(valueOf(sql)).rejects.toThrow(/column v holds -?\d+, .*collect\(\{ exact: true \}\)/);
    expect(await valueOf(sql, true)).toEqual(exact);
  });

  test("any name is an ordinary key", async () => {
    const [row] = await rowsOf(`SELECT {'__proto__': 1} AS __proto__, 2 AS "a""});\\", 3 AS constructor`);
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    expect(JSON.stringify(row)).toBe(String.raw`{"__proto__":{"__proto__":1},"a\"});\\":2,"constructor":3}`);
  });

  test("many rows keep their order, nulls and text", async () => {
    const sql = `SELECT i, if(i % 7 = 0, NULL, repeat('é', i % 40) || i) AS s, range(i % 3) AS l FROM range(9000) t(i)`;
    const expected = (_, i) => ({ i, s: i % 7 ? "é".repeat(i % 40) + i : null, l: [0, 1].slice(0, i % 3) });
    expect(await rowsOf(sql)).toEqual(Array.from({ length: 9000 }, expected));
  });

  test("a fault late in the stream is an error, not the end of the rows", async () => {
    const sql =
      "SELECT if(i < 400000, repeat('x', 99) || i, error('too late: ' || i)) AS v FROM range(400001) t(i)";
    await expect(rowsOf(sql)).rejects.toThrow("too late");
  });

  test("a reader that stops early leaves the database free", async () => {
    const sql = "SELECT * FROM range(1000000000000)";
    for await (const batch of readRows(duck, sql, await columnsOf(sql), false)) {
      expect(batch[0]).toEqual({ range: 0 });
      break;
    }
    expect(await valueOf("1")).toBe(1);
  });

  test("dates and timestamps are written and read as DuckDB does it", async () => {
    const micros = fc.sample(fc.bigInt({ min: -(2n ** 62n), max: 2n ** 62n }), { seed: 1, numRuns: 300 });
    const rows = await duck.all(
      `SELECT m, t::VARCHAR, t::DATE::VARCHAR, t::DATE - DATE '1970-01-01'
       FROM (SELECT m, make_timestamp(m) AS t FROM unnest([${micros}]::BIGINT[]) u(m))`,
    );
    for (const [m, timestamp, date, days] of rows) {
      expect([timestampText(m * 1000n), dateText(Number(days))]).toEqual([timestamp, date]);
      expect(parseTimestamp(timestamp)).toBe(m * 1000n);
    }
  });
});

describe("records", () => {
  const through = async (records, columns) => rowsOf(await load(records, columns), true, columns);
  const one = async (type, v) => (await through([{ v }], [{ name: "v", type }]))[0].v;

  test("the least and greatest value of every type come back as they went in", async () => {
    const types = (await columnsOf("FROM test_all_types()")).filter(
      ({ type }) => !/UNION|large_enum/.test(type) && type.length < 500,
    );
    const sql = `SELECT ${types.map(({ name }) => `"${name}"`)} FROM test_all_types()`;
    const rows = await rowsOf(sql, true);
    // A `Date` stops at milliseconds, which takes the least nanosecond timestamp out of range.
    const columns = types.filter(({ type }) => !type.endsWith("_NS"));
    const kept = rows.map((row) => Object.fromEntries(columns.map(({ name }) => [name, row[name]])));
    expect(columns.length).toBeGreaterThan(45);
    expect(await through(rows, columns)).toEqual(kept);
  });

  test.each([
    ["INTEGER", 5n, 5],
    ["INTEGER", "-12", -12],
    ["BIGINT", 2 ** 60, 2n ** 60n],
    ["DOUBLE", 2n ** 60n, 2 ** 60],
    ["FLOAT", 0.1, Math.fround(0.1)],
    ["DECIMAL(9,8)", 1e-7, "0.00000010"],
    ["DECIMAL(4,1)", "12.500", "12.5"],
    ["VARCHAR", 1.5, "1.5"],
    ["DATE", new Date("2024-02-29"), "2024-02-29"],
    ["TIMESTAMP", "2024-01-01T09:00+09:00", new Date("2024-01-01")],
    ["BLOB", Buffer.from("a"), new Uint8Array([97])],
    ["DOUBLE[]", new Float64Array([1.5]), [1.5]],
    ["VARCHAR[]", new Set(["a", undefined]), ["a", null]],
    ["MAP(VARCHAR, INTEGER)", { a: 1 }, new Map([["a", 1]])],
    ["STRUCT(a INTEGER, b VARCHAR)", [1, "x"], { a: 1, b: "x" }],
    ["JSON", { a: [2n ** 60n] }, '{"a":[1152921504606846976]}'],
    ["VARIANT", { a: 1 }, '{"a":1}'],
  ])("%s takes %o", async (type, value, expected) => expect(await one(type, value)).toEqual(expected));

  test.each([
    ["INTEGER", 1.5],
    ["INTEGER", 2 ** 31],
    ["INTEGER", ""],
    ["INTEGER", true],
    ["UBIGINT", -1],
    ["BIGINT", NaN],
    ["DOUBLE", 2n ** 53n + 1n],
    ["DOUBLE", "abc"],
    ["FLOAT", 16777217],
    ["FLOAT", 1e300],
    ["DECIMAL(4,1)", 1.25],
    ["DECIMAL(4,1)", 1000],
    ["BOOLEAN", 1],
    ["VARCHAR", "\ud800"],
    ["VARCHAR", { a: 1 }],
    ["DATE", "2023-02-29"],
    ["DATE", new Date(1)],
    ["TIMESTAMP", new Date(NaN)],
    ["TIMESTAMP", "2024-01-01 00:00:00.0000001"],
    ["TIMESTAMP_S", new Date(1)],
    ["TIME", "10:00:00.1234567"],
    ["UUID", "x"],
    ["ENUM('a')", "b"],
    ["JSON", "{"],
    ["INTEGER[]", "12"],
    ["INTEGER[2]", [1]],
    [
      "MAP(INTEGER, INTEGER)",
      new Map([
        [1, 1],
        [1n, 2],
      ]),
    ],
    ["MAP(INTEGER, INTEGER)", new Map([[null, 1]])],
    ["STRUCT(a INTEGER)", { b: 1 }],
  ])("%s refuses %o", async (type, value) => {
    const error = await one(type, value).catch((thrown) => thrown);
    expect(error).toMatchObject({
      code: "BAD_RECORD",
      message: expect.stringContaining(`column v is ${type.slice(0, 3)}`),
    });
  });

  test("a refusal names the place inside a column, and the value", async () => {
    await expect(one("STRUCT(a INTEGER[])", { a: [1, 2.5] })).rejects.toThrow(
      "v.a[] is INTEGER, which cannot hold 2.5",
    );
    await expect(one("UUID[]", ["x"])).rejects.toThrow("v[] is UUID, which cannot hold 'x'");
  });

  test("objects fill columns by name, and arrays by position", async () => {
    const columns = ["__proto__", "toString"].map((name) => ({ name, type: "INTEGER" }));
    const records = [JSON.parse('{"__proto__":1,"other":0}'), {}, [3, 4], [5], null];
    expect((await through(records, columns)).map(Object.values)).toEqual([
      [1, null],
      [null, null],
      [3, 4],
      [5, null],
      [null, null],
    ]);
    for (const record of [[1, 2, 3], 7, { other: 1 }, JSON.parse('{"__proto__":1,"TOSTRING":2}')])
      await expect(through([record], columns)).rejects.toThrow(
        "does not fit the columns __proto__, toString",
      );
  });

  test("a batch longer than a vector keeps its order", async () => {
    const records = Array.from({ length: 5000 }, (_, n) => ({
      n,
      s: n % 3 ? [`the text of record ${n}`] : null,
    }));
    expect(
      await through(records, [
        { name: "n", type: "INTEGER" },
        { name: "s", type: "VARCHAR[]" },
      ]),
    ).toEqual(records);
  });
});

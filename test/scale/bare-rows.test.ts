import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cutRows } from "../../core/tables/bare/cut.ts";
import { canJoin, joinRows } from "../../core/tables/bare/join.ts";
import { PLAIN_OPTIONS } from "../../core/tables/bare/read-plain.ts";
import { ownDuck } from "../sql/own-duck.ts";

const { duck } = await ownDuck();
const newPath = () => join(duck.folder, duck.newName());

async function written(sql) {
  const path = newPath();
  await duck.run(`COPY (${sql}) TO '${path}' (FORMAT parquet, ROW_GROUP_SIZE 2048, ${PLAIN_OPTIONS})`);
  return path;
}

/** Text tells -0 from 0, and needs no conversion of ours. */
const textOf = (path, where = "true", items = "*") =>
  duck.all(
    `SELECT COLUMNS(*)::VARCHAR, typeof(COLUMNS(*)) FROM (SELECT ${items} FROM read_parquet(${path}) WHERE ${where})`,
  );

const sometimes = (value, every = 3) => `CASE WHEN hash(i, ${every}) % ${every} > 0 THEN ${value} END`;
const COLUMNS = {
  numbers: [
    ...["TINYINT", "UTINYINT", "SMALLINT", "UINTEGER", "UBIGINT"].map((type) => `(i % 100)::${type}`),
    ...["DECIMAL(4,1)", "DECIMAL(18,3)", "DECIMAL(38,10)"].map((type) => `((i % 999) / -7)::${type}`),
    "i % 7 < 3",
    "i - 9007199254740993",
    "(i / 3)::FLOAT",
    "(['nan', '-inf', '-0.0', '1e-320']::DOUBLE[])[1 + i % 4]",
  ],
  "text and times": [
    "repeat('é\u{1f600}', i % 40)",
    "encode(i::VARCHAR) || '\\x00\\xFF'::BLOB",
    "md5(i::VARCHAR)::UUID",
    "to_json({a: i})",
    "DATE '1969-12-01' + i::INTEGER",
    "TIME '00:00:01' + to_seconds(i)",
    ...["TIMESTAMP", "TIMESTAMP_MS", "TIMESTAMP_NS", "TIMESTAMPTZ"].map(
      (type) => `make_timestamp(i * 999999937)::${type}`,
    ),
  ],
  "nested values": [
    "range(i % 5)",
    `list_transform(range(i % 4), lambda n: CASE WHEN n <> 1 THEN [n > 1, NULL, (i + n) % 2 = 0][:i % 4] END)`,
    `{a: ${sometimes("i", 2)}, b: ${sometimes("{c: [i::VARCHAR, NULL], d: i % 2 = 0}", 5)}}`,
    `MAP {i: ${sometimes("[{x: 'v' || i}]", 4)}, -1: []}`,
    "[[[[[[i]], []], NULL]]]",
    "CASE WHEN i % 500 = 0 THEN range(9000) ELSE [] END",
  ],
};

test.each(Object.entries(COLUMNS))(
  "%s come out of bare rows as they come out of Parquet",
  async (_, values) => {
    const items = [...values, ...values.map((value) => sometimes(value)), "NULL::INTEGER"];
    const list = items.map((item, at) => `${item} AS c${at}`).join(", ");
    const tasks = [];
    for (const [from, to] of [
      [0, 1],
      [1, 4300],
      [4300, 4309],
      [4309, 4500],
    ])
      tasks.push(
        await written(
          `SELECT ${list}, (hash(i) % 5 * 7)::INTEGER AS reducer FROM range(${from}, ${to}) t(i)`,
        ),
      );
    const parts = tasks.flatMap((path) => cutRows(readFileSync(path)));
    expect(parts.reduce((sum, { rows }) => sum + rows, 0)).toBe(4500);
    for (const reducer of [0, 7, 14, 21, 28]) {
      const own = parts.filter((part) => part.reducer === reducer).map(({ bytes }) => bytes);
      expect(own.every((part) => canJoin(own[0], part))).toBe(true);
      const joined = newPath();
      writeFileSync(joined, joinRows(own));
      const all = `[${tasks.map((path) => `'${path}'`).join()}]`;
      const expected = await textOf(all, `reducer = ${reducer}`, "* EXCLUDE (reducer)");
      expect(JSON.stringify(await textOf(`'${joined}'`))).toBe(JSON.stringify(expected));
    }
  },
);

test("rows join whether or not DuckDB knew that a task had no nulls, but not with rows of another type", async () => {
  const partOf = async (value) =>
    cutRows(readFileSync(await written(`SELECT ${value} AS c0, 0 AS reducer`)))[0].bytes;
  const [known, unknown, other] = await Promise.all(["[1]", "NULL::INTEGER[]", "['a']"].map(partOf));
  expect([canJoin(known, unknown), canJoin(known, other)]).toEqual([true, false]);
  const joined = newPath();
  writeFileSync(joined, joinRows([known, unknown, known]));
  expect(await duck.all(`FROM read_parquet('${joined}')`)).toEqual([[[1]], [null], [[1]]]);
});

test("no rows make no parts, and a column too deep for a byte of levels is left to Parquet", async () => {
  expect(cutRows(readFileSync(await written("SELECT 'a' AS c0, 0 AS reducer WHERE false")))).toEqual([]);
  const deep = `SELECT NULL::INTEGER${"[]".repeat(130)} AS c0, 0 AS reducer`;
  expect(cutRows(readFileSync(await written(deep)))).toBeUndefined();
});

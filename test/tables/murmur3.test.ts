import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Duck } from "../../core/duck/engine.ts";
import { bucketSql, canBucket, murmur3Sql, registerMurmur3 } from "../../core/duck/murmur3.ts";
import { murmurBytes } from "../../core/keys/murmur3.ts";
import { tempFolder } from "../store/temp-folder.ts";
import { sparkValue } from "./spark-values.ts";

const { cases } = JSON.parse(
  readFileSync(join(import.meta.dirname, "../fixtures/golden/murmur3.json"), "utf8"),
);

const duck = await Duck.open(tempFolder(), 1024);
afterAll(() => duck.close());
registerMurmur3(duck);
registerMurmur3(duck);

async function hashOf(...values) {
  const [types] = await duck.all(`SELECT ${values.map((sql) => `typeof(${sql})`)}`);
  const [[hash]] = await duck.all(
    `SELECT ${murmur3Sql(values.map((sql, at) => ({ sql, type: types[at] })))}`,
  );
  return hash;
}

test("hashes and buckets are Spark's", async () => {
  const found = [];
  for (const [key] of cases) {
    const keys = key.map(([type, value]) => sparkValue(type, value));
    const [row] = await duck.all(
      `SELECT ${murmur3Sql(keys)}, ${bucketSql(keys, 10)}, ${bucketSql(keys, 200)}`,
    );
    found.push([key, ...row]);
  }
  expect(found).toEqual(cases);
});

test("lists and structs hash as their values in turn", async () => {
  // The example in Spark's manual.
  expect(await hashOf("'Spark'", "[123]", "2")).toBe(-1321691492);
  expect(await hashOf("{a: 'Spark', b: [{c: 123::SMALLINT}, NULL, {c: 2::SMALLINT}]}")).toBe(-1321691492);
  expect(await hashOf("'Spark'", "[]::INT[]", "[123, 2]::INT[2]", "NULL")).toBe(-1321691492);
});

test.each([
  ["200::UTINYINT", "200"],
  ["4000000000::UINTEGER", "4000000000::BIGINT"],
  ["18446744073709551615::UBIGINT", "18446744073709551615::DECIMAL(20,0)"],
  ["(-129)::HUGEINT", "(-129)::DECIMAL(38,0)"],
  ["(-1.5)::DECIMAL(2,1)", "(-15)::BIGINT"],
  ["'b'::ENUM('a', 'b')", "'b'"],
  ["TIMESTAMP_S '2024-01-01 01:02:03'", "TIMESTAMPTZ '2024-01-01 01:02:03+00'"],
  ["TIME '00:00:01'", "1000000000::BIGINT"],
  ["-('nan'::DOUBLE)", "'nan'::DOUBLE"],
  ["-('nan'::FLOAT)", "'nan'::FLOAT"],
  ["[-(0.0::DOUBLE)]", "[0.0::DOUBLE]"],
])("%s hashes as %s", async (one, other) => {
  expect(await hashOf(one)).toBe(await hashOf(other));
});

test("strings of any length hash by their bytes, wherever they lie", async () => {
  await duck.run(
    `CREATE TABLE words AS SELECT range AS id,
       CASE WHEN range % 7 > 0 THEN range || repeat('é', CASE WHEN range % 500 = 1 THEN 3000 ELSE range % 40 END) END AS word
     FROM range(10000)`,
  );
  const hash = murmur3Sql([{ sql: "word", type: "VARCHAR" }]);
  const inList = murmur3Sql([{ sql: "[NULL, word]", type: "VARCHAR[]" }]);
  const rows = await duck.all(`SELECT word, ${hash}, ${inList} FROM words WHERE id % 3 > 0`);
  const expected = rows.map(([word]) => {
    const bytes = new TextEncoder().encode(word ?? "");
    const own = word === null ? 42 : murmurBytes(new DataView(bytes.buffer), 0, bytes.length, 42);
    return [word, own, own];
  });
  expect(rows).toHaveLength(6666);
  expect(rows).toEqual(expected);
});

test("types whose equal values can differ in their bytes are not keys", () => {
  const types = ["INTERVAL", "TIME WITH TIME ZONE", "MAP(INTEGER, INTEGER)", "STRUCT(a INTERVAL)[]"];
  expect(types.filter(canBucket)).toEqual([]);
});

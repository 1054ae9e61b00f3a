import { expect, test } from "vitest";
import { checkedSchema, checkedType } from "../../driver/sql/text/index.ts";
import { ownDuck } from "./own-duck.ts";

const { duck, columnsOf } = await ownDuck();

test.each([
  ["int", "INTEGER"],
  ["string", "VARCHAR"],
  ["Long", "BIGINT"],
  ["byte", "TINYINT"],
  ["binary", "BLOB"],
  ["double precision", "DOUBLE"],
  ["character varying(3)", "VARCHAR"],
  ["decimal( 9, 2 )[][3]", "DECIMAL(9,2)[][3]"],
  ["timestamp_ntz", "TIMESTAMP"],
  ["timestamp with time zone", "TIMESTAMP WITH TIME ZONE"],
  ["array<map<string,array<short>>>", "MAP(VARCHAR, SMALLINT[])[]"],
  ['struct<byte:byte,`a``"b`: string>', 'STRUCT(byte TINYINT, "a`""b" VARCHAR)'],
  ["enum('a''b', ')')", "ENUM('a''b', ')')"],
])("%s is %s", async (given, type) => expect(await checkedType(duck, given)).toBe(type));

test("every type that DuckDB prints is taken as it is", async () => {
  const columns = (await columnsOf("FROM test_all_types()")).filter(({ type }) => type.length < 500);
  expect(await checkedSchema(duck, columns)).toEqual(columns);
});

test.each([
  "",
  "intt",
  "INT) + (1",
  "INT --",
  "INT; SELECT 1",
  "DECIMAL((SELECT 1))",
  "DECIMAL(99)",
  "array<int",
  "ENUM(')",
  5,
])("%o is no type", (given) =>
  expect(checkedType(duck, given)).rejects.toMatchObject({ code: "BAD_ARGUMENT" }),
);

test("a schema is text, an object or a list", async () => {
  const columns = [
    { name: "2024", type: "BIGINT" },
    { name: 'a, "b"', type: "DECIMAL(4,1)" },
    { name: "größe", type: "VARCHAR" },
  ];
  const text = '2024 long NOT NULL, "a, ""b""" decimal(4,1), größe: string';
  for (const schema of [text, Object.fromEntries(columns.map(Object.values)), columns])
    expect(await checkedSchema(duck, schema)).toEqual(columns);
});

test.each([
  [{ a: "INT", b: "strng" }, "strng for the column b is not a type"],
  [{ a: Number }, "for the column a, but got [Function: Number]"],
  ["a INT, A INT", "the column A twice"],
  ["a, b", "has an unexpected ,"],
  [{}, "at least one column"],
  [["a"], "A schema is text"],
])("the schema %o is refused", (schema, message) =>
  expect(checkedSchema(duck, schema)).rejects.toThrow(message),
);

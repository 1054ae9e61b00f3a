import { afterAll, expect, test } from "vitest";
import { connect } from "fanwise/testing";
import { Call } from "../../driver/api/call.ts";
import { FanwiseContext } from "../../driver/api/context.ts";
import { collectRows } from "../../driver/sql/run.ts";
import { checkedExpression } from "../../driver/sql/text/index.ts";

const fw = await connect();
afterAll(() => fw.close());
fw.sql("SELECT 5 AS m").createOrReplaceTempView("five");

/** The expression as the left side of a product, over one row. */
async function doubled(text, allowsAlias = false) {
  const call = new Call(FanwiseContext.sessionOf(fw), "filter");
  const check = checkedExpression(call.session, text, call.label, allowsAlias);
  let names;
  const sql = async (binder) => {
    const { sql: own, ...rest } = await check(binder);
    names = rest;
    return `SELECT ${own} * 2 AS v FROM (SELECT 3 AS n) AS t`;
  };
  const { rows } = await collectRows(call, { label: call.label, sql }, false);
  return { ...rows[0], ...names };
}

test.each([
  ["n + 1 -- one more", { v: 8, name: "(n + 1)" }],
  ["t.N;", { v: 6, name: "N" }],
  ["(SELECT m FROM five) - n", { v: 4, name: "((SELECT m FROM five) - n)" }],
  ["COLUMNS('n') + 1", { v: 8 }],
])("%s keeps to its place", async (text, expected) => expect(await doubled(text)).toEqual(expected));

test("an alias is given apart, where one is wanted", async () => {
  expect(await doubled('n AS "a b"', true)).toEqual({ v: 6, name: "n", alias: "a b" });
  await expect(doubled("n m")).rejects.toThrow("ends in the name m, which filter has no use for");
});

test.each([
  ...[
    "n, n",
    "n FROM five",
    "n WHERE false",
    "n GROUP BY ALL",
    "n GROUP BY ()",
    "n LIMIT 0",
    "DISTINCT n",
  ].map((text) => [text, "more than one expression"]),
  ...["1 UNION SELECT 2", "1; SELECT 2", "1; DROP TABLE five"].map((text) => [
    text,
    "more than one expression",
  ]),
  ["true) OR (true", 'line 1, column 5: unexpected ")"'],
  ["n /* open", "Syntax error"],
  [" ", "empty"],
  ["n > $least", "$least has no value"],
  ["(FROM glob('*'))", "not allowed"],
  ["(FROM fanwise_0)", "reserved"],
])("%s is refused", (text, message) => expect(doubled(text)).rejects.toThrow(message));

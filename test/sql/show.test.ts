import { afterAll, expect, test } from "vitest";
import { connect } from "fanwise/testing";
import { Call } from "../../driver/api/call.ts";
import { FanwiseContext } from "../../driver/api/context.ts";
import { tableText } from "../../driver/sql/show.ts";
import { sqlFrame } from "../../driver/sql/text/index.ts";

const fw = await connect({ partitions: 3 });
afterAll(() => fw.close());

async function linesOf(sql, options?) {
  const call = new Call(FanwiseContext.sessionOf(fw), "show");
  const text = await tableText(call, sqlFrame(call.session, sql, undefined, call.label), options);
  return text.split("\n").slice(0, -1);
}

test("the first rows come in order, and a last line tells of more", async () => {
  const sql = "SELECT range AS n, if(n > 9, 'big', NULL) AS size FROM range(11) ORDER BY n DESC";
  expect(await linesOf(sql, { limit: 2 })).toEqual([
    "+----+------+",
    "|  n | size |",
    "+----+------+",
    "| 10 | big  |",
    "|  9 | NULL |",
    "+----+------+",
    "only showing top 2 rows",
  ]);
  const all = await linesOf(sql, { limit: 11 });
  expect(
    all
      .slice(3)
      .map((line) => line.slice(2, 4).trim())
      .join(" "),
  ).toBe("10 9 8 7 6 5 4 3 2 1 0 --");
});

test("text is cut between characters, and numbers never", async () => {
  const lines = await linesOf("SELECT repeat('😀', 6) AS a, 'abcde' AS b, 1234567.50 AS c", { truncate: 5 });
  expect(lines.slice(1, 4)).toEqual([
    "| a       | b     |          c |",
    "+---------+-------+------------+",
    "| 😀😀... | abcde | 1234567.50 |",
  ]);
});

test("a value cannot move the cursor", async () => {
  const lines = await linesOf(`SELECT chr(27) || '[2J' || chr(13) AS "a\nb", 1 AS n`, { vertical: true });
  expect(lines).toEqual(["-RECORD 0-", String.raw` a\nb | \u001b[2J\r`, " n    | 1"]);
});

test("no rows still show the columns", async () => {
  expect(await linesOf("SELECT 1 AS n WHERE false")).toEqual(["+---+", "| n |", "+---+", "+---+"]);
});

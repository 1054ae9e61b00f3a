import { afterAll, describe, expect, test } from "vitest";
import { connect } from "fanwise/testing";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";

const VIEWS = {
  t: "FROM (VALUES (1, 'b', NULL, true), (2, 'a', 10, false), (3, NULL, 9, NULL), (4, 'a', 9, true)) v(n, s, k, f)",
  'Odd "name"; --': `SELECT 1 AS "a'b", 2 AS "c""d"`,
  u: "SELECT n, n * 10 AS m FROM t WHERE n > 1",
};

const [fw, duckdb] = [await connect({ partitions: 2 }), await openDuckDB()];
for (const [name, sql] of Object.entries(VIEWS)) {
  fw.sql(sql).createOrReplaceTempView(name);
  await duckdb.run(`CREATE VIEW "${name.replaceAll('"', '""')}" AS ${sql}`);
}
afterAll(() => (duckdb.close(), fw.close()));

const failure = (sql, parameters?) =>
  fw
    .sql(sql, parameters)
    .collect()
    .then(
      () => expect.fail(`${sql} ran`),
      (error) => error,
    );

describe("names, types and rows are DuckDB's", () => {
  test.each([
    "FROM t SELECT n + 1, upper(s) -- the end",
    "VALUES (1, 'a'), (2, 'b');",
    "TABLE u",
    "SELECT 9007199254740993, 1.50, 1e2, -9223372036854775808, 0.1234567890123456789, (-2) ^ 2, (-1)::TEXT, -1::INT",
    String.raw`SELECT e'a\nb\\', $$it's$$, 'abc'[2], '$& $1'`,
    `SELECT x.* FROM "ODD ""NAME""; --" AS x`,
    "SELECT T.n, main_u.m FROM T JOIN main.u AS main_u USING (n)",
    "SELECT a, k FROM t AS x(a)",
    "SELECT (SELECT max(m) FROM u), n IN (SELECT n FROM u), EXISTS (FROM u WHERE u.n = t.n) FROM t",
    "FROM (SELECT (SELECT max(m) FROM u) + 1)",
    "SELECT COLUMNS('n|k') + (SELECT min(m) FROM u) FROM t",
    "SELECT * LIKE 'n%' FROM t",
    "SELECT * EXCLUDE (f) REPLACE (n + 1 AS n) RENAME (s AS z) FROM t ORDER BY ALL DESC LIMIT 2",
    "SELECT t::VARCHAR FROM t",
    "SELECT count(*) FROM t TABLESAMPLE bernoulli(100 PERCENT) REPEATABLE (9007199254740993)",
    "SELECT count(*) FROM t USING SAMPLE 2 ROWS",
    "SELECT n, sum(n) OVER w, median(k) OVER () FROM t WINDOW w AS (ORDER BY n) QUALIFY n > 1",
    "SELECT percentile_cont(0.25) WITHIN GROUP (ORDER BY n DESC), mode() WITHIN GROUP (ORDER BY s) FROM t",
    "SELECT s, f, count(*), grouping(s) FROM t GROUP BY ROLLUP (s, f)",
    "SELECT [x + n FOR x IN [1, 2] IF x > 1], (s || 'X') COLLATE nocase = 'ax' FROM t",
    "SELECT 'B' < ('a' COLLATE nocase), (DATE '2024-01-01' + INTERVAL 1 DAY) AT TIME ZONE 'Asia/Tokyo' IS NULL",
    "FROM t, unnest([n, k]) WITH ORDINALITY AS x(v, i), range(2)",
    "FROM t, LATERAL (SELECT m FROM u WHERE u.n = t.n)",
    "FROM t, u JOIN t AS v USING (n) WHERE t.n = 1",
    "(SELECT n FROM t ORDER BY n LIMIT 2) UNION ALL BY NAME FROM u ORDER BY n LIMIT 3",
    "SELECT n FROM t EXCEPT (SELECT n FROM u EXCEPT SELECT 3)",
    "WITH t AS (SELECT n + 1 AS n FROM t) FROM T",
    "WITH a AS (FROM u), u AS (SELECT 0 AS z) FROM a, u",
    "SELECT (WITH u AS (SELECT 7 AS m) SELECT m FROM u) AS inside, max(m) AS outside FROM u",
    "(WITH t AS (SELECT 0 AS n) FROM t) UNION ALL SELECT n FROM t",
    "WITH t AS (SELECT 0 AS n) FROM t UNION ALL SELECT n FROM t",
    "WITH t AS (SELECT 0 AS n) FROM u",
    "WITH RECURSIVE t AS (SELECT n FROM t UNION ALL SELECT n + 1 FROM t WHERE n < 3) FROM t",
    "WITH RECURSIVE r(a, b) USING KEY (a) AS (SELECT 1, 1 UNION ALL SELECT a, b + 1 FROM recurring.r WHERE b < 3) FROM r",
    "PIVOT t ON s IN ('a', 'z' AS none) USING sum(n) GROUP BY f",
    "FROM t PIVOT (sum(n) FOR s IN ('a', 'b'))",
    "UNPIVOT (SELECT n, k FROM t) ON n, k",
    "SUMMARIZE SELECT s FROM t",
  ])("%s", async (sql) =>
    expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer(`FROM (${sql.replace(/;$/, "")}\n)`)),
  );

  test.each([
    "PIVOT t ON s USING sum(n)",
    "pivot t on k, /* on, */ f using sum(n) as a, max(n) group by s order by s",
    "PIVOT t ON 'é' || s, k IN (9) GROUP BY f",
    "PIVOT t ON (k, f) USING sum(n) GROUP BY s",
    "PIVOT t ON k IN (SELECT k FROM t ORDER BY k) USING sum(n)",
    "PIVOT (FROM t WHERE false) ON k USING sum(n)",
    "PIVOT (FROM t WHERE k IS NULL) ON k USING sum(n), max(n)",
    "PIVOT t JOIN (SELECT n AS o, m FROM u) ON n = o ON s USING sum(m) GROUP BY f",
    "WITH t AS (FROM t WHERE n > 1), p AS (FROM t) SELECT a FROM (PIVOT_WIDER p ON s USING sum(n) GROUP BY k)",
    "PIVOT (PIVOT t ON s USING sum(n)) ON k USING sum(a)",
    "DESCRIBE t",
    "SHOW u",
    "SELECT column_name FROM (DESCRIBE SELECT n + 1 FROM t)",
  ])("%s", async (sql) => {
    await duckdb.run(`CREATE OR REPLACE TEMP TABLE expected AS FROM (${sql})`);
    expectSameAnswer(await answerOf(fw.sql(sql)), await duckdb.answer("FROM expected"));
  });
});

describe("parameters", () => {
  test("any value comes back as it went in", async () => {
    const values = [
      ...[null, true, 0, -5, 2 ** 53, 0.1, -1e-7, 1e300, -0, NaN, -Infinity],
      ...["", "'); DROP TABLE t; --", "a\0b\\", "$1 $& ?", new Date(-1), new Date("-000100-01-01T00:00:00Z")],
      ...[new Uint8Array([0, 39]), [1, null], [], { "a'\"": { b: [0.5] } }, new Map([["k", 1]])],
      ...[2n ** 63n - 1n, -(2n ** 127n), 2n ** 200n],
    ];
    const sql = `SELECT ${values.map((_, at) => `? AS v${at}`)}`;
    expect(Object.values((await fw.sql(sql, values).collect({ exact: true }))[0])).toEqual(values);
  });

  test("stand wherever a value can, and keep the column's name", async () => {
    const sql =
      "SELECT n - $Step, $day < DATE '2024-01-01' AS old FROM t WHERE s IN $list ORDER BY n LIMIT $top";
    const rows = await fw.sql(sql, { step: -1, day: "2023-01-01", list: ["a"], top: 1, unused: 0 }).collect();
    expect(rows).toEqual([{ "(n - $Step)": 3, old: true }]);
    expect(
      await fw.sql("PIVOT (SELECT s, n FROM t WHERE n > ?) ON s USING sum(n * ?)", [1, 2]).collect(),
    ).toEqual([{ a: 12 }]);
  });

  test("are taken when the query is written", async () => {
    const list = [1];
    const frame = fw.sql("SELECT $list AS v", { list });
    list.push(2);
    expect(await frame.collect()).toEqual([{ v: [1] }]);
  });

  test.each([
    ["SELECT $a", { b: 1, a: undefined }, "The parameter $a has no value. There are values for $b."],
    ["SELECT $constructor", {}, "The parameter $constructor has no value"],
    ["SELECT ?, ?", [1], "The parameter $2 has no value"],
    ["SELECT ?", [1, 2], "a value for $2, but has no such parameter"],
    ["FROM t ORDER BY $by", { by: 1 }, "$by is a value, so it cannot name a column"],
    ["SELECT s FROM t GROUP BY ?", [1], "$1 is a value, so it cannot name a column"],
  ])("%s with %o is refused", async (sql, parameters, message) => {
    expect(await failure(sql, parameters)).toMatchObject({
      code: "SQL_ERROR",
      message: expect.stringContaining(message),
    });
  });

  test("a value that SQL cannot hold is refused at once", () => {
    const cycle = [];
    cycle.push(cycle);
    for (const v of [
      () => 1,
      Symbol(),
      new Date(NaN),
      "\ud800",
      cycle,
      Promise.resolve(),
      /a/,
      { a: 1, A: 2 },
    ])
      expect(() => fw.sql("SELECT $v", { v })).toThrow(/^The parameter \$v is unfit\. SQL cannot hold/);
    expect(() => fw.sql("SELECT ?", "a")).toThrow("an object for $name, or an array");
  });
});

describe("views", () => {
  test("a query keeps those that it was written with", async () => {
    fw.sql("SELECT 1 AS x").createOrReplaceTempView("v");
    const [query, table] = [fw.sql("FROM v"), fw.table("V")];
    fw.sql("SELECT x + 1 AS x FROM v").createOrReplaceTempView("V");
    expect(await Promise.all([query, table, fw.sql("FROM v")].map((frame) => frame.collect()))).toEqual([
      [{ x: 1 }],
      [{ x: 1 }],
      [{ x: 2 }],
    ]);
  });

  test("a view takes no column from the query around it", async () => {
    fw.sql("SELECT n").createOrReplaceTempView("broken");
    expect((await failure("SELECT (FROM broken) FROM t")).message).toContain('column "n"');
  });

  test("saved tables are read, listed and shadowed", async () => {
    const own = await connect();
    try {
      await own.sql("SELECT 1 AS x").write.saveAsTable("Saved");
      own.sql("SELECT 2 AS x").createOrReplaceTempView("Shown");
      expect(await own.sql("SELECT saved.x FROM SAVED").collect()).toEqual([{ x: 1 }]);
      expect(await own.sql("SHOW TABLES").collect()).toEqual([{ name: "Shown" }, { name: "saved" }]);
      for (const frame of [own.sql("FROM savd"), own.table("savd")])
        await expect(frame.collect()).rejects.toThrow(
          /no view or table savd\. The views are Shown\. The tables in .* are saved\./,
        );
      own.sql("SELECT x + 10 AS x FROM saved").createOrReplaceTempView("saved");
      expect(await own.table("saved").collect()).toEqual([{ x: 11 }]);
    } finally {
      await own.close();
    }
  });
});

describe("refusals", () => {
  test.each([
    ["", "The query is empty"],
    ["SELECT 1; SELECT 2", "holds 2 statements"],
    ["SELECT 1; DROP TABLE t", "Only a single SELECT query can run here:"],
    ["CREATE TABLE x AS PIVOT t ON s", "not CREATE"],
    ["COPY t TO 'out.csv'", "not COPY"],
    ["/* first */ set threads = 2", "not SET"],
    ["ATTACH 'a.db'", "not ATTACH"],
    ["PRAGMA version", "not PRAGMA"],
    ["EXPLAIN SELECT 1", "call explain()"],
    ["WITH x AS (DELETE FROM t RETURNING *) FROM x", "DELETE is not allowed"],
    ["FROM query('SELECT 1')", "table function query is not allowed"],
    ["FROM t WHERE n IN (SELECT 1 FROM system.main.GLOB('*'))", "table function glob is not allowed"],
    ["FROM range((SELECT count(*) FROM read_text('notes.txt')))", "table function read_text is not allowed"],
    ["FROM t ORDER BY (SELECT 1 FROM duckdb_settings())", "table function duckdb_settings is not allowed"],
    ["PIVOT t ON s IN (FROM query_table('t'))", "table function query_table is not allowed"],
    ["SUMMARIZE FROM duckdb_tables", "no view or table duckdb_tables"],
    ["WITH a AS (FROM sqlite_master), sqlite_master AS (SELECT 1) FROM a", "no view or table sqlite_master"],
    ["FROM information_schema.tables", "no view or table information_schema.tables"],
    ["SHOW DATABASES", "SHOW can list only TABLES"],
    ["SELECT ('threads').current_setting()", "function current_setting is not allowed"],
    ["SELECT json_serialize_plan('FROM t')", "function json_serialize_plan is not allowed"],
    ["FROM fanwise_0", "reserved"],
    ["WITH FANWISE_0 AS (SELECT 1) FROM t", "reserved"],
    ["FROM t AT (VERSION => 1)", "AT is not supported"],
  ])("%s", async (sql, message) => {
    expect(await failure(sql)).toMatchObject({
      code: "SQL_ERROR",
      message: expect.stringContaining(message),
    });
  });

  test("a syntax error is shown in the user's own text", async () => {
    expect((await failure("SELECT 1\r\n\t, 'é😀' frm t\nLIMIT 1")).message).toBe(
      `Syntax error in line 2, column 13: unexpected "t".\n  \t, 'é😀' frm t\n  \t           ^`,
    );
    expect((await failure("SELECT 1\0")).message).toContain("line 1, column 9");
  });

  test("a wrong column names none of the engine's tables", async () => {
    const { message } = await failure("SELECT nn FROM t");
    expect(message).toContain('"nn"');
    expect(message).not.toContain("fanwise");
  });
});

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, fanwiseRun, jobProject, node, project } from "../support/cli.ts";

const sql = (args, cwd?) => node([CLI, "sql", ...args], { cwd });

const VALUES = `SELECT 9007199254740993 AS big, 1234567890.123456789012 AS exact, 5::BIGINT AS n, NULL AS none, '' AS empty,
  '日本,"a"' || chr(10) AS "t""", TIMESTAMP '2024-01-02 03:04:05.000006' AS at, [{d: 'nan'::DOUBLE}] AS n`;

test("every format keeps every digit", async () => {
  const [table, json, csv] = await Promise.all(
    [[], ["--format", "json"], ["--format", "csv"]].map((flags) => sql([VALUES, ...flags])),
  );
  expect(table.stdout.split("\n").slice(1, 4)).toEqual([
    '|              big |                   exact | n | none | empty | t"         | at                         | n_1          |',
    "+------------------+-------------------------+---+------+-------+------------+----------------------------+--------------+",
    String.raw`| 9007199254740993 | 1234567890.123456789012 | 5 | NULL |       | 日本,"a"\n | 2024-01-02 03:04:05.000006 | [{'d': nan}] |`,
  ]);
  expect(json.stdout).toBe(
    String.raw`[{"big":"9007199254740993","exact":1234567890.123456789012,"n":5,"none":null,"empty":"","t\"":"日本,\"a\"\n",` +
      '"at":"2024-01-02T03:04:05.000006Z","n_1":[{"d":"NaN"}]}]\n',
  );
  expect(csv.stdout).toBe(
    'big,exact,n,none,empty,"t""",at,n_1\n' +
      `9007199254740993,1234567890.123456789012,5,,"","日本,""a""\n",2024-01-02 03:04:05.000006,[{'d': nan}]\n`,
  );
});

test("reads files with parameters, keeps the order, and writes a report", async () => {
  const cwd = project({ "in/a.csv": "k,v\nx,1\ny,2\n", "in/b.csv": "k,v\nx,3\no'k,9\nz,10\n" });
  const query = "-- totals\nSELECT k, sum(v) AS s FROM 'in/*.csv' WHERE k <> $but GROUP BY k ORDER BY s DESC";
  const flags = ["--format", "csv", "--partitions", "2", "--quiet", "--report", "r.json"];
  expect(await sql([query, "but=o'k", ...flags], cwd)).toEqual({
    code: 0,
    stdout: "k,s\nz,10\nx,4\ny,2\n",
    stderr: "",
  });
  expect(JSON.parse(readFileSync(join(cwd, "r.json"), "utf8"))).toMatchObject({
    status: "succeeded",
    jobs: [{ action: "sql" }],
  });
});

test("reads a table that a job saved, with the query on standard input", async () => {
  const { cwd } = await fanwiseRun(["job.ts"], {
    cwd: jobProject(`await fw.sql("SELECT 7 AS n").write.saveAsTable("seven");`),
  });
  const { stdout } = spawnSync(process.execPath, [CLI, "sql", "-", "--format", "json"], {
    cwd,
    input: "FROM seven;\n",
    encoding: "utf8",
  });
  expect(stdout).toBe('[{"n":7}]\n');
});

test("--explain prints the plan and runs no task", async () => {
  const { code, stdout, stderr } = await sql(["SELECT error('ran') FROM range(5)", "--explain"]);
  expect([code, stdout, stderr]).toEqual([
    0,
    expect.stringMatching(/^Stage 0/),
    expect.stringContaining("0 tasks"),
  ]);
});

test.each([
  [
    ["SELECT 1 FORM t"],
    1,
    'error: Syntax error in line 1, column 15: unexpected "t".\n  SELECT 1 FORM t\n                ^\n',
  ],
  [["SELECT error('late' || range) FROM range(1)"], 1, "error: Invalid Input Error: late0"],
  [["SELECT", "1"], 2, "Put the whole query in quotes"],
  [["SELECT 1", "--format", "xml"], 2, "Allowed choices are"],
  [[], 2, "missing required argument"],
])("%j exits with %i, and prints no rows", async (args, code, message) => {
  expect(await sql(args)).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
});

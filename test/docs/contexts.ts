/**
 * What the blocks of each page take for granted. A block that stands alone needs nothing here.
 *
 * - `files`: what its folder holds. The text of a `.parquet` file is the query that makes it. `s3://` is the folder `s3/`.
 * - `objects`: what the emulator holds, for a block that says `backend: "aws"`.
 * - `args`, `imports`, `prelude`: for the code before the block. `kind` is for a block that module.ts cannot tell.
 * - `checks`: by a piece of a block's text, a test of what that block gave. It gets `seen` (see module.ts) or a job's
 *   `result`, the `report`, a stack's `resources(type)`, and `query`, which asks DuckDB itself.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "vitest";
import { ROOT, stagesOf } from "../support/cli.ts";

const WORDS = /```ts\n([^]*?)```/.exec(readFileSync(join(ROOT, "README.md"), "utf8"))[1];
const BOOK = `${"to be\n".repeat(1000)}or not to\n`;
const FREQUENT = [
  ["be", 1000],
  ["to", 1001],
];
const COLLEGES = "UNITID,INSTNM,STABBR,TUITIONFEE_OUT\n1,Mesa,AZ,100\n2,Yuma,AZ,300\n3,Reed,OR,500\n";
const frame = (name, columns, rows) => `const ${name} = fw.sql("FROM (VALUES ${rows}) t(${columns})");`;
const sorted = (rows) => rows.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));

export const CONTEXTS = {
  "README.md": {
    files: { "books/a.txt": BOOK, "colleges.csv": COLLEGES },
    args: { input: "books/" },
    checks: {
      "export default": ({ result }) => expect(sorted(result)).toEqual(FREQUENT),
      "// no shuffle": ({ report }) => {
        const tasks = report.jobs.at(-1).stages.flatMap((stage) => stage.tasks);
        expect(tasks.map((task) => task.shuffleWrite.bytes)).toEqual(tasks.map(() => 0));
        expect(tasks.reduce((sum, task) => sum + task.input.records, 0)).toBe(3);
      },
    },
  },
  "docs/api.md": {
    files: { "words.ts": WORDS, "test/book.txt": BOOK },
    checks: { "fanwise/testing": ({ seen }) => expect(sorted(seen[0])).toEqual(FREQUENT) },
  },
  "docs/columns.md": {
    kind: "body",
    imports: 'import { sum, Window } from "fanwise";',
    prelude: frame(
      "sales",
      "shop, day, amount",
      "('a', DATE '2024-01-01', 1), ('a', DATE '2024-01-07', 2), ('a', DATE '2024-01-08', 4)",
    ),
    checks: {
      rangeBetween: ({ seen }) => expect(sorted(seen[1]).map((row) => row.weekly)).toEqual([1, 3, 6]),
    },
  },
  "docs/command-line.md": {
    files: { "words.ts": WORDS },
    objects: { "s3://books/a.txt": BOOK },
    checks: { waitForRun: ({ seen }) => expect(sorted(seen[1])).toEqual(FREQUENT) },
  },
  "docs/dataframes.md": {
    kind: "body",
    files: { "readings.csv": "id,ts,value\na,1,10\nb,1,5\na,3,16\na,2,11\nb,2,4\n" },
    args: { input: "readings.csv" },
    imports: 'import { col } from "fanwise";',
    prelude: [
      frame("staff", "id, name, boss", "(1, 'Ann', NULL), (2, 'Bo', 1)"),
      frame("orders", "shop, cents", "('a', 1), ('gone', 2)"),
      frame("shops", "shop, city", "('a', 'Oslo')"),
    ].join("\n"),
    checks: {
      drift: ({ result }) =>
        expect(result).toEqual([
          { id: "a", drift: 3 },
          { id: "b", drift: -1 },
        ]),
      "a.boss": ({ seen }) =>
        expect(seen).toEqual([[{ name: "Bo", boss: "Ann" }], [{ shop: "gone", cents: 2, city: null }]]),
    },
  },
  "docs/deploying.md": {
    imports:
      'import { AccountRootPrincipal, Role } from "aws-cdk-lib/aws-iam"; import { Bucket } from "aws-cdk-lib/aws-s3";',
    prelude:
      'const data = new Bucket(this, "Data"), role = new Role(this, "Role", { assumedBy: new AccountRootPrincipal() });',
    checks: {
      memorySizes: ({ resources }) =>
        expect(resources("AWS::Lambda::Function").map((each) => each.MemorySize)).toContain(8192),
    },
  },
  "docs/files.md": {
    kind: "body",
    prelude: "const dataset = fw.parallelize([{ n: 1 }, { n: 2 }], 2);",
    checks: {
      saveAsJsonLines: async ({ query }) =>
        expect(await query("SELECT n::INT FROM read_json('s3/bucket/out/*.gz') ORDER BY n")).toEqual([
          [1],
          [2],
        ]),
    },
  },
  "docs/reading-csv-json.md": {
    files: {
      "s3/data/colleges.csv": "id,pay\n1,PrivacySuppressed\n2,40\n",
      "export/a.csv.gz": gzipSync("id,day\n7,02/03/2024\n"),
      "events/a.json": '{"kind":"click"}\n',
      "events/b.json": '[{"kind":"view"}]',
    },
    checks: {
      nullValues: ({ seen }) =>
        expect(seen).toEqual([
          [
            { id: 1, pay: null },
            { id: 2, pay: 40 },
          ],
          [{ id: 7, day: "2024-03-02" }],
          [{ kind: "click" }, { kind: "view" }],
        ]),
    },
  },
  "docs/reading-tables.md": {
    files: {
      "s3/shop/sales/a/b.parquet": "SELECT 1 AS cents",
      "2023.parquet": "SELECT 2 AS cents",
      "2024/a.parquet": "SELECT 3 AS cents",
      "sales/year=2023/a.parquet": "SELECT 4 AS cents",
      "sales/year=2024/a.parquet": "SELECT 5 AS cents",
    },
    checks: {
      "at any depth": ({ seen }) =>
        expect(seen.map((rows) => rows.flatMap(Object.values))).toEqual([[1], [2, 3], [5]]),
    },
  },
  "docs/simulator.md": {
    checks: {
      "new Cloud": ({ seen: [, result, report] }) =>
        expect([result, stagesOf(report)[0].partitions]).toEqual([100, 4]),
    },
  },
  "docs/sql.md": {
    files: {
      "colleges.csv": COLLEGES,
      "s3/data/pay/a.parquet": "FROM (VALUES (2, 70), (3, 90)) t(UNITID, pay)",
      "2023.txt": "zip;n\n02134;1\n",
      "2024.txt": "zip;n\n90210;n/a\n",
    },
    checks: {
      $state: ({ seen }) => expect(seen[1]).toEqual([{ INSTNM: "Yuma", pay: 70 }]),
      read_csv: ({ seen }) =>
        expect(seen).toEqual([
          [
            { zip: "02134", n: 1 },
            { zip: "90210", n: null },
          ],
        ]),
    },
  },
  "docs/triggers.md": {
    files: { "jobs/clicks.ts": WORDS, "jobs/rollup.ts": WORDS },
    imports:
      'import { Bucket } from "aws-cdk-lib/aws-s3"; import { Topic } from "aws-cdk-lib/aws-sns"; import { Fanwise } from "fanwise/cdk";',
    prelude: 'const data = new Bucket(this, "Data"), topic = new Topic(this, "Topic");',
    checks: {
      Nightly: ({ resources }) =>
        expect(resources("AWS::Events::Rule").map((each) => each.ScheduleExpression)).toContain(
          "cron(0 3 * * ? *)",
        ),
    },
  },
  "docs/writing-tables.md": {
    kind: "body",
    files: { "colleges.csv": COLLEGES },
    prelude: `const colleges = fw.read.csv("colleges.csv"); ${frame("clicks", "day, n", "('mon', 1), ('tue', 2)")}`,
    checks: {
      overwritePartitions: async ({ query }) => {
        expect(await query("SELECT INSTNM FROM 's3/bucket/colleges/*.parquet' ORDER BY 1")).toEqual([
          ["Mesa"],
          ["Reed"],
          ["Yuma"],
        ]);
        expect(await query("SELECT n::INT FROM 'out/clicks/day=tue/*.csv.gz'")).toEqual([[2]]);
      },
    },
  },
};

/** DataFrames and SQL, with their tasks on the stack that is deployed to the emulator. */
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ListObjectsV2Command, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { TPCH_TABLES, tpchFolder, tpchQueries } from "../../bench/data/tpch.ts";
import { fanwiseRun, jobProject, ROOT, total } from "../support/cli.ts";
import { averageFees, collegesIn } from "../support/colleges.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { tpchDuckDB } from "../support/tpch.ts";

// MiniStack runs functions on the host, and the asset's DuckDB is for Linux. LocalStack uses containers.
const functionsRunOnLinux = process.platform === "linux" || Boolean(process.env.FANWISE_TEST_ENDPOINT);

describe.skipIf(!emulator || !functionsRunOnLinux)("with --backend aws", { timeout: 180_000 }, () => {
  const s3 = new S3Client({ endpoint: emulator?.endpoint });
  let env;
  let bucket;
  beforeAll(async () => void ({ env, bucket } = await deployedStack()), DEPLOY_MS_MAX);

  async function keysUnder(Prefix) {
    const { Contents = [] } = await s3.send(new ListObjectsV2Command({ Bucket: bucket, Prefix }));
    return Contents.map(({ Key }) => Key);
  }

  async function runOnStack(args, cwd) {
    // The emulator starts a process for each invocation in flight.
    const run = await fanwiseRun([...args, "--backend", "aws", "--concurrency", "2"], { cwd, env });
    expect(run.code, run.stderr).toBe(0);
    expect(run.report.findings.filter(({ kind }) => kind === "single-task")).toEqual([]);
    const left = (await keysUnder("")).filter((key) => key.includes(run.report.runId));
    expect(left.filter((key) => !key.startsWith("runs/"))).toEqual([]);
    return run;
  }

  test("the colleges example saves to S3, and a later run averages with no shuffle", async () => {
    const [job, folder] = [join(ROOT, "examples/colleges.ts"), `colleges/${randomUUID()}`];
    const first = await runOnStack([job, `out=s3://${bucket}/${folder}`]);
    expect(first.result).toEqual(averageFees(collegesIn(join(first.cwd, ".fanwise/examples/colleges.csv"))));
    expect((await keysUnder(folder)).map((key) => key.slice(folder.length + 1))).toEqual([
      "_SUCCESS",
      "_fanwise.json",
      ...Array(10).fill(expect.stringMatching(/^part-.*\.parquet$/)),
    ]);

    const later = await runOnStack([job, `saved=s3://${bucket}/${folder}`]);
    expect(later.result).toEqual(first.result);
    expect(later.stages.map((stage) => total(stage, (task) => task.shuffleWrite.records))).toEqual([0]);
  });

  test.for([
    [3, "shuffled", ["--no-adaptive"]],
    [5, "broadcast", []],
  ])("TPC-H query %i over Parquet on S3 gives DuckDB's answer, with %s joins", async ([number, , flags]) => {
    const [folder, prefix] = [tpchFolder(0.01), `tpch/${randomUUID()}`];
    const sql = tpchQueries(folder)[number - 1];
    const tables = TPCH_TABLES.filter((table) => new RegExp(`\\b${table}\\b`).test(sql));
    for (const table of tables) {
      const Body = readFileSync(join(folder, `${table}.parquet`));
      await s3.send(new PutObjectCommand({ Bucket: bucket, Key: `${prefix}/${table}.parquet`, Body }));
    }
    const cwd = jobProject(`
      for (const table of args.tables.split(","))
        fw.read.parquet(args.input + "/" + table + ".parquet").createOrReplaceTempView(table);
      return (await fw.sql(args.sql).collect({ exact: true })).map((row) => Object.values(row).map(String));`);
    const args = [`input=s3://${bucket}/${prefix}`, `tables=${tables}`, `sql=${sql}`];
    const { result, stages } = await runOnStack(["job.ts", ...args, "--partitions", "2", ...flags], cwd);

    const duckdb = await tpchDuckDB(folder);
    onTestFinished(() => duckdb.close());
    const { rows } = await duckdb.answer(sql);
    expect(rows.length).toBeGreaterThan(1);
    expect(result).toEqual(rows.map((row) => row.map(String)));
    expect(stages.filter(({ tasks }) => tasks.length > 1).length).toBeGreaterThan(1);
  });
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { Call } from "../../driver/api/call.ts";
import { FanwiseContext } from "../../driver/api/context.ts";
import { FORMATS } from "../../driver/cli/formats.ts";
import { runsCommand } from "../../driver/cli/runs-command.ts";
import { sqlFrame } from "../../driver/sql/text/index.ts";
import { failureOf, open } from "../api/support.ts";
import { fault } from "../core/support.ts";
import { CLI, node, project } from "../support/cli.ts";
import { duckRows, partsIn, rowsOf } from "../tables/write-support.ts";

const RUN = [
  "=1+1",
  "+A1",
  "-2+3",
  "@SUM(A1)",
  "\t=1",
  "\r=1",
  "\n=1",
  "  =1",
  "＝1",
  '=T("a,b")',
  "-",
  "-1\n=1",
];
const HARMLESS = ["-5", "+1.5e-3", "-0,5", "a=b", "'=1", "1-1", " x"];
const TEXTS = [...RUN, ...HARMLESS, null];
const ESCAPED = [...RUN.map((text) => `'${text}`), ...HARMLESS, null];
const QUERY = `SELECT unnest($texts) AS "=name", -1.5 AS "-n", '=a'::ENUM('=a') AS e, '@b'::BLOB AS b`;
const EXPECTED = [["'=name", "'-n", "e", "b"], ...ESCAPED.map((text) => [text, "-1.5", "'=a", "'@b"])];

const fieldsOf = (path) =>
  duckRows(`FROM read_csv('${path}', header = false, all_varchar = true, delim = ',', quote = '"')`);

test("write.csv escapes text and names, leaves numbers alone, and reads back what the file holds", async () => {
  const [fw, out] = [await open(), project()];
  const frame = fw.sql(QUERY, { texts: TEXTS });
  await frame.write.csv(join(out, "safe"), { escapeFormulas: true });
  expect(await fieldsOf(join(out, "safe/*.csv"))).toEqual(EXPECTED);
  expect(await fw.read.csv(join(out, "safe")).collect()).toEqual(
    ESCAPED.map((text) => ({ "'=name": text, "'-n": -1.5, e: "'=a", b: "'@b" })),
  );
  await frame.write.csv(join(out, "plain"));
  expect((await fieldsOf(join(out, "plain/*.csv"))).map(([text]) => text)).toEqual(["=name", ...TEXTS]);
});

test("rows that are added are escaped too, and folders, buckets and order go by the names as given", async () => {
  const [fw, out] = [await open(), join(project(), "t")];
  const frame = fw.sql(`FROM (VALUES ('=b', '-k'), ('=a', '-k')) t("=v", "+p")`);
  const write = frame.write.partitionBy("+p").bucketBy(1, "=v").sortBy("=v");
  await write.option("escapeformulas", "TRUE").csv(out);
  await write.mode("append").csv(out);
  expect(partsIn(out).map((name) => [name.split("/")[0], readFileSync(join(out, name), "utf8")])).toEqual(
    Array(2).fill(["+p=-k", "'=v\n'=a\n'=b\n"]),
  );
  expect(await rowsOf(fw.read.csv(out).distinct())).toEqual([
    ["'=a", "-k"],
    ["'=b", "-k"],
  ]);
  expect(await failureOf(write.csv(out, { mode: "append", escapeFormulas: false }))).toEqual(
    fault("BAD_ARGUMENT", '"escapeFormulas":true'),
  );
});

test("sql --format csv --escape-formulas prints the same", async () => {
  const call = new Call(FanwiseContext.sessionOf(await open()), "sql");
  const frame = sqlFrame(call.session, QUERY, { texts: TEXTS }, call.label);
  const lines = await FORMATS.csv(call, frame, { escapeFormulas: true });
  expect(await fieldsOf(join(project({ "out.csv": lines.join("") }), "out.csv"))).toEqual(EXPECTED);
  const { stdout } = await node([
    CLI,
    "sql",
    `SELECT '=1' AS "@a", -1 AS b`,
    "--format",
    "csv",
    "--escape-formulas",
  ]);
  expect(stdout).toBe("'@a,b\n'=1,-1\n");
});

test("runs --format csv always escapes", async () => {
  const store = project();
  const runs = new RunStore(openStore(), store);
  await runs.create({ runId: "one", name: "=job.ts", args: {}, options: {} });
  await runs.update("one", (old) => ({ ...old, status: "failed", error: { name: "Error", message: "@A1" } }));
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  await runsCommand({ format: "csv", store });
  expect(write.mock.calls[0][0].split("\n")[1]).toMatch(/^one,failed,,'=job\.ts,.*,'@A1$/);
});

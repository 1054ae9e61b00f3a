// The task function as the CDK packs it: its size, and how long a new process takes to load each part of it.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { App, Stack } from "aws-cdk-lib";
import * as lambda from "aws-cdk-lib/aws-lambda";
import { Command } from "commander";
import { PROTOCOL_VERSION } from "../core/deployment.ts";
import { builtHandler, functionCode } from "../infra/function-code.ts";
import { duckdbPackages } from "../infra/packages/duckdb.ts";
import { wholeNumber } from "./numbers.ts";
import { markdown, median } from "./table.ts";

/** In the order that a task needs them. The first takes any file that the others do not. */
const PARTS = [
  { name: "The handler", files: /./, load: `({ handler } = require("./index.js"))` },
  { name: "The S3 client", files: /^client-s3/, load: `require("./client-s3.js")` },
  {
    name: "DuckDB, up to its first answer",
    files: /duckdb/,
    load: `assert.equal((await handler({ kind: "probe", protocol: ${PROTOCOL_VERSION} })).kind, "probed")`,
  },
];

const { rounds } = new Command("npx tsx bench/function.ts")
  .description("Measures the task function's size, and the time to load it. Linux only.")
  .option("--rounds <n>", "new processes to time", wholeNumber, 21)
  .parse()
  .opts<{ rounds: number }>();

function packed(outdir: string): string {
  const code = functionCode(
    builtHandler("task"),
    duckdbPackages(process.arch === "arm64" ? "arm64" : "x86_64"),
  );
  const stack = new Stack(new App({ outdir }), "Bench");
  const task = new lambda.Function(stack, "Task", {
    code,
    handler: "index.handler",
    runtime: lambda.Runtime.NODEJS_24_X,
  });
  return join(outdir, (task.node.findChild("Code") as unknown as { assetPath: string }).assetPath);
}

/** Milliseconds for each part. */
function loadOnce(cwd: string): number[] {
  const steps = PARTS.map(({ load }) => `at = performance.now(); ${load}; ms.push(performance.now() - at);`);
  const script = `(async () => { let handler, at, ms = []; ${steps.join(" ")} console.log(JSON.stringify(ms)); })()`;
  return JSON.parse(
    execFileSync(process.execPath, ["-e", script], { cwd, env: {}, encoding: "utf8" }),
  ) as number[];
}

const outdir = mkdtempSync(join(tmpdir(), "fanwise-function-"));
try {
  const asset = packed(outdir);
  const files = readdirSync(asset, { recursive: true, encoding: "utf8" }).filter((name) =>
    statSync(join(asset, name)).isFile(),
  );
  const runs = Array.from({ length: rounds }, () => loadOnce(asset));
  const megabytes = (contents: readonly Buffer[]): string =>
    `${(contents.reduce((sum, { length }) => sum + length, 0) / 1e6).toFixed(1)} MB`;
  const rows = PARTS.map((part, at) => {
    const contents = files
      .filter((name) => PARTS.findLast(({ files }) => files.test(name)) === part)
      .map((name) => readFileSync(join(asset, name)));
    const ms = runs.map((run) => Math.round(run[at]));
    return [
      part.name,
      megabytes(contents),
      megabytes(contents.map((bytes) => deflateRawSync(bytes))),
      `${median(ms)} ms (${Math.min(...ms)}–${Math.max(...ms)})`,
    ];
  });
  console.log(markdown(["Part", "Size", "Zipped", "Time to load"], rows));
} finally {
  rmSync(outdir, { recursive: true, force: true });
}

/** The package as `npm pack` makes it, unpacked outside the checkout. bench/first-hour makes real installs. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { beforeAll, describe, expect, test } from "vitest";
import { CLI, filesIn, linkPackages, node, project, ROOT } from "../support/cli.ts";
import { fileFolder, install, readJson, typeErrors } from "./support.ts";

const PROGRAM = `
  import { connect, type Dataset, job, JobError, run, type RunReport } from "fanwise";
  import * as testing from "fanwise/testing";

  const words = job(async (fw, args) => {
    const counts: Dataset<[string, number]> = fw.parallelize(args.text.split(" "))
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b);
    return counts.filter(([, n]) => n > 1).collect();
  });

  async function main(): Promise<void> {
    const { result, report } = await run(words, { args: { text: "a b a" } });
    const status: RunReport["status"] = report.status;
    const failure: unknown = await testing.run(() => Promise.reject(new Error())).catch((error) => error);
    // Left open, it must not keep the program alive.
    const fw = await connect();
    // @ts-expect-error Numbers have no key to reduce by.
    void (() => fw.range(0, 1).reduceByKey((a: number) => a));
    console.log(JSON.stringify([result[0][1].toFixed(), status, failure instanceof JobError, await fw.range(0, 4).sum()]));
  }
  void main();`;

const APP = `
  import { Stack } from "aws-cdk-lib/core";
  import { Fanwise, type FanwiseProps } from "fanwise/cdk";

  const props: FanwiseProps = { memorySizes: [2048] };
  // @ts-expect-error Sizes are numbers.
  void (() => new Fanwise(new Stack(), "Engine", { memorySizes: ["2048"] }));
  console.log(typeof Fanwise, props.memorySizes?.length);`;

const home = fileFolder();
/** A new project from `fanwise init`, with all that it lists. */
const hello = join(home, "hello");
/** A project with fanwise alone. */
const bare = join(home, "bare");
const tarball = join(hello, "vendor", `fanwise-${readJson(ROOT, "package.json").version}.tgz`);
const TRIPWIRE = join(bare, "loaded-duckdb.txt");

beforeAll(async () => {
  expect(await node([CLI, "init", "hello"], { cwd: home })).toMatchObject({ code: 0, stdout: "" });
  await install(tarball, hello);
  const tools = Object.keys(readJson(hello, "package.json").devDependencies);
  linkPackages(hello, ...tools.filter((name) => !existsSync(join(hello, "node_modules", name))));

  await install(tarball, bare, { without: ["@duckdb/node-bindings"] });
  // Every way to DuckDB leads through this package.
  const bindings = join(bare, "node_modules/@duckdb/node-bindings");
  mkdirSync(bindings);
  writeFileSync(
    join(bindings, "index.js"),
    `require("node:fs").appendFileSync(${JSON.stringify(TRIPWIRE)}, process.send ? "worker\\n" : "driver\\n");
    module.exports = require(${JSON.stringify(join(ROOT, "node_modules/@duckdb/node-bindings"))});`,
  );
});

describe("the tarball", () => {
  const installed = join(bare, "node_modules", "fanwise");

  test("is small, and holds no source, test or path of this machine", () => {
    expect(statSync(tarball).size).toBeLessThan(4_000_000);
    const files = filesIn(installed);
    expect([...new Set(files.map((file) => file.split("/")[0]))]).toEqual([
      "LICENSE",
      "README.md",
      "dist",
      "docs",
      "package.json",
      "scripts",
      "templates",
    ]);
    const tellsPath = (text) =>
      [`${ROOT}/`, `${homedir()}/.`].some((path) =>
        text
          .split(path)
          .slice(0, -1)
          .some((before) => !/[\w.]/.test(before.at(-1) ?? "")),
      );
    expect(files.filter((file) => tellsPath(readFileSync(join(installed, file), "latin1")))).toEqual([]);
  });

  test("has the licence of each package that it bundles", () => {
    const licences = readFileSync(join(installed, "dist/THIRD-PARTY-LICENSES.txt"), "utf8");
    // esbuild heads each module of a bundle with its path.
    const bundled = filesIn(installed)
      .filter((file) => /\.c?js$/.test(file))
      .flatMap((file) => [
        ...readFileSync(join(installed, file), "utf8").matchAll(
          /^\/\/ .*node_modules\/((?:@[^/]+\/)?[^/]+)\//gm,
        ),
      ])
      .map(([, name]) => name);
    expect(bundled).toEqual(expect.arrayContaining(["zod", "@duckdb/node-api", "@aws-sdk/client-sfn"]));
    expect([...new Set(bundled)].filter((name) => !licences.includes(`\n${name}@`))).toEqual([]);
    expect(licences).toContain(readFileSync(join(ROOT, "node_modules/zod/LICENSE"), "utf8").trim());
  });
});

describe("a program", () => {
  test.each([
    ["nodenext", { module: "nodenext" }],
    ["bundler", { module: "preserve", moduleResolution: "bundler" }],
  ])("compiles against each entry point from ESM and CommonJS, with %s resolution", (_, resolution) => {
    const files = { "main.mts": PROGRAM, "main.cts": PROGRAM, "app.mts": APP, "app.cts": APP };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(hello, name), text);
    const options = { ...resolution, strict: true, target: "es2022", lib: ["es2022"], types: [] };
    const isChecked = (file) => /\/node_modules\/(fanwise|@duckdb|eslint-scope|acorn)\//.test(file);
    expect(typeErrors(hello, Object.keys(files), options, isChecked)).toEqual([]);
  });

  test.each([
    ["esm", "mjs"],
    ["cjs", "cjs"],
  ])("runs as %s, and needs the CDK only for fanwise/cdk", async (format, extension) => {
    const run = (text, cwd) => {
      writeFileSync(join(cwd, `main.${extension}`), transformSync(text, { loader: "ts", format }).code);
      return node([`main.${extension}`], { cwd });
    };
    expect(existsSync(join(bare, "node_modules", "aws-cdk-lib"))).toBe(false);
    expect(await run(PROGRAM, bare)).toEqual({ code: 0, stdout: '["2","succeeded",true,6]\n', stderr: "" });
    expect(await run(APP, hello)).toMatchObject({ code: 0, stdout: "function 1\n" });
  });
});

test("DuckDB is loaded, by the driver and by workers, only for a job with SQL", async () => {
  async function loadersOf(body) {
    writeFileSync(TRIPWIRE, "");
    writeFileSync(
      join(bare, "job.ts"),
      `import { job } from "fanwise"; export default job(async (fw) => { ${body} });`,
    );
    const args = ["node_modules/fanwise/dist/cli.cjs", "run", "job.ts", "--report", "report.html"];
    const { stdout } = await node(args, { cwd: bare });
    return [JSON.parse(stdout), ...new Set(readFileSync(TRIPWIRE, "utf8").match(/\w+/g)?.sort())];
  }
  const records = `
    await fw.range(0, 100, 2).keyBy((n) => n % 7).reduceByKey((a, b) => a + b).sortByKey().saveAsJsonLines("sums");
    return fw.jsonLines("sums").count();`;
  expect(await loadersOf(records)).toEqual([7]);
  expect(
    await loadersOf(
      `return fw.range(0, 100, 2).map((n) => ({ n })).toDF("n BIGINT").filter("n < 7").count();`,
    ),
  ).toEqual([7, "driver", "worker"]);
});

describe("the project of `fanwise init`", () => {
  /** Runs a script of its package.json as npm does, with the commands that its packages would have installed. */
  function script(name) {
    const bins = { fanwise: "fanwise/dist/cli.cjs", tsx: "tsx/dist/cli.mjs" };
    const line = readJson(hello, "package.json").scripts[name].replace(
      /^\w+/,
      (bin) => `node node_modules/${bins[bin]}`,
    );
    return execFileSync("sh", ["-c", line], { cwd: hello, encoding: "utf8", stdio: "pipe" });
  }

  test("compiles", () => {
    const { compilerOptions, include } = readJson(hello, "tsconfig.json");
    const files = include.flatMap((folder) => filesIn(join(hello, folder)).map((file) => join(folder, file)));
    expect(files).toHaveLength(4);
    expect(typeErrors(hello, files, compilerOptions)).toEqual([]);
  });

  test("runs, and passes its test", () => {
    const counts = new Map();
    for (const word of readFileSync(join(hello, "data/sample.txt"), "utf8").toLowerCase().split(/\W+/))
      counts.set(word, (counts.get(word) ?? 0) + 1);
    const top = [...counts].sort(([a, m], [b, n]) => n - m || a.localeCompare(b)).slice(0, 5);
    expect(JSON.parse(script("start"))).toEqual(top);
    expect(readFileSync(join(hello, "report.html"), "utf8")).toMatch(/^<!doctype html>/i);
    expect(script("test")).toMatch(/pass 2\b/);
  });

  test("synthesizes a stack whose trigger watches where its upload script writes", () => {
    const env = { ...process.env, CDK_OUTDIR: "cdk.out" };
    execFileSync("sh", ["-c", readJson(hello, "cdk.json").app], { cwd: hello, env, stdio: "pipe" });
    const { Resources, Outputs } = readJson(hello, "cdk.out/Fanwise.template.json");
    const patterns = Object.values(Resources).map(({ Properties }) => Properties?.EventPattern);
    const [uploads] = patterns.filter((pattern) => pattern?.source.includes("aws.s3"));
    expect(JSON.stringify(uploads.detail.object)).toContain("incoming/");
    expect(uploads.detail.bucket.name).toEqual([Outputs.DataBucket.Value]);
  });
});

describe("the prepare script", () => {
  /** Whether it asks for a build, with the variables that npm 11 gives it. */
  async function builds(env, isCheckout = true) {
    const cwd = project({ "ready.mjs": "console.log('build')" });
    cpSync(join(ROOT, "scripts/prepare.mjs"), join(cwd, "prepare.mjs"));
    if (!isCheckout) rmSync(join(cwd, "ready.mjs"));
    const unset = { npm_package_resolved: "", npm_config_ignore_scripts: "" };
    const { code, stdout } = await node(["prepare.mjs"], { cwd, env: { ...unset, ...env } });
    expect(code).toBe(0);
    return stdout === "build\n";
  }

  test("builds for a tarball or an install from git, and not for a checkout's own install", async () => {
    expect(await builds({ npm_command: "pack" })).toBe(true);
    expect(await builds({ npm_command: "install", npm_package_resolved: "/clone" })).toBe(true);
    expect(await builds({ npm_command: "ci" })).toBe(false);
    expect(await builds({ npm_command: "pack", npm_config_ignore_scripts: "true" })).toBe(false);
    expect(await builds({ npm_command: "pack" }, false)).toBe(false);
  });
});

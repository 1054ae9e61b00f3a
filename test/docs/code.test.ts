/** Each block of TypeScript or SQL in the docs compiles against the built types, and runs. See contexts.ts. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CreateBucketCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { DuckDBInstance } from "@duckdb/node-api";
import { run } from "fanwise/testing";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { fileFolder, installBuilt, typeErrors } from "../package/support.ts";
import { linkPackages, ROOT } from "../support/cli.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { CONTEXTS } from "./contexts.ts";
import { moduleOf } from "./module.ts";
import { blocksIn, pages } from "./pages.ts";

const CODE = ["ts", "typescript", "js", "sql"];
/** The first three are commands.test.ts's. The rest show output. */
const NOT_CODE = ["sh", "bash", "shell", "", "text", "json"];

const home = fileFolder();
const blocks = blocksIn(...CODE).map((block) => {
  const context = CONTEXTS[block.path] ?? {};
  const code = block.language === "sql" ? `fw.sql(${JSON.stringify(block.code)});` : block.code;
  const isOnAws = /backend: "aws"/.test(code);
  // An import from "../../" is written for a test of the checkout.
  const placed = code.replaceAll('from "../../', `from "${ROOT}/`);
  const module = moduleOf(isOnAws ? placed : placed.replaceAll("s3://", "s3/"), context);
  const file = join("blocks", block.place.replace(/\W/g, "-"), "block.ts");
  return { ...block, ...module, context, isOnAws, file };
});

let duckdb;
const query = async (sql) => (await duckdb.runAndReadAll(sql)).getRows();

beforeAll(async () => {
  await installBuilt(home);
  linkPackages(home, "aws-cdk-lib", "constructs", "sharp");
  writeFileSync(join(home, "package.json"), '{ "type": "module" }');
  duckdb = await (await DuckDBInstance.create()).connect();
  for (const { file, source, context } of blocks) {
    for (const [name, content] of Object.entries({ ...context.files, "block.ts": source })) {
      const path = join(home, dirname(file), name);
      mkdirSync(dirname(path), { recursive: true });
      if (name.endsWith(".parquet")) await query(`COPY (${content}) TO '${path}'`);
      else writeFileSync(path, content);
    }
  }
});

test("no block is passed over, and each context and check has its block", () => {
  const all = pages.flatMap((page) => page.blocks);
  expect(all.filter(({ language }) => ![...CODE, ...NOT_CODE].includes(language))).toEqual([]);
  expect(
    all.filter(
      ({ language, code }) => ["", "text"].includes(language) && /^(import|const|await) /m.test(code),
    ),
  ).toEqual([]);
  for (const [page, { checks }] of Object.entries(CONTEXTS))
    for (const text of Object.keys(checks))
      expect(
        blocks.filter(({ path, code }) => path === page && code.includes(text)).length,
        `${page}: ${text}`,
      ).toBe(1);
});

test("each compiles under strict", () => {
  const options = {
    strict: true,
    target: "es2023",
    module: "nodenext",
    allowImportingTsExtensions: true,
    types: ["node"],
  };
  expect(
    typeErrors(
      home,
      blocks.map(({ file }) => file),
      options,
    ),
  ).toEqual([]);
});

test.for(blocks.map((block) => [block.place, block]))(
  "%s runs",
  { timeout: DEPLOY_MS_MAX },
  async ([, block], { skip }) => {
    const { code, context, file, kind, stated } = block;
    if (block.isOnAws) await useEmulator(context.objects ?? {}, skip);
    process.chdir(join(home, dirname(file)));
    onTestFinished(() => process.chdir(ROOT));

    const gave = await RUNNERS[kind](join(home, file), context);
    for (const { at, value } of stated) expect(gave.seen[at]).toEqual(value);
    for (const [text, check] of Object.entries(context.checks ?? {}))
      if (code.includes(text)) await check({ ...gave, query });
  },
);

const RUNNERS = {
  file: (file, { args }) => run(file, { args }),
  async body(file, { args }) {
    const { result, report } = await run(file, { args });
    return { seen: result, report };
  },
  program: (file) => import(file),
  async stack(file) {
    const { Template } = await import("aws-cdk-lib/assertions");
    const template = Template.fromStack(new (await import(file)).Example("cdk.out"));
    return {
      resources: (type) => Object.values(template.findResources(type)).map((each) => each.Properties),
    };
  },
};

async function useEmulator(objects, skip) {
  skip(!(await import("../support/emulator.ts")).emulator, "there is no emulator");
  for (const [name, value] of Object.entries((await deployedStack()).env)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const s3 = new S3Client();
  for (const [url, Body] of Object.entries(objects)) {
    const { host: Bucket, pathname } = new URL(url);
    await s3.send(new CreateBucketCommand({ Bucket }));
    await s3.send(new PutObjectCommand({ Bucket, Key: pathname.slice(1), Body }));
  }
}

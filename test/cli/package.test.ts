/** The package as it is published: its built files, with only its declared dependencies beside it. */
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildTypes } from "../../scripts/build-types.mjs";
import { linkPackages, node, project, ROOT } from "../support/cli.ts";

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

test("programs in ESM and CommonJS compile against its types, and run", async () => {
  const compilerOptions = { strict: true, module: "node16", target: "es2022", types: ["node"] };
  const cwd = project({
    "modern.mts": PROGRAM,
    "classic.cts": PROGRAM,
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["modern.mts", "classic.cts"] }),
  });
  const installed = join(cwd, "node_modules", "fanwise");
  for (const name of ["dist", "package.json"])
    cpSync(join(ROOT, name), join(installed, name), { recursive: true });
  // A quick build leaves them out.
  await buildTypes(join(installed, "dist", "types"));
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  linkPackages(cwd, ...Object.keys(dependencies), "@types/node");

  const compiled = await node([join(ROOT, "node_modules/typescript/bin/tsc")], { cwd });
  expect(compiled).toEqual({ code: 0, stdout: "", stderr: "" });
  for (const program of ["modern.mjs", "classic.cjs"])
    expect(await node([program], { cwd })).toEqual({
      code: 0,
      stdout: '["2","succeeded",true,6]\n',
      stderr: "",
    });
}, 120_000);

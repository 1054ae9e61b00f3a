import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { connect } from "fanwise";
import * as testing from "fanwise/testing";
import ts from "typescript";
import { expect, test } from "vitest";
import { fanwiseRun, linkPackages, node, project } from "../support/cli.ts";
import { CASES, REFUSALS, runCases } from "./cases/index.ts";

const FOLDER = join(import.meta.dirname, "cases");
const SOURCES = {
  ...Object.fromEntries(readdirSync(FOLDER).map((name) => [name, readFileSync(join(FOLDER, name), "utf8")])),
  "job.ts": `
    import { job } from "fanwise";
    import { runCases } from "./index.ts";
    export default job(runCases);`,
  "program.ts": `
    import { connect } from "fanwise";
    import { runCases } from "./index.ts";
    connect().then(async (fw) => {
      console.log(JSON.stringify(await runCases(fw)));
      await fw.close();
    });`,
};

/** The cases as a project of this module type, in TypeScript or in the JavaScript that tsc makes of it. */
function casesAs(extension, type) {
  const compilerOptions = {
    target: "es2022",
    module: type === "module" ? "esnext" : "commonjs",
    rewriteRelativeImportExtensions: true,
    inlineSourceMap: true,
  };
  const compiled = ([fileName, source]) => [
    fileName.replace(/ts$/, "js"),
    ts.transpileModule(source, { fileName, compilerOptions }).outputText,
  ];
  const files = extension === "ts" ? SOURCES : Object.fromEntries(Object.entries(SOURCES).map(compiled));
  return linkPackages(project({ ...files, "package.json": JSON.stringify({ type }) }), "fanwise", "tsx");
}

function expectAllToHold({ cases, refusals }) {
  expect.soft(cases).toEqual(Object.fromEntries(Object.keys(CASES).map((name) => [name, "passed"])));
  for (const name of Object.keys(REFUSALS)) {
    const { code, message = "" } = refusals[name] ?? {};
    const [, file, line] = [...message.matchAll(/([^\s(]+\.ts):(\d+):\d+/g)].at(-1) ?? [];
    const mark = file && SOURCES[basename(file)].split("\n")[line - 1].split("// refused: ")[1];
    const unsaid = mark?.split(" … ").filter((words) => !message.includes(words));
    expect.soft({ code, unsaid }, `${name}: ${message}`).toEqual({ code: "CANNOT_CAPTURE", unsaid: [] });
  }
}

test.each([
  ["ts", "module"],
  ["js", "module"],
  ["js", "commonjs"],
])("fanwise run ships a .%s job of type %s", async (extension, type) => {
  const { result, stderr } = await fanwiseRun([`job.${extension}`, "--quiet"], {
    cwd: casesAs(extension, type),
  });
  expect(result, stderr).toBeDefined();
  expectAllToHold(result);
});

test.each([
  ["tsx", "module"],
  ["tsx", "commonjs"],
  ["node", "module"],
  ["node", "commonjs"],
])("connect ships from a program under %s, of type %s", async (runner, type) => {
  const [extension, ...flags] = runner === "tsx" ? ["ts", "--import", "tsx"] : ["js"];
  const { code, stdout, stderr } = await node([...flags, `program.${extension}`], {
    cwd: casesAs(extension, type),
  });
  expect(code, stderr).toBe(0);
  expectAllToHold(JSON.parse(stdout));
});

test.each([
  ["fanwise", connect],
  ["fanwise/testing", testing.connect],
])("connect of %s ships from a test under vitest", async (_, open) => {
  const fw = await open({ store: project() });
  expectAllToHold(await runCases(fw).finally(() => fw.close()));
});

/** What `fanwise init` writes, and where. package.test.ts tries the project itself. */
import { createHash } from "node:crypto";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { sourceOf } from "../../driver/cli/init-source.ts";
import { filesIn, node, project } from "../support/cli.ts";
import { fileFolder, installBuilt, readJson } from "./support.ts";

const COMMIT = `git+file:///repos/fanwise#${"a".repeat(40)}`;
const lockOf = (entry) => JSON.stringify({ packages: { "node_modules/fanwise": entry } });

const home = fileFolder();
const init = (cwd, ...args) =>
  node([join(home, "node_modules/fanwise/dist/cli.cjs"), "init", ...args], { cwd });

beforeAll(async () => {
  await installBuilt(home);
  writeFileSync(join(home, "node_modules/.package-lock.json"), lockOf({ resolved: COMMIT }));
});

test("a fanwise from git gives the project its commit, and the next steps can be pasted", async () => {
  const cwd = project();
  const { code, stderr } = await init(cwd, "Ann's Jobs");
  expect(code).toBe(0);
  expect(stderr).toContain(`Next:\n  cd 'Ann'\\''s Jobs'\n  npm install\n  npm start`);
  expect(readJson(cwd, "Ann's Jobs/package.json")).toMatchObject({
    name: "ann-s-jobs",
    dependencies: { fanwise: COMMIT },
    allowScripts: { [COMMIT]: true },
  });
  expect(readFileSync(join(cwd, "Ann's Jobs/.gitignore"), "utf8")).toContain(".fanwise/");
  expect(readFileSync(join(cwd, "Ann's Jobs/.npmrc"), "utf8")).toBe("allow-git=root\n");
});

test("a tarball is named only while it holds what was installed", () => {
  const integrity = `sha512-${createHash("sha512").update("installed").digest("base64")}`;
  const cwd = project({
    "fanwise.tgz": "installed",
    "tools/node_modules/.package-lock.json": lockOf({ resolved: "file:../fanwise.tgz", integrity }),
    "tools/node_modules/fanwise/package.json": '{ "name": "fanwise", "version": "1.2.3" }',
  });
  const source = () => sourceOf(join(cwd, "tools/node_modules/fanwise"), join(cwd, "a/b"));
  expect(source()).toEqual({ spec: "file:../../fanwise.tgz" });
  writeFileSync(join(cwd, "fanwise.tgz"), "packed again");
  expect(source()).toMatchObject({
    spec: "file:vendor/fanwise-1.2.3.tgz",
    copy: { path: "vendor/fanwise-1.2.3.tgz" },
  });
});

test("a folder's own package.json, README and the like are kept, and it says how to add the rest", async () => {
  const own = {
    "package.json": JSON.stringify({ scripts: { test: "jest" }, devDependencies: { tsx: "3" } }),
    "README.md": "Mine",
    ".gitignore": "x",
    "tsconfig.json": "{}",
  };
  const cwd = project(own);
  const { code, stderr } = await init(cwd);
  expect(code).toBe(0);
  for (const [name, text] of Object.entries(own)) expect(readFileSync(join(cwd, name), "utf8")).toBe(text);
  expect(filesIn(cwd)).toContain("jobs/words.ts");
  expect(stderr).toContain(`npm install '${COMMIT}'\n  npm install --save-dev @aws-sdk/client-s3@`);
  expect(stderr).toContain("npm pkg set 'scripts.start=fanwise run jobs/words.ts");
  expect(stderr).toContain("\n  npm run fanwise:test\n");
  expect(stderr).not.toMatch(/scripts\.test=|tsx@/);
});

test.each([
  ["a broken package.json", { "package.json": "{" }, [], /Cannot read .*package\.json: .* Mend it/],
  [
    "a job of the same name",
    { "jobs/words.ts": "mine" },
    [],
    /already has jobs\/words\.ts\. Nothing was written/,
  ],
  ["a file where a folder is needed", { test: "mine" }, [], /a file stands where a folder is needed/],
  ["a file as the folder", { notes: "mine" }, ["notes"], /notes.*Name another folder/],
])("nothing is written, given %s", async (_, files, args, message) => {
  const cwd = project(files);
  expect(await init(cwd, ...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(filesIn(cwd)).toEqual(Object.keys(files));
});

test("nothing is written through a link that leads nowhere", async () => {
  const cwd = project();
  symlinkSync(join(cwd, "elsewhere.json"), join(cwd, "cdk.json"));
  expect((await init(cwd)).code).toBe(2);
  expect(filesIn(cwd)).toEqual([]);
});

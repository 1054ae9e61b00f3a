/**
 * A new user's first hour, with real installs, from a clone of the last commit. It needs Linux, git and Python.
 *
 *     npx tsx bench/first-hour/main.ts [readme] [tarball] [git]
 */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { packageRoot } from "../../core/package-root.ts";
import { freePort } from "../../test/support/ministack.ts";
import { enter, type Step } from "./shell.ts";

/** The five most frequent words of the project's sample. */
const ANSWER = '[["the",7],["a",4],["job",3],["of",3],["stage",3]]';

const CHECKERS = "publint@0.3.25 @arethetypeswrong/cli@0.18.5";

const WALKS: Readonly<Record<string, (folder: string) => Promise<void>>> = { readme, tarball, git };

/** The README's own commands, from its start to the report of a run that an upload started. */
async function readme(folder: string): Promise<void> {
  const clone = join(folder, "fanwise");
  const text = readFileSync(join(clone, "README.md"), "utf8");
  const env = { GATEWAY_PORT: String(await freePort()), BROWSER: "true" };
  const steps = await enter([...commandsUnder("Start", text), ...commandsUnder("Deploy", text)], clone, env);

  assert.doesNotMatch(outputOf(steps, "npm install"), /npm warn/);
  assert.match(outputOf(steps, "npm test"), /pass 2\b/);
  for (const command of ["npm start", "npm run upload", "fanwise run jobs/words.ts"])
    assert.ok(outputOf(steps, command).includes(ANSWER), `${command} prints ${ANSWER}`);
  const runId = /Waiting for run (\S+)/.exec(outputOf(steps, "npm run upload"))![1];
  assert.match(outputOf(steps, "fanwise runs"), new RegExp(`${runId.slice(0, 8)}.*succeeded`));
  const page = /\S+\.html/.exec(outputOf(steps, "--backend aws --open"))![0];
  assert.ok(
    readFileSync(resolve(folder, "hello", page), "utf8").includes(runId),
    "the report is of the upload's run",
  );

  await enter(commandsUnder("DataFrames and SQL", text), clone);
}

/** Into a project that is there already, which has no CDK until `init` asks for it. */
async function tarball(folder: string): Promise<void> {
  const project = join(folder, "mine");
  const steps = await enter(
    [
      "(cd fanwise && npm pack --loglevel=warn)",
      "mkdir mine && cd mine && npm init --yes > /dev/null",
      "npm install ../fanwise/fanwise-*.tgz",
      "npx fanwise init",
    ],
    folder,
  );
  assert.ok(!existsSync(join(project, "node_modules", "aws-cdk-lib")), "local use installs no CDK");
  await tryProject(project, nextSteps(steps));
  await enter(
    [
      "npx tsc --skipLibCheck false",
      "npx tsc --skipLibCheck false --module preserve --moduleResolution bundler",
      `mkdir ../checkers && cd ../checkers && npm install --prefix . ${CHECKERS}`,
      "npx publint --strict ../fanwise/fanwise-*.tgz",
      "npx attw ../fanwise/fanwise-*.tgz",
    ],
    project,
  );
}

/** Into a project of its own, whose fanwise then writes another. */
async function git(folder: string): Promise<void> {
  const url = `git+file://${join(folder, "fanwise")}`;
  const steps = await enter(
    [
      "mkdir tools && cd tools && npm init --yes > /dev/null",
      `npm install --allow-git=root '${url}'`,
      "npx fanwise init ../new",
    ],
    folder,
  );
  const commit = execFileSync("git", ["rev-parse", "HEAD"], {
    cwd: join(folder, "fanwise"),
    encoding: "utf8",
  });
  const { dependencies } = JSON.parse(readFileSync(join(folder, "new", "package.json"), "utf8"));
  assert.equal(dependencies.fanwise, `${url}#${commit.trim()}`);
  await tryProject(join(folder, "tools"), nextSteps(steps));
}

async function tryProject(cwd: string, commands: readonly string[]): Promise<void> {
  const steps = await enter([...commands, "npm run typecheck", "npx cdk synth --quiet"], cwd);
  assert.ok(outputOf(steps, "npm start").includes(ANSWER));
  assert.match(outputOf(steps, "npm test"), /pass 2\b/);
}

function commandsUnder(heading: string, text: string): string[] {
  const section = text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`));
  assert.ok(section, `the README has a section ${heading}`);
  return [...section.matchAll(/^```sh\n([^]*?)\n```/gm)].flatMap(([, block]) => block.split(/\n+/));
}

/** What `init` says to do. */
function nextSteps(steps: readonly Step[]): string[] {
  return /Next:\n([^]*?)\n\n/.exec(outputOf(steps, "fanwise init"))![1].split("\n");
}

/** Of the last command that has these words. */
function outputOf(steps: readonly Step[], words: string): string {
  const step = steps.findLast(({ command }) => command.includes(words));
  assert.ok(step, `a command has the words ${words}`);
  return step.output;
}

async function main(names: readonly string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(WALKS, name));
  if (unknown) throw new Error(`There is no walk ${unknown}. They are ${Object.keys(WALKS).join(", ")}.`);
  for (const name of names) {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), "fanwise-first-hour-")));
    console.log(`\n${name}, in ${folder}, which is kept if it fails`);
    execFileSync("git", ["clone", "--quiet", packageRoot(), "fanwise"], { cwd: folder });
    const startMs = Date.now();
    await WALKS[name](folder);
    console.log(`\n${name} passed in ${Math.round((Date.now() - startMs) / 1000)} s`);
    rmSync(folder, { recursive: true, force: true });
  }
}

try {
  await main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WALKS));
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
}

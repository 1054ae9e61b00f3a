import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CLI = join(ROOT, "dist", "cli.cjs");

/** For `cpSync` of dist/, where other tests' processes may be writing a code cache. */
export const BUT_CACHE = { recursive: true, filter: (path) => path !== join(ROOT, "dist", ".cache") };

/** A folder with these files, which lasts until the end of the calling test. */
export function project(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "fanwise-project-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Makes these packages of the checkout, or the checkout itself as `fanwise`, look installed in a project. */
export function linkPackages(folder, ...names) {
  for (const name of names) {
    const link = join(folder, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(name === "fanwise" ? ROOT : join(ROOT, "node_modules", name), link, "junction");
  }
  return folder;
}

/** Runs Node with these arguments, and gives all that it printed. */
export async function node(args, { cwd = project(), env = {} } = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...env } });
  const [[code], stdout, stderr] = await Promise.all([
    once(child, "close"),
    text(child.stdout),
    text(child.stderr),
  ]);
  return { code, stdout, stderr };
}

/** Runs `fanwise run`. `result` is the last line of its output, and `stages` are those of all its actions. */
export async function fanwiseRun(args, { cwd = project(), env = {} } = {}) {
  const file = join(project(), "report.json");
  const ended = await node([CLI, "run", ...args, "--report", file], { cwd, env });
  const report = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
  const result = ended.code === 0 ? JSON.parse(ended.stdout.trimEnd().split("\n").at(-1)) : undefined;
  return { ...ended, cwd, result, report, stages: report && stagesOf(report) };
}

export function stagesOf(report) {
  return report.jobs.flatMap((job) => job.stages);
}

/** The sum of one measure over a stage's tasks, as in `total(stage, (task) => task.shuffleWrite.records)`. */
export function total(stage, measure) {
  return stage.tasks.reduce((sum, task) => sum + measure(task), 0);
}

/** A project whose `job.ts` has this body, which starts on line 3, after these imports on line 1. */
export function jobProject(body, imports = "") {
  const head = `import { job, taskContext } from "fanwise"; ${imports}\nexport default job(async (fw, args) => {`;
  return project({ "job.ts": `${head}\n${body.replace(/^\n/, "")}\n});\n` });
}

/** The paths of all files below a folder, from there and in order. */
export function filesIn(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();
}

import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CLI = join(ROOT, "dist", "cli.cjs");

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

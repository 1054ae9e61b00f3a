import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { CLI, filesIn, node } from "../support/cli.ts";

/** The runs of a project's default store. */
export function runsIn(cwd) {
  return new RunStore(openStore(), join(cwd, ".fanwise"));
}

/** The files of a project's default store, but for what it keeps of runs. */
export function scratchIn(cwd) {
  return filesIn(join(cwd, ".fanwise")).filter((name) => !name.startsWith("runs/"));
}

/** Runs one command. `json` is the last line of its output, if that is JSON. */
export async function fanwise(args, options) {
  const ended = await node([CLI, ...args], options);
  const last = ended.stdout.trimEnd().split("\n").at(-1);
  try {
    return { ...ended, json: JSON.parse(last) };
  } catch {
    return ended;
  }
}

/** Starts a command in a process group of its own, as a shell does. */
export function start(args, { cwd, env = {} }) {
  const child = spawn(process.execPath, [CLI, ...args], {
    cwd,
    env: { ...process.env, ...env },
    detached: true,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (chunk) => (output[name] += chunk));
  onTestFinished(() => void child.kill("SIGKILL"));
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }));
  return { pid: child.pid, output, ended };
}

/** The lines of `fanwise logs`, without their times. */
export function untimed(stdout) {
  return stdout
    .trimEnd()
    .split("\n")
    .map((line) => line.replace(/^\d{4}-\S+Z /, ""));
}

export function isRunning(pid) {
  try {
    // In a container, an orphan that has ended may never be reaped.
    return (
      process.kill(pid, 0) && !(existsSync("/proc") && / Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")))
    );
  } catch {
    return false;
  }
}

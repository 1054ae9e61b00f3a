import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { isRunning } from "./worker-process.ts";

/** Standard input closes however the driver ends. */
const SCRIPT = 'read -r line; kill -9 "$1"; rm -rf "$2"';

/**
 * Ends a worker, and removes its folder, if the driver dies first. An idle worker sees that for itself, but one in
 * a callback's endless loop sees nothing. A shell costs far less memory and time than a thread in the worker would.
 */
export function guard(worker: ChildProcess, folder: string): void {
  // Windows ends a process's children with it.
  if (process.platform === "win32" || !isRunning(worker)) return;
  const shell = spawn("/bin/sh", ["-c", SCRIPT, "fanwise-guard", String(worker.pid), folder], {
    // Out of the terminal's process group, so that Ctrl-C does not reach it.
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  // Where there is no shell, workers do without.
  shell.on("error", () => undefined);
  shell.unref();
  (shell.stdin as Socket | null)?.unref();
  // At once, since the id may then be given to another process.
  worker.on("exit", () => shell.kill("SIGKILL"));
}

/** Python tools, each installed once in a folder of the checkout. */
import { execFile, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { packageRoot } from "../../core/package-root.ts";

export const venvFolder = (name: string): string => join(packageRoot(), ".cache", name);
export const pythonOf = (venv: string): string => join(venv, "bin", "python");

export function canMakeVenv(venv: string): boolean {
  if (existsSync(pythonOf(venv))) return true;
  return (
    spawnSync("python3", ["-c", "import ensurepip, sys; assert sys.version_info >= (3, 10)"]).status === 0
  );
}

/** Installs beside the final place and renames, so that a run at the same time never sees half of it. */
export async function makeVenv(venv: string, packages: readonly string[]): Promise<void> {
  if (existsSync(pythonOf(venv))) return;
  console.error(`Installing ${packages[0]} in ${venv}`);
  await mkdir(dirname(venv), { recursive: true });
  // A venv whose Python was since removed is still there, and would block the rename.
  if (existsSync(venv) && !existsSync(pythonOf(venv))) await rm(venv, { recursive: true, force: true });
  const draft = await mkdtemp(`${venv}-draft-`);
  const run = promisify(execFile);
  try {
    await run("python3", ["-m", "venv", draft]);
    await run(pythonOf(draft), [
      "-m",
      "pip",
      "install",
      "--quiet",
      // Most of what it installs is never imported.
      "--no-compile",
      "--disable-pip-version-check",
      ...packages,
    ]);
    await rename(draft, venv);
  } catch (error) {
    const anotherRunWon = existsSync(pythonOf(venv));
    if (!anotherRunWon) throw error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/** Packages for another platform than this host's, fetched once for all projects. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export function cacheFolder(name: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "fanwise", name);
}

/** Makes `folder` unless it is there. `fill` works in an empty draft, and gives the folder of it to keep. */
export function fillOnce(folder: string, fill: (draft: string) => string): void {
  if (existsSync(folder)) return;
  // Made beside its final place and renamed, so that another synth never sees half of it.
  mkdirSync(cacheFolder(""), { recursive: true });
  const draft = mkdtempSync(cacheFolder("draft-"));
  try {
    renameSync(fill(draft), folder);
  } catch (error) {
    const anotherSynthWon = existsSync(folder);
    if (!anotherSynthWon) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** On Windows npm is a script, and needs a shell. So paths go in `settings`, which no shell reads. */
export function npm(args: readonly string[], settings: Record<string, string>, cwd?: string): void {
  const variables = Object.entries(settings).map(([name, value]) => [`npm_config_${name}`, value]);
  execFileSync("npm", [...args, "--loglevel=error"], {
    cwd,
    env: { ...process.env, ...Object.fromEntries(variables) },
    shell: process.platform === "win32",
    stdio: "pipe",
  });
}

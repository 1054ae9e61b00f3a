import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../core/package-root.ts";
import { fromPyPi, type Program } from "./install.ts";
import { CORES, timeAnswer } from "./run-fanwise.ts";
import type { Args, Measurement } from "./workload.ts";

const VERSION = "3.9.0";

export const LITHOPS: Program = {
  spec: `lithops==${VERSION}`,
  folder: `lithops-${VERSION}`,
  find: (prefix) => (existsSync(join(prefix, "bin", "lithops")) ? join(prefix, "bin", "python") : undefined),
  otherwise: "or leave lithops out of --engines",
};

export function lithopsVersions(): string {
  return `Lithops ${VERSION} (${execFileSync(fromPyPi(LITHOPS), ["--version"], { encoding: "utf8" }).trim()})`;
}

/** Runs a script of `bench/lithops/` in a new process. Lithops keeps its storage, logs and settings in `folder`. */
export function runLithops(script: string, args: Args, folder: string): Promise<Measurement> {
  const command = [
    fromPyPi(LITHOPS),
    join(packageRoot(), script),
    JSON.stringify({ ...args, workers: String(CORES) }),
  ];
  return timeAnswer(folder, command, { PATH: process.env.PATH, HOME: folder, TMPDIR: folder });
}

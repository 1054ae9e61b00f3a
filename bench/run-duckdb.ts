import { join } from "node:path";
import { packageRoot } from "../core/package-root.ts";
import { CORES, timeProcess } from "./run-fanwise.ts";
import type { Args, Measurement } from "./workload.ts";

/** Runs a script of `bench/duckdb/` in a new process. DuckDB spills, if it must, in `folder`. */
export async function runDuckdb(script: string, args: Args, folder: string): Promise<Measurement> {
  const { stdout, ...times } = await timeProcess(folder, [
    process.execPath,
    join(packageRoot(), script),
    JSON.stringify({ ...args, threads: String(CORES) }),
  ]);
  return { answer: JSON.parse(stdout), ...times };
}

import { join } from "node:path";
import { packageRoot } from "../core/package-root.ts";
import { CORES, timeAnswer } from "./run-fanwise.ts";
import type { Args, Measurement } from "./workload.ts";

/** Runs a script of `bench/duckdb/` in a new process. DuckDB spills, if it must, in `folder`. */
export function runDuckdb(script: string, args: Args, folder: string): Promise<Measurement> {
  return timeAnswer(folder, [
    process.execPath,
    join(packageRoot(), script),
    JSON.stringify({ ...args, threads: String(CORES) }),
  ]);
}

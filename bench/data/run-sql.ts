import { execFileSync } from "node:child_process";
import { packageRoot } from "../../core/package-root.ts";

/** The second is an old release, kept for the TPC-H generator that later ones leave out. */
export type DuckPackage = "@duckdb/node-api" | "duckdb-tpch";

const SCRIPT = `
  const [name, ...statements] = process.argv.slice(1);
  const { DuckDBInstance } = await import(name);
  const settings = { autoinstall_known_extensions: "false", autoload_known_extensions: "false" };
  const connection = await (await DuckDBInstance.create(":memory:", settings)).connect();
  let rows;
  for (const sql of statements) rows = (await connection.runAndReadAll(sql)).getRows();
  console.log(JSON.stringify(rows.map(([value]) => String(value))));`;

/**
 * Runs statements, and gives the first column of the last one's rows, as text. They run in a process of their own,
 * because the native libraries of two releases have one name, and cannot be loaded together.
 */
export function runSql(statements: readonly string[], name: DuckPackage = "@duckdb/node-api"): string[] {
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", SCRIPT, name, ...statements], {
    cwd: packageRoot(),
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  return JSON.parse(output) as string[];
}

import { text } from "node:stream/consumers";
import { FanwiseError } from "../../core/errors.ts";
import { BATCH_RECORDS_MAX } from "../../core/limits.ts";
import { Call } from "../api/call.ts";
import { FanwiseContext } from "../api/context.ts";
import type { Options } from "../options.ts";
import { runJob, runnerFor } from "../run.ts";
import { explainFrame } from "../sql/run.ts";
import { sqlFrame } from "../sql/text/index.ts";
import { FORMATS } from "./formats.ts";
import { exitCodeOf, parseArgs } from "./running.ts";

export interface SqlOptions extends Options {
  readonly format: keyof typeof FORMATS;
  readonly explain?: boolean;
  readonly escapeFormulas?: boolean;
}

export async function readQuery(
  query: string,
  words: readonly string[],
): Promise<{ sql: string; parameters: Record<string, string> }> {
  const parameters = parseArgs(words, "the query", "Put the whole query in quotes.");
  const sql = query === "-" ? await text(process.stdin) : query;
  if (sql.trim() === "") throw new FanwiseError("BAD_OPTION", "The query is empty.");
  return { sql: sql.replace(/^\ufeff/, ""), parameters };
}

/** Prints nothing unless the whole query succeeds. Resolves to the exit code. */
export async function sqlCommand(
  query: string,
  words: readonly string[],
  { format, explain, escapeFormulas, ...options }: SqlOptions,
): Promise<number> {
  if (escapeFormulas && format !== "csv")
    throw new FanwiseError("BAD_OPTION", "--escape-formulas changes only CSV. Add --format csv.");
  const { sql, parameters } = await readQuery(query, words);
  async function answer(fw: FanwiseContext): Promise<string[]> {
    const call = new Call(FanwiseContext.sessionOf(fw), "sql");
    const frame = sqlFrame(call.session, sql, parameters, call.label);
    return explain
      ? [`${(await explainFrame(call, frame)).trimEnd()}\n`]
      : FORMATS[format](call, frame, { escapeFormulas });
  }
  // A run is listed under the name of its function.
  Object.defineProperty(answer, "name", { value: "sql" });
  return exitCodeOf(async (signal) => {
    const { result } = await runJob(answer, { quiet: false, ...options, signal }, runnerFor({}));
    for (let at = 0; at < result.length; at += BATCH_RECORDS_MAX)
      process.stdout.write(result.slice(at, at + BATCH_RECORDS_MAX).join(""));
  });
}

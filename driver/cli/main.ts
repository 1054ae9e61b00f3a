/** The command line. Exit codes: 0, 1 for a failed job, 2 for wrong usage. */
import { Command, CommanderError } from "commander";
import { FanwiseError } from "../../core/errors.ts";
import { packageFacts } from "../../core/package-root.ts";
import { offerHeadStart } from "../backends/head-start.ts";
import type { WorkerProcess } from "../backends/worker-process.ts";
import { addCommands } from "./commands.ts";
import { addExamples } from "./examples.ts";
import { hintAtArgs } from "./flags.ts";
import { printNote } from "./notes.ts";
import { watchForLostOutput } from "./watch-output.ts";

export async function main(argv: readonly string[], started: WorkerProcess[] = []): Promise<void> {
  offerHeadStart(started);
  const lostOutput = watchForLostOutput();
  let code = 0;
  const program = new Command("fanwise")
    .description("Spark's programming model in TypeScript, with no cluster.")
    .version(packageFacts().version)
    .exitOverride();
  addCommands(program, async (work) => void (code = await work));
  addExamples(program);
  for (const command of program.commands) hintAtArgs(command);
  try {
    // A query that starts with a comment is not a flag.
    await program.parseAsync(
      argv.map((word) => (argv[2] === "sql" && /^--[^=\n]*[ \n]/.test(word) ? ` ${word}` : word)),
    );
  } catch (error) {
    if (error instanceof CommanderError) code = error.exitCode === 0 ? 0 : 2;
    else if (error instanceof FanwiseError) {
      printNote(`error: ${error.message}`);
      code = error.code === "BAD_OPTION" ? 2 : 1;
    } else throw error;
  }
  // A job may leave a timer or a socket open. What was written must still get out.
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
  );
  const fault = lostOutput();
  if (fault) printNote(`error: ${fault.message}`);
  process.exit(fault ? code || 1 : code);
}

/** The command line. Exit codes: 0, 1 for a failed job, 2 for wrong usage. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { hasCode } from "../../core/errors.ts";
import { packageRoot } from "../../core/package-root.ts";
import { FORMATS } from "./formats.ts";
import { runCommand } from "./run-command.ts";
import { sqlCommand, type SqlOptions } from "./sql-command.ts";

export async function main(argv: readonly string[]): Promise<void> {
  // On Node 20 the SDK prints a notice that no user of this command can act on.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  // A reader that has seen enough, such as `head`, is no fault.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);
  let code = 0;
  const program = new Command("fanwise")
    .description("Spark's programming model in TypeScript, with no cluster.")
    .version(version())
    .exitOverride();
  withRunFlags(program.command("run"))
    .description("Run a job. Its result is the last line of standard output, as JSON.")
    .argument("<job>", "a .ts or .js file whose default export is a job")
    .argument("[name=value...]", "the job's args")
    .addHelpText("after", "\nExample:\n  fanwise run words.ts input=books/ least=50")
    .action(
      async (job: string, words: string[], options: object) =>
        void (code = await runCommand(job, words, options)),
    );
  const formats = new Option("--format <name>", "how rows are printed")
    .choices(Object.keys(FORMATS))
    .default("table");
  withRunFlags(
    program.command("sql").addOption(formats).option("--explain", "print the plan in place of the rows"),
  )
    .description("Run one SELECT query over files and saved tables, and print its rows.")
    .argument("<query>", "SQL in DuckDB's dialect, or - to read it from standard input")
    .argument("[name=value...]", "text for the query's $name")
    .addHelpText(
      "after",
      `\nExample:\n  fanwise sql "SELECT city, count(*) FROM 'trips/*.parquet' GROUP BY city"`,
    )
    .action(
      async (query: string, words: string[], options: SqlOptions) =>
        void (code = await sqlCommand(query, words, options)),
    );
  try {
    // A query that starts with a comment is not a flag.
    await program.parseAsync(
      argv.map((word) => (argv[2] === "sql" && /^--[^=\n]*[ \n]/.test(word) ? ` ${word}` : word)),
    );
  } catch (error) {
    if (error instanceof CommanderError) code = error.exitCode === 0 ? 0 : 2;
    else if (hasCode(error, "BAD_OPTION")) {
      process.stderr.write(`error: ${error.message}\n`);
      code = 2;
    } else throw error;
  }
  // A job may leave a timer or a socket open. What was written must still get out.
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
  );
  process.exit(code);
}

function withRunFlags(command: Command): Command {
  return command
    .addOption(new Option("--backend <name>", "where tasks run (default: local)").choices(["local", "aws"]))
    .option("--stack <name>", "the deployed stack, with --backend aws (default: Fanwise)")
    .option(
      "--store <url>",
      "folder or s3:// prefix for scratch and tables (default: .fanwise/, or the stack's bucket)",
    )
    .option("--concurrency <n>", "tasks at once (default: the cores, or the stack's limit)", wholeNumber)
    .option("--memory <mb>", "memory for each task (default: 2048)", wholeNumber)
    .option("--partitions <n>", "the count for every scan and shuffle that names none", wholeNumber)
    .option("--no-adaptive", "run the plan as written")
    .option("--no-broadcast", "never broadcast a side of a join unasked")
    .option("--max-cost <usd>", "stop the run at this estimated cost", dollars)
    .option("--no-pack", "write one shuffle object for each reducer")
    .option("--keep", "keep scratch after the run")
    .option("--quiet", "print only warnings and errors")
    .option("--report <file>", "write the run report to this .json file, also if the run fails");
}

function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number of at least 1.");
}

function dollars(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)(e-?\d+)?$/i.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Use a number of US dollars above 0, such as 2.50.");
}

function version(): string {
  return (JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as { version: string })
    .version;
}

/** The commands and their flags. Each command's code is loaded only when it is called. */
import type { Command } from "commander";
import { RUNS_LISTED_DEFAULT, TUNE_REPEATS_DEFAULT, TUNE_RUNS_DEFAULT } from "../../core/limits.ts";
import { RUN_STATUSES } from "../../core/runs/record.ts";
import type { Place } from "../runs/open.ts";
import type { CleanFlags } from "./clean-command.ts";
import type { DoctorOptions } from "./doctor-command.ts";
import type { DriveFlags } from "./drive-command.ts";
import type { ExplainFlags } from "./explain-command.ts";
import {
  aboutRun,
  age,
  choice,
  dollars,
  formats,
  wholeNumber,
  withDriverFlags,
  withPlace,
  withPlanFlags,
  withRunFlags,
} from "./flags.ts";
import type { LogsFlags } from "./logs-command.ts";
import type { ReportFlags } from "./report-command.ts";
import type { ResumeFlags } from "./resume-command.ts";
import type { RunFlags } from "./run-command.ts";
import type { RunsOptions } from "./runs-command.ts";
import type { SqlOptions } from "./sql-command.ts";
import type { TuneFlags } from "./tune-command.ts";

const DETACH = ["--detach", "drive the run in the background, or in the cloud with --backend aws"] as const;

/** `finish` takes a command's exit code. */
export function addCommands(program: Command, finish: (code: Promise<number>) => Promise<void>): void {
  withRunFlags(program.command("run"))
    .description("Run a job. Its result is the last line of standard output, as JSON.")
    .option(...DETACH)
    .argument("<job>", "a .ts or .js file whose default export is a job")
    .argument("[name=value...]", "the job's args")
    .action(async (job: string, words: string[], options: RunFlags) =>
      finish((await import("./run-command.ts")).runCommand(job, words, options)),
    );

  withRunFlags(
    program
      .command("sql")
      .addOption(formats("table", "csv", "json"))
      .option("--escape-formulas", "in CSV, put ' before text that a spreadsheet would run")
      .option("--explain", "print the plan in place of the rows"),
  )
    .description("Run one SELECT query over files and saved tables, and print its rows.")
    .argument("<query>", "SQL in DuckDB's dialect, or - to read it from standard input")
    .argument("[name=value...]", "text for the query's $name")
    .action(async (query: string, words: string[], options: SqlOptions) =>
      finish((await import("./sql-command.ts")).sqlCommand(query, words, options)),
    );

  withPlanFlags(program.command("explain"))
    .description(
      "Show the stages of a job's first action, or of a query. It runs no task, and writes nothing.",
    )
    .usage("[options] <job> [name=value...]")
    .argument("[job and args...]", "a job's file, unless --sql is given, and then name=value for each arg")
    .option("--sql <query>", "explain this query, or with - that on standard input")
    .action(async (words: string[], options: ExplainFlags) =>
      finish((await import("./explain-command.ts")).explainCommand(words, options)),
    );

  withPlanFlags(program.command("tune"), "the first count to try (default: half of what fanwise chooses)")
    .description("Run a job with more and more partitions, and recommend a count. Its saves take no effect.")
    .argument("<job>", "a .ts or .js file whose default export is a job")
    .argument("[name=value...]", "the job's args")
    .option(
      "--repeats <n>",
      "runs of each count, of which the fastest counts",
      wholeNumber,
      TUNE_REPEATS_DEFAULT,
    )
    .option("--max-runs <n>", "the most runs in all", wholeNumber, TUNE_RUNS_DEFAULT)
    .option("--max-cost <usd>", "the most that all runs together may cost, by estimate", dollars)
    .addOption(formats("table", "json"))
    .option("--quiet", "print only the outcome, warnings and errors")
    .action(async (job: string, words: string[], options: TuneFlags) =>
      finish((await import("./tune-command.ts")).tuneCommand(job, words, options)),
    );

  withPlace(program.command("runs"))
    .description("List runs, newest first.")
    .addOption(formats("table", "csv", "json"))
    .addOption(choice("--status <name>", "only runs with this status", RUN_STATUSES))
    .option(
      "--limit <n>",
      `the most runs (default: ${RUNS_LISTED_DEFAULT} in a table, else all)`,
      wholeNumber,
    )
    .action(async (options: RunsOptions) => finish((await import("./runs-command.ts")).runsCommand(options)));

  aboutRun(program.command("logs"))
    .description("Print a run's progress, what it and its tasks printed, and its failure or its result.")
    .option("-f, --follow", "go on until the run ends, and exit with 1 unless it succeeds")
    .action(async (run: string, options: LogsFlags) =>
      finish((await import("./logs-command.ts")).logsCommand(run, options)),
    );

  aboutRun(program.command("report"))
    .description("Print a run's report as JSON, show it as a page, or compare two runs.")
    .argument("[other]", "a run to show beside it; either may also be a report's .json file")
    .option("--open", "show the page in the browser")
    .option("--report <file>", "write it to this .html or .json file instead")
    .action(async (run: string, other: string | undefined, options: ReportFlags) =>
      finish((await import("./report-command.ts")).reportCommand(run, other, options)),
    );

  withDriverFlags(aboutRun(program.command("resume")))
    .description("Go on with a run that failed, was cancelled or lost its driver. It prints what run does.")
    .option(...DETACH)
    .action(async (run: string, options: ResumeFlags) =>
      finish((await import("./resume-command.ts")).resumeCommand(run, options)),
    );

  aboutRun(program.command("cancel"))
    .description("Stop a run, wherever its driver is.")
    .action(async (run: string, options: Place) =>
      finish((await import("./cancel-command.ts")).cancelCommand(run, options)),
    );

  withPlace(program.command("clean"))
    .description("Remove what ended runs have left in the store. It keeps tables, and all of a live run.")
    .option("--older-than <age>", "also remove runs that ended longer ago, such as 30d or 12h", age)
    .option("--dry-run", "only say what would go")
    .addOption(formats("table", "json"))
    .action(async (options: CleanFlags) =>
      finish((await import("./clean-command.ts")).cleanCommand(options)),
    );

  aboutRun(program.command("drive", { hidden: true }))
    .option("--report <file>")
    .action(async (run: string, options: DriveFlags) =>
      finish((await import("./drive-command.ts")).driveCommand(run, options)),
    );

  program
    .command("init")
    .description("Write a project with a job, a test and a CDK app. It overwrites nothing.")
    .argument("[folder]", "where to write it (default: here)")
    .action(async (folder: string | undefined) =>
      finish((await import("./init-command.ts")).initCommand(folder)),
    );

  withPlace(program.command("doctor"), "both, if AWS is set up")
    .description("Check that runs can work from this machine, and name the remedy where they cannot.")
    .addOption(formats("table", "json"))
    .action(async (options: DoctorOptions) =>
      finish((await import("./doctor-command.ts")).doctorCommand(options)),
    );
}

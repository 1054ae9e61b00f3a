/** What `--help` shows last. */
import type { Command } from "commander";

type Example = readonly [words: string, meaning: string];

export const EXAMPLES: Readonly<Record<string, readonly Example[]>> = {
  fanwise: [
    ["init hello", "Start a project"],
    ["run words.ts input=books/ least=50", "Run a job on this machine"],
    ["run words.ts input=s3://books/ --backend aws", "Run it on Lambda"],
    ["report latest --open", "See where its work went"],
    ["help run", "See a command's flags and examples"],
  ],
  run: [
    ["run words.ts input=books/ least=50", "Give the job two args"],
    ["run words.ts 'input=logs/*.gz' --report run.html", "Read a glob, and write the report as a page"],
    ["run words.ts input=s3://books/ --backend aws --detach", "Leave the whole run to the cloud"],
  ],
  sql: [
    [`sql "SELECT city, count(*) FROM 'trips/*.parquet' GROUP BY city"`, "Query files"],
    [
      "sql 'FROM colleges WHERE STABBR = $state' state=AZ --format csv",
      "Query a saved table, with a parameter",
    ],
  ],
  explain: [
    ["explain words.ts input=books/", "Show the stages of a job's first action"],
    [`explain --sql "SELECT city, count(*) FROM 'trips/*.parquet' GROUP BY city"`, "Show those of a query"],
  ],
  tune: [
    ["tune words.ts input=books/", "Find the best count for this machine"],
    [
      "tune words.ts input=s3://books/ --backend aws --partitions 50 --max-cost 2",
      "Start at 50, and spend $2 at most",
    ],
  ],
  runs: [
    ["runs", "List the newest runs"],
    ["runs --status failed --format json", "List all that failed, for a program"],
  ],
  logs: [
    ["logs latest", "Print the log of the newest run"],
    ["logs latest --follow --backend aws", "Follow a run in the cloud"],
  ],
  report: [
    ["report latest --open", "Show the newest run in the browser"],
    ["report before.json latest --report both.html", "Compare two runs"],
  ],
  resume: [
    ["resume latest", "Go on with the newest run"],
    ["resume latest --max-cost 5", "Go on after it met its cost limit"],
  ],
  cancel: [["cancel latest --backend aws", "Stop the newest run in the cloud"]],
  clean: [
    ["clean --dry-run", "See what would go"],
    ["clean --older-than 30d", "Also remove the runs that ended over 30 days ago"],
  ],
  init: [["init hello", "Write a project in the folder hello"]],
  doctor: [["doctor --backend aws", "Check the credentials, the stack and the quota"]],
};

export function addExamples(program: Command): void {
  for (const command of [program, ...program.commands]) {
    const examples = EXAMPLES[command.name()]?.map(
      ([words, meaning]) => `  # ${meaning}\n  fanwise ${words}`,
    );
    if (examples) command.addHelpText("after", `\nExamples:\n${examples.join("\n\n")}`);
  }
}

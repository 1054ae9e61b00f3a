/** The flags that commands share, and the kinds of value that flags take. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { BACKEND_NAMES } from "../backends/open.ts";
import { didYouMean } from "../suggest.ts";

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
/** What other tools call our choices. */
const OTHER_NAMES = new Map([
  ["lambda", "aws"],
  ["cloud", "aws"],
  ["localstack", "aws"],
  ["text", "table"],
]);

export function choice(flags: string, description: string, names: readonly string[]): Option {
  return new Option(flags, description).choices(names).argParser((text) => {
    if (names.includes(text)) return text;
    const hint = didYouMean(OTHER_NAMES.get(text.toLowerCase()) ?? text, names);
    throw new InvalidArgumentError(`${hint}Allowed choices are ${names.join(", ")}.`);
  });
}

/** The first is the default. */
export function formats(...names: string[]): Option {
  return choice("--format <name>", "how to print it", names).default(names[0]);
}

export function withPlace(command: Command, backendDefault = "local"): Command {
  return command
    .addOption(choice("--backend <name>", `where tasks run (default: ${backendDefault})`, BACKEND_NAMES))
    .option("--stack <name>", "the deployed stack, with --backend aws (default: Fanwise)")
    .option(
      "--store <url>",
      "folder or s3:// prefix for scratch, runs and tables (default: .fanwise/, or the stack's bucket)",
    );
}

export function aboutRun(command: Command): Command {
  return withPlace(command).argument("<run>", "a run's id, the start of one, or latest");
}

/** Those that shape a plan. */
export function withPlanFlags(
  command: Command,
  partitions = "the count for every scan and shuffle that names none",
): Command {
  return withPlace(command)
    .option("--concurrency <n>", "tasks at once (default: the cores, or the stack's limit)", wholeNumber)
    .option("--memory <mb>", "memory for each task (default: 2048)", wholeNumber)
    .option("--partitions <n>", partitions, wholeNumber)
    .option("--no-adaptive", "run the plan as written")
    .option("--no-broadcast", "never broadcast a side of a join unasked")
    .option("--no-pack", "write one shuffle object for each reducer");
}

export function withRunFlags(command: Command): Command {
  return withDriverFlags(withPlanFlags(command)).option("--keep", "keep scratch after the run");
}

export function withDriverFlags(command: Command): Command {
  return command
    .option("--max-cost <usd>", "stop the run at this estimated cost", dollars)
    .option("--quiet", "print only warnings and errors")
    .option("--report <file>", "write the run report to this .html or .json file, also if the run fails");
}

/** Most tools would take `--input books/`, so an unknown flag that is like none of ours may be meant for the job. */
export function hintAtArgs(command: Command): void {
  if (!command.registeredArguments.some(({ variadic }) => variadic)) return;
  command.configureOutput({
    outputError(text, write) {
      const [, name] = /^error: unknown option '--(\w[\w-]*)(?:=.*)?'\n$/.exec(text) ?? [];
      write(name === undefined ? text : `${text}(An arg of your own has no dashes: ${name}=VALUE)\n`);
    },
  });
}

export function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Use a whole number of at least 1.");
}

export function dollars(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)(e-?\d+)?$/i.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Use a number of US dollars above 0, such as 2.50.");
}

/** Gives milliseconds. */
export function age(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)([smhdw])$/.exec(text === "0" ? "0s" : text) ?? [];
  if (unit !== undefined) return Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS];
  throw new InvalidArgumentError("Use a number and one of s, m, h, d and w, such as 30d.");
}

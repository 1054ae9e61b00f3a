/** The commands that the docs show are parsed, not run. bench/first-hour runs the README's. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { expect, test } from "vitest";
import { addCommands } from "../../driver/cli/commands.ts";
import { readJson } from "../package/support.ts";
import { ROOT } from "../support/cli.ts";
import { blocksIn, pages } from "./pages.ts";

const FANWISE = /^(?:\w+=\S* )*(?:npx fanwise|fanwise|node \S*dist\/cli\.cjs) +(.*)/;
/** Values for a synopsis's capitals, where any word would not do. */
const VALUES = { N: "4", MB: "2048", USD: "1.50", STATUS: "failed", DAYS: "7", AGE: "7d", DURATION: "7d" };

/** The commands of a line, less their comment and redirections. */
function commandsOf(line) {
  const commands = [[]];
  for (const [word] of line.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g)) {
    if (word.startsWith("#")) break;
    if (/^(&&|\|\|?|\d?>|<)/.test(word)) commands.push([]);
    else commands.at(-1).push(word);
  }
  return commands.map((words) => words.join(" "));
}

/** A synopsis is read with all its optional parts, once for each of its choices. */
function readingsOf(text) {
  const words = (text.replace(/\[(flags|options)\]/, "").match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map(
    (word) => {
      if (/["']/.test(word)) return [word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2")];
      return word
        .replace(/[[\]…]/g, "")
        .split(/\\?\|/)
        .map((choice) => VALUES[choice] ?? choice);
    },
  );
  const count = Math.max(...words.map((choices) => choices.length));
  return Array.from({ length: count }, (_, at) =>
    words.map((choices) => choices[at] ?? choices[0]).filter(Boolean),
  );
}

function errorOf(words) {
  const program = new Command("fanwise").version("0").exitOverride();
  program.configureOutput({ writeOut() {}, writeErr() {} });
  addCommands(program, async () => undefined);
  for (const command of program.commands) command.action(() => undefined);
  try {
    program.parse(words, { from: "user" });
  } catch (error) {
    if (error.exitCode !== 0) return error;
  }
}

const faultsOf = (command, isFault = () => true) =>
  readingsOf(FANWISE.exec(command)[1])
    .map(errorOf)
    .filter((error) => error && isFault(error))
    .map(({ message }) => message);

const commands = blocksIn("sh", "bash", "shell").flatMap(({ path, place, code }) =>
  code
    .replaceAll("\\\n", " ")
    .split("\n")
    .flatMap(commandsOf)
    .map((command) => ({ path, place, command })),
);

test("a wrong command, flag or choice is noticed", () => {
  for (const wrong of [
    "fanwise rnu a.ts",
    "npx fanwise run a.ts --partition 2",
    "fanwise runs [--format json|xml]",
    "fanwise run",
  ])
    expect(faultsOf(wrong), wrong).toHaveLength(1);
});

test("each fanwise command in a shell block parses", () => {
  const own = commands.filter(({ command }) => FANWISE.test(command));
  expect(own.length).toBeGreaterThan(20);
  expect(
    own.flatMap(({ place, command }) => faultsOf(command).map((fault) => `${place}: ${command}: ${fault}`)),
  ).toEqual([]);
});

test("each that the text mentions has a real command and real flags", () => {
  const isUnknown = ({ code, message }) => /unknown/i.test(`${code} ${message}`);
  const faults = pages.flatMap(({ path, prose }) =>
    [...prose.matchAll(/`([^`\n]*)`/g)]
      .map(([, text]) => commandsOf(text)[0])
      .filter((text) => FANWISE.test(text) && !/^fanwise (-|[A-Z])/.test(text))
      .flatMap((text) => faultsOf(text, isUnknown).map((fault) => `${path}: ${text}: ${fault}`)),
  );
  expect(faults).toEqual([]);
});

test("each script and file of the checkout that a command names is there", () => {
  const scripts = {
    ...readJson(ROOT, "package.json").scripts,
    ...readJson(ROOT, "templates/project/_package.json").scripts,
  };
  const missing = commands.flatMap(({ place, command }) =>
    [
      ...[...command.matchAll(/npm run (\w+)/g)].filter(([, name]) => !scripts[name]),
      ...[...command.matchAll(/ ((?:bench|examples|localstack|test)\/\S+\.(?:ts|yaml))/g)].filter(
        ([, path]) => !existsSync(join(ROOT, path)),
      ),
    ].map(([, name]) => `${place}: ${name}`),
  );
  expect(missing).toEqual([]);
});

import { Command } from "commander";
import { expect, test } from "vitest";
import { addCommands } from "../../driver/cli/commands.ts";
import { EXAMPLES } from "../../driver/cli/examples.ts";
import { run } from "../../driver/testing.ts";
import { mistypedArgs } from "../../driver/unread-args.ts";
import { jobProject } from "../support/cli.ts";
import { fanwise, runsIn } from "./support.ts";

const DESIGNED = "run sql explain runs report logs resume cancel tune doctor clean init".split(" ");

test("the help of every command has examples, and each of those parses", async () => {
  expect(Object.keys(EXAMPLES).sort()).toEqual([...DESIGNED, "fanwise"].sort());
  const examples = Object.values(EXAMPLES)
    .flat()
    .map(([words]) => words)
    .filter((words) => !words.startsWith("help"));
  for (const example of examples) {
    const words = example.match(/"[^"]*"|'[^']*'|\S+/g);
    const program = new Command().exitOverride();
    let called;
    addCommands(program, undefined);
    for (const command of program.commands) command.action(() => void (called = command.name()));
    program.parse(words, { from: "user" });
    expect(called).toBe(words[0]);
  }
  for (const words of [["--help"], ["tune", "--help"]])
    expect((await fanwise(words)).stdout).toMatch(/\nExamples:\n {2}# .*\n {2}fanwise /);
});

test.each([
  ["claen", 2, /Did you mean clean\?/],
  ["clean --dryrun", 2, /Did you mean --dry-run\?/],
  ["clean --older-than 30", 2, /such as 30d/],
  ["runs --status canceled", 2, /Did you mean cancelled\?/],
  ["run job.ts --backend lambda", 2, /Did you mean aws\?/],
  ["run job.ts --least 3", 2, /unknown option '--least'\n.*no dashes: least=VALUE/],
  ["explain job.ts --least=3", 2, /no dashes: least=VALUE/],
  ["run job.ts --partition 3", 2, /Did you mean --partitions\?\)\n$/],
  ["runs --least 3", 2, /unknown option '--least'\n$/],
  ["run jbo.ts", 2, /no job file jbo\.ts\. Did you mean job\.ts\?/],
  ["tune job", 2, /Did you mean job\.ts\?/],
  ["explain", 2, /Give a job's file, or a query after --sql/],
  ["run job.ts lest=3", 0, /^Warning: The job never reads the arg lest\. Did you mean least\?/],
  ["logs lastest", 1, /Did you mean latest\?/],
  ["logs 20260101-093000-0123abdc", 1, /Did you mean 20260101-093000-0123abcd\?/],
  ["cancel 0123abcd", 1, /Did you mean 20260101-093000-0123abcd\?/],
  ["logs 20260101-093000-ffffffff", 1, /--store\.\n$/],
])("fanwise %s", async (words, code, hint) => {
  const cwd = jobProject("return args.least;");
  await runsIn(cwd).create({ runId: "20260101-093000-0123abcd", name: "job.ts", args: {}, options: {} });
  expect(await fanwise(words.split(" "), { cwd })).toMatchObject({
    code,
    stderr: expect.stringMatching(hint),
  });
});

test.each([
  ["(fw, a) => fw.range(0, 1).map(() => a.input)", "", { inptu: "" }, ["input"]],
  ["(fw, { input, out = 1 }) => 0", "", { Input: "", ouy: "" }, ["input", "out"]],
  [
    '(fw, args) => { const { size } = args; return args["max-n"]; }',
    "",
    { sise: "", max_n: "" },
    ["size", "max-n"],
  ],
  ["(fw, args) => load(args)", "const load = (args2) => args2.input", { inputs: "" }, ["input"]],
  ["(fw, args) => args.input", "", { input: "", inputs: "" }, []],
  ["(fw, args) => args.input ?? args.inputs", "", { inputs: "" }, []],
  ["(fw, args) => args.input ?? load(args)", "const load = (all) => all.inputs", { inputs: "" }, []],
  ["(fw, args) => args.time", "", { url: "" }, []],
])("mistyped args of %s", (body, helper, args, meant) => {
  const bundle = { source: `${helper}\n${body}`, regions: [{ line: 0, isLibrary: false }] };
  expect(mistypedArgs(body, bundle, args).map((warning) => /mean (.*)\?/.exec(warning)[1])).toEqual(meant);
});

test("a table's name", async () => {
  const { result } = await run(async (fw) => {
    await fw.sql("SELECT 1 AS a").write.saveAsTable("colleges");
    return Promise.all(
      [fw.table("colegges"), fw.sql("FROM college")].map((frame) => frame.count().catch(String)),
    );
  });
  expect(result).toEqual(Array(2).fill(expect.stringMatching(/Did you mean colleges\?/)));
});

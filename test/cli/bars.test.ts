import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { BARS_AFTER_MS } from "../../core/limits.ts";
import { barLines } from "../../driver/report/bars.ts";
import { widthFor } from "../../driver/terminal.ts";
import { jobProject } from "../support/cli.ts";
import { fanwise } from "./support.ts";
import { onTerminal } from "./terminal.ts";

const PATIENCE = { timeout: 30_000, interval: 20 };
const IMPORTS = `import { existsSync } from "node:fs"; import { setTimeout as sleep } from "node:timers/promises";`;
// Of each stage's three tasks, the last waits for the file `go`. In the first stage, one attempt fails.
const BODY = `
  const gate = async (name) => { while (!existsSync(args.folder + "/" + name)) await sleep(10); };
  const stage = (tag) => fw.range(0, 3, 3).mapAsync(async (n) => {
    if (tag === "a" && n === 0 && taskContext().attempt === 0) throw new Error("once");
    if (n < 2) return n;
    await gate("talk");
    for (let at = 0; at < 30; at++) { console[tag === "a" ? "log" : "error"](tag, "says", at); await sleep(8); }
    await gate("go");
    return n;
  }).sum();
  const sums = Promise.all([stage("a"), stage("b")]);
  await gate("half");
  process.stdout.write("half a ");
  await sleep(250);
  console.log("line");
  return sums;`;

function started(options = {}, ...flags) {
  const cwd = jobProject(BODY, IMPORTS);
  const args = ["run", "job.ts", `folder=${cwd}`, "--concurrency", "3", "--no-adaptive", ...flags];
  const screen = onTerminal(args, { cwd, ...options });
  const open = (...gates) => gates.forEach((gate) => writeFileSync(join(cwd, gate), ""));
  const shows = (pattern) => vi.waitFor(() => expect(screen.lines().join("\n")).toMatch(pattern), PATIENCE);
  return { ...screen, cwd, open, shows };
}

describe.runIf(process.platform === "linux")("on a terminal", { timeout: 60_000 }, () => {
  test("each stage has a bar, below all that the job and its tasks print, and none is left", async () => {
    const { cwd, lines, raw, open, shows, ended } = started({ rows: 12 });
    const bars =
      /\nStage 0 █{12}░{7} 2\/3 {2}1 failed {2}[\d.]+ s {2}\$0\.0*[1-9]\d* {2}range → mapAsync → sum\nStage 1 █{12}░{7} 2\/3 {2}[\d.]+ s .*\nSo far: [\d.]+ s, \$[\d.]+ at AWS prices$/;
    await shows(bars);
    open("half");
    await shows(/^half a line\nStage 0 █/m);
    open("talk");
    await shows(/says 29\n(.*\n)*. says 29\nStage 0 █.*\nStage 1 █.*\nSo far.*$/);
    open("go");
    expect(await ended).toBe(0);
    const said = (tag) => Array.from({ length: 30 }, (_, at) => `${tag} says ${at}`);
    for (const tag of "ab") expect(lines().filter((line) => line.startsWith(`${tag} `))).toEqual(said(tag));
    expect(lines().slice(0, 2)).toEqual([expect.stringMatching(/^Warning: stage 0.*once$/), "half a line"]);
    expect(lines().filter((line) => /[█░]|So far|^$/.test(line))).toEqual([]);
    expect(lines().at(-1)).toBe("[3,3]");
    expect(raw()).toContain("\x1b[32m█");
    expect((await fanwise(["logs", "latest"], { cwd })).stdout).not.toMatch(/█|So far/);
  });

  test("a narrow one with NO_COLOR has short, plain bars, and Ctrl-C leaves none and a cursor", async () => {
    const { lines, raw, type, shows, ended } = started({ columns: 32, env: { NO_COLOR: "1" } });
    await shows(/\nStage 0 2\/3 {2}1 failed {2}.{7,8}\nStage 1 2\/3 .{19}\nSo far: .{22}…$/);
    type("\x03");
    expect(await ended).toBe(130);
    expect(lines().join("\n")).toMatch(/once\nCancelling\. .*\nRun \S+ cancelled/);
    expect(lines().join("\n")).not.toMatch(/2\/3|So far/);
    // Neither a colour nor a hidden cursor.
    expect(raw()).not.toMatch(/\[[\d;]*m|\[\?25l/);
  });

  test("work that a task hands back adds to the tasks of its bar", async () => {
    const cwd = jobProject(
      `return fw.range(0, 4000, 1).map((n) => {
        if (!existsSync(args.go)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
        return n;
      }).count();`,
      IMPORTS,
    );
    const { lines, ended } = onTerminal(["run", "job.ts", `go=${cwd}/go`, "--concurrency", "2"], { cwd });
    await vi.waitFor(() => expect(lines().join("\n")).toMatch(/^Stage 0 █*░+ [1-9]\/[3-9] /m), PATIENCE);
    writeFileSync(join(cwd, "go"), "");
    expect([await ended, lines().at(-1)]).toEqual([0, "4000"]);
  });

  test.each([
    ["TERM=dumb", { env: { TERM: "dumb" } }],
    ["CI", { env: { CI: "true" } }],
    ["standard error in a file", { after: "2>err.txt" }],
  ])("with %s there are plain lines", async (_, options) => {
    const { cwd, raw, open, ended } = started({ ...options, env: { NO_COLOR: "1", ...options.env } });
    open("half", "talk");
    await vi.waitFor(() => expect(raw()).toMatch(/line\r\n/), PATIENCE);
    // Long enough for bars to show.
    await sleep(BARS_AFTER_MS);
    open("go");
    expect(await ended).toBe(0);
    const text = raw() + (options.after ? readFileSync(join(cwd, "err.txt")) : "");
    expect(text).toMatch(/Stage 1: range → mapAsync → sum: 3 tasks/);
    expect(text).not.toContain("\x1b");
  });
});

test("bars fit any screen, and a step's name gives the terminal no command", () => {
  const bar = {
    operators: ["join on 名前\x1b[2J", "count"],
    done: 12,
    known: 10_000,
    failures: 2,
    ms: 61_000,
    usd: 1.5,
  };
  const bars = Array.from({ length: 12 }, (_, stage) => ({ ...bar, stage }));
  const widthOf = widthFor([["名"]]);
  for (let columns = 1; columns < 120; columns++) {
    const rows = 1 + (columns % 15);
    const lines = barLines(bars, "So far", { columns, rows, hasColour: false });
    expect(lines).toHaveLength(Math.min(rows, 13));
    expect(lines.filter((line) => widthOf(line) > columns || line.includes("\x1b"))).toEqual([]);
  }
  expect(barLines(bars, "So far", { columns: 60, rows: 3, hasColour: false }).at(-1)).toBe(
    "And 10 more stages. So far",
  );
});

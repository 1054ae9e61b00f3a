import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { LOG_LINE_CHARACTERS_MAX, LOG_RUN_BYTES_MAX, LOG_TASK_CHARACTERS_MAX } from "../../core/limits.ts";
import { Capture } from "../../core/logs/capture.ts";
import { noteSecret } from "../../core/logs/secrets.ts";
import { withOutput } from "../../core/logs/task-output.ts";
import { chunksOf, chunkUrl, readLog } from "../../driver/runs/logs.ts";
import { RunLog } from "../../driver/runs/logs-writer.ts";
import { filesIn, jobProject, linkPackages, node, project, ROOT } from "../support/cli.ts";
import { fanwise, runsIn, untimed } from "./support.ts";

// Before the first capture wraps it, so that these tests print nothing.
vi.spyOn(process.stdout, "write").mockReturnValue(true);
const print = (text) => process.stdout.write(text);

async function linesOf(runs, runId) {
  const chunks = [];
  for await (const chunk of readLog(runs, runId)) chunks.push(chunk);
  return chunks.flat();
}

function captured(...chunks) {
  const lines = [];
  const capture = new Capture((line) => lines.push(line));
  capture.run(() => chunks.forEach(print));
  capture.end();
  return lines;
}

test("a log has the lines of the driver, the body and every attempt, and no secret", async () => {
  const cwd = jobProject(
    `
    console.log("body has", await secret("BODY_KEY"));
    const [token] = await fw.range(0, 1, 1).mapAsync(async () => {
      const [{ attempt }, token] = [taskContext(), await secret("TASK_KEY")];
      console.error("attempt", attempt, "has", token);
      if (attempt === 0) throw new Error("refused " + token);
      if (attempt === 1) process.kill(process.pid, "SIGKILL");
      process.stdout.write("half a line");
      return token;
    }).collect();
    console.log("body got", token);
    return { length: token.length };`,
    'import { secret } from "fanwise";',
  );
  const env = { BODY_KEY: "hunter2-body", TASK_KEY: "hunter2-task" };
  expect((await fanwise(["run", "job.ts", "--quiet", "--concurrency", "1"], { cwd, env })).code).toBe(0);
  const { code, stdout } = await fanwise(["logs", "latest"], { cwd });
  expect([code, ...untimed(stdout)]).toEqual([
    0,
    expect.stringMatching(/^\[driver\] Run \S+ starts\.$/),
    "[job] body has ***",
    "[stage 0, partition 0, attempt 1] attempt 0 has ***",
    "[driver] Warning: stage 0, partition 0, failed on attempt 1: refused ***",
    "[stage 0, partition 0, attempt 2] attempt 1 has ***",
    "[stage 0, partition 0, attempt 3] attempt 2 has ***",
    "[stage 0, partition 0, attempt 3] half a line",
    expect.stringMatching(/^\[driver\] Stage 0: .*1 task in/),
    "[job] body got ***",
    expect.stringMatching(/^\[driver\] Run \S+ succeeded in/),
    '{"length":12}',
  ]);
  const store = join(cwd, ".fanwise");
  expect(
    filesIn(store).filter((name) => readFileSync(join(store, name), "utf8").includes("hunter2")),
  ).toEqual([]);
});

test("runs in one process get only their own lines, each once", async () => {
  const cwd = linkPackages(
    project({
      "job.ts": `
        export default async (fw, { name }) => {
          for (const round of [0, 1]) {
            console.log(name, "body", round);
            await fw.parallelize([[name, "task", round].join(" ")], 1).foreach(console.error);
          }
        };`,
      "main.cjs": `
        const timer = setInterval(() => console.log("the program's own"), 5);
        const runs = [require("fanwise"), require("fanwise/testing"), require("fanwise/testing")].map(({ run }, name) =>
          run("job.ts", { args: { name }, store: "runs-" + name + "/.fanwise", concurrency: 1, quiet: false }));
        Promise.all(runs).then((all) => (clearInterval(timer), console.log(JSON.stringify(all.map(({ report }) => report.runId)))));`,
    }),
    "fanwise",
  );
  const { stdout, stderr } = await node(["main.cjs"], { cwd });
  const ids = JSON.parse(stdout.trimEnd().split("\n").at(-1));
  expect(ids, stderr).toHaveLength(3);
  for (const [name, runId] of ids.entries()) {
    const lines = await linesOf(runsIn(join(cwd, `runs-${name}`)), runId);
    expect(lines.filter(({ from }) => from !== "driver").map(({ text }) => text)).toEqual(
      ["body 0", "task 0", "body 1", "task 1"].map((text) => `${name} ${text}`),
    );
  }
});

test("a log of version 1 still opens, past chunks that cannot be read, and prints no escape", async () => {
  const cwd = project();
  const runs = runsIn(cwd);
  await runs.create({ runId: "old", name: "job.ts", args: {}, options: {} });
  await runs.update("old", (record) => ({
    ...record,
    status: "failed",
    error: { name: "Error", message: "boom" },
  }));
  const chunks = [
    '{"version":1,"lin',
    '{"version":2}',
    readFileSync(join(ROOT, "test/fixtures/logs/v1.json")),
  ];
  for (const [at, chunk] of chunks.entries())
    await runs.store.put(chunkUrl(runs, "old", 1, at), Buffer.from(chunk));
  const { stdout, stderr } = await fanwise(["logs", "old"], { cwd });
  expect(stdout).toBe(`2026-01-01T00:00:00.000Z [driver] Run old starts.
2026-01-01T00:00:00.100Z [job] héllo \\u001b[2J
2026-01-01T00:00:01.000Z [stage 0, partition 3, attempt 1] from a task
2026-01-01T00:00:01.500Z [stage 1, partitions 2-5, piece b, attempt 2] from a piece
2026-01-01T00:00:02.000Z [driver] error: boom
2026-01-01T00:00:02.000Z [driver]   thrown at job.ts:3:7
`);
  expect(stderr).toMatch(/left out.*damaged.*\n.*left out.*Upgrade fanwise/);
});

test("secrets are masked however they are written, quoted or cut", () => {
  const [plain, pem] = [noteSecret("pä55 \"w'rd\\"), noteSecret("-----BEGIN\nMIIBOgIBAAJB\n-----END")];
  noteSecret('{"user":"root-user","password":"inner-secret"}');
  const bytes = [...Buffer.from(`a ${plain} b\n`)].map((byte) => Buffer.of(byte));
  const quoted = `${JSON.stringify([plain, pem])} ?p=${encodeURIComponent(plain)} inner-secret\n`;
  expect(captured(...bytes, quoted, pem)).toEqual([
    "a *** b",
    '["***","***"] ?p=*** ***',
    "***",
    "***",
    "***",
  ]);
  const [straddling, endless] = captured(
    `${"x".repeat(LOG_LINE_CHARACTERS_MAX - 5)}${plain}yyy\n`,
    pem.replaceAll("\n", "").repeat(1e5),
  );
  expect(straddling).toMatch(/^x+\*\*\*yy \[the rest of the line was dropped\]$/);
  expect(endless).toMatch(/^\*+ \[the rest/);
});

test("a task that prints too much keeps its first lines and its last, and counts the rest", async () => {
  const early = [];
  const { printed } = await withOutput(
    async () => {
      for (let line = 0; line < 20_000; line++) print(`line ${line}\n`);
      return { kind: "done" };
    },
    (line) => early.push(line),
  );
  const gap = printed.findIndex((line) => typeof line !== "string");
  const { dropped } = printed[gap];
  const all = Array.from({ length: 20_000 }, (_, line) => `line ${line}`);
  expect(printed).toEqual(all.toSpliced(gap, dropped, { dropped }));
  expect([early, printed.at(-1)]).toEqual([[...all.slice(0, gap), {}], "line 19999"]);
  expect(JSON.stringify(printed).length).toBeLessThan(LOG_TASK_CHARACTERS_MAX);
});

test("a full log stays bounded across drivers, says what it dropped, and keeps failures", async () => {
  const runs = runsIn(project());
  const [stage, task, long] = [{ id: 0 }, { partition: 0, attempt: 0 }, "x".repeat(8000)];
  for (const driver of [1, 2]) {
    const log = await RunLog.open(runs, "full", driver, { print: expect.unreachable, quiet: true });
    log.observer.taskPrinted(stage, task, Array(3000).fill(long), false);
    log.observer.taskPrinted(stage, task, ["of a failed attempt"], true);
    await log.close("error: the end");
  }
  const texts = (await linesOf(runs, "full")).map(({ text }) => text);
  const kept = texts.filter((text) => text === long).length;
  const ending = (dropped) => [
    "[the log is full, and lines are dropped from here on]",
    "of a failed attempt",
    `[${dropped.toLocaleString("en")} lines dropped, since the log was full]`,
    "error: the end",
  ];
  expect(texts.filter((text) => text !== long)).toEqual([
    "Run full starts.",
    ...ending(3000 - kept),
    expect.stringMatching(/^Driver 2 takes over/),
    ...ending(3000),
  ]);
  expect((await chunksOf(runs, "full")).reduce((sum, { size }) => sum + size, 0)).toBeLessThan(
    LOG_RUN_BYTES_MAX,
  );
});

test("a store's fault loses no line if it passes, and is only a warning if not", async () => {
  const [runs, warnings] = [runsIn(project()), []];
  const output = { print: (line) => warnings.push(line), quiet: true };
  const put = vi.spyOn(runs.store, "put").mockRejectedValueOnce(new Error("passing"));
  onTestFinished(() => put.mockRestore());
  const log = await RunLog.open(runs, "a", 1, output);
  while (put.mock.calls.length === 0) await sleep(50);
  await log.close("last");
  expect((await linesOf(runs, "a")).map(({ text }) => text)).toEqual(["Run a starts.", "last"]);
  put.mockRejectedValue(new Error("Lasting."));
  await (await RunLog.open(runs, "b", 1, output)).close();
  expect(warnings).toEqual(["Warning: the run's log could not be stored. Lasting."]);
});

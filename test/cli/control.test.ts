/** Detaching, following, cancelling and resuming, with real processes and signals. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { jobProject, linkPackages, node, project } from "../support/cli.ts";
import { fakeAccount, jsonError } from "./fake-account.ts";
import { fanwise, isRunning, runsIn, scratchIn, start, untimed } from "./support.ts";

const PATIENCE = { timeout: 60_000 };

/** Its second action waits until the file `open` is there, and fails if that says so. */
function gatedProject() {
  return jobProject(
    `
    const folder = process.cwd();
    const sum = await fw.textFile("in.txt").map((line) => (appendFileSync(folder + "/first", "x"), Number(line))).repartition(1).sum();
    console.log("sum is", sum);
    await fw.range(0, 1).repartition(1).mapAsync(async () => {
      console.log("at the gate");
      writeFileSync(folder + "/worker", String(process.pid));
      while (!existsSync(folder + "/open")) await new Promise((resolve) => setTimeout(resolve, 20));
    }).count();
    if (readFileSync("open", "utf8") === "fail") throw new Error("told to fail");
    return new Map([[args.name, sum]]);`,
    'import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";',
  );
}

function setUp() {
  const cwd = gatedProject();
  const write = (name, text) => writeFileSync(join(cwd, name), text);
  const read = (name) => readFileSync(join(cwd, name), "utf8");
  write("in.txt", "42\n");
  const atGate = () => vi.waitFor(() => Number(read("worker")) || expect.unreachable(), PATIENCE);
  const scratch = () => scratchIn(cwd);
  const runs = runsIn(cwd);
  /** A detached driver is nobody's child. */
  async function driverOf(runId) {
    const { pid } = (await runs.read(runId)).driver.process;
    onTestFinished(() => void (isRunning(pid) && process.kill(pid, "SIGKILL")));
    return pid;
  }
  return { cwd, write, read, atGate, scratch, runs, driverOf };
}

const RUN = ["run", "job.ts", "name=a", "--concurrency", "1"];

describe.skipIf(process.platform === "win32")("on the local backend", () => {
  test("a detached run is followed, cancelled, resumed in the background and reported", async () => {
    const { cwd, write, read, atGate, scratch, driverOf } = setUp();
    const { code, json, stderr } = await fanwise([...RUN, "--detach"], { cwd });
    const { runId } = json;
    expect([code, stderr]).toEqual([0, expect.stringContaining(`fanwise logs ${runId} --follow`)]);
    const follower = start(["logs", runId, "--follow"], { cwd });
    const worker = await atGate();
    const driver = await driverOf(runId);
    await vi.waitFor(() => expect(follower.output.stdout).toContain("[job] sum is 42"), PATIENCE);

    const cancel = await fanwise(["cancel", runId.slice(0, 8)], { cwd });
    expect([cancel.code, cancel.stderr]).toEqual([
      0,
      expect.stringMatching(/is cancelled.\n.*fanwise resume/),
    ]);
    expect([isRunning(worker), scratch()]).toEqual([false, []]);
    await vi.waitFor(() => expect(isRunning(driver)).toBe(false), PATIENCE);
    expect(await follower.ended).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/attempt 1\] at the gate[^]*cancelled/),
    });

    write("open", "");
    expect((await fanwise(["resume", "latest", "--detach", "--quiet"], { cwd })).json).toEqual({ runId });
    const logs = await fanwise(["logs", runId, "--follow"], { cwd });
    expect([logs.code, logs.json, read("first")]).toEqual([0, [["a", 42]], "x"]);
    expect(untimed(logs.stdout).join("\n")).toMatch(
      /starts[^]*cancelled[^]*Driver 2 takes over[^]*succeeded/,
    );
    const [printed] = await Promise.all(
      [[], ["--report", "out/r.json"]].map((flags) => fanwise(["report", runId, ...flags], { cwd })),
    );
    expect(printed.json).toMatchObject({ version: 1, runId, status: "succeeded" });
    expect(JSON.parse(read("out/r.json"))).toEqual(printed.json);
  });

  test("a run whose driver was killed is shown so, and resumes from another folder", async () => {
    const { cwd, write, read, atGate, runs, scratch } = setUp();
    const driver = start(RUN, { cwd });
    await atGate();
    process.kill(driver.pid, "SIGKILL");
    await driver.ended;
    const [listed, followed] = await Promise.all([
      fanwise(["runs", "--format", "json", "--status", "running"], { cwd }),
      fanwise(["logs", "latest", "--follow"], { cwd }),
    ]);
    expect(listed.json).toMatchObject([{ status: "running", driverState: "dead" }]);
    expect([followed.code, followed.stderr]).toEqual([1, expect.stringMatching(/is dead.*fanwise resume/)]);

    const elsewhere = project();
    const resume = (...flags) =>
      fanwise(["resume", "latest", "--store", runs.root, ...flags], { cwd: elsewhere });
    write("open", "fail");
    const failed = await resume("--quiet");
    expect(failed.code).toBe(1);
    expect(failed.stderr).toMatch(
      new RegExp(`told to fail[^]*fanwise resume ${listed.json[0].runId} --store ${runs.root}\n$`),
    );
    write("open", "");
    expect((await resume("--report", "r.json")).stdout).toBe('sum is 42\n[["a",42]]\n');
    expect([read("first"), existsSync(join(elsewhere, "r.json")), scratch()]).toEqual(["x", true, []]);
    // The body does not run again.
    expect(await resume()).toMatchObject({ code: 0, stdout: '[["a",42]]\n' });
  });

  test("Ctrl-C cancels the run, and says how to resume it", async () => {
    const { cwd, atGate, scratch } = setUp();
    const driver = start(RUN, { cwd });
    const worker = await atGate();
    process.kill(-driver.pid, "SIGINT");
    const { code, stderr } = await driver.ended;
    const [{ runId, status }] = (await fanwise(["runs", "--format", "json"], { cwd })).json;
    expect([code, status, isRunning(worker), scratch()]).toEqual([130, "cancelled", false, []]);
    expect(stderr).toContain(`fanwise resume ${runId}`);
  });

  test("a second Ctrl-C ends a cancelling that is stuck", async () => {
    // Its own handler runs after fanwise's, and holds up the driver.
    const cwd = jobProject(`
      process.once("SIGINT", () => setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)));
      console.log("ready");
      await new Promise((resolve) => setTimeout(resolve, 1e6));`);
    const driver = start(RUN, { cwd });
    await vi.waitFor(() => expect(driver.output.stdout).toBe("ready\n"), PATIENCE);
    process.kill(-driver.pid, "SIGINT");
    await vi.waitFor(() => expect(driver.output.stderr).toContain("Ctrl-C again"), PATIENCE);
    process.kill(-driver.pid, "SIGINT");
    expect((await driver.ended).signal).toBe("SIGINT");
  });

  test("a detached driver that cannot start leaves the run failed, not waiting", async () => {
    const cwd = project();
    await runsIn(cwd).create({ runId: "a", name: "job.ts", job: "missing", args: {}, options: {}, cwd });
    const { code, stderr } = await fanwise(["resume", "a", "--detach"], { cwd });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/ended at its start.*without --detach/)]);
    expect((await runsIn(cwd).read("a")).status).toBe("failed");
  });

  test("a program does the same", async () => {
    const { cwd, write } = setUp();
    write(
      "main.mjs",
      `import { writeFileSync } from "node:fs";
      import { cancelRun, listRuns, resumeRun, run, waitForRun } from "fanwise";
      const { runId } = await run("job.ts", { args: { name: 7 }, concurrency: 1, detach: true });
      const { status } = await cancelRun(runId);
      const fault = await waitForRun(runId).catch((error) => [error.name, error.code, error.report.status]);
      writeFileSync("open", "");
      const resumed = await resumeRun(runId);
      const { result, report } = await waitForRun("latest");
      const refusal = await run(() => 1, { detach: true }).catch((error) => error.code);
      const listed = (await listRuns()).map((each) => [each.runId === runId, each.status]);
      console.log(JSON.stringify([status, fault, resumed.result.get("7"), result, report.status, refusal, listed]));`,
    );
    const { stdout, stderr } = await node(["main.mjs"], { cwd: linkPackages(cwd, "fanwise") });
    expect(stdout.trimEnd().split("\n").at(-1), stderr).toBe(
      JSON.stringify([
        "cancelled",
        ["JobError", "CANCELLED", "cancelled"],
        42,
        [["7", 42]],
        "succeeded",
        "BAD_OPTION",
        [[true, "succeeded"]],
      ]),
    );
  });
});

test("a query is listed as one, and no result is made up for it", async () => {
  const cwd = project();
  await fanwise(["sql", "SELECT 1", "--explain", "--concurrency", "1"], { cwd });
  const [runs, resumed] = await Promise.all([
    fanwise(["runs", "--format", "json"], { cwd }),
    fanwise(["resume", "latest"], { cwd }),
  ]);
  expect(runs.json).toMatchObject([{ name: "sql", status: "succeeded" }]);
  expect(resumed).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/succeeded, but its result/),
  });
});

test("a queued run is cancelled even if its execution may not be stopped", async () => {
  await fakeAccount({ StopExecution: jsonError(400, "AccessDeniedException") });
  const cwd = project();
  await runsIn(cwd).create({ runId: "a", name: "job.ts", args: {}, options: { backend: "aws" } });
  const { code, stderr } = await fanwise(["cancel", "a"], { cwd });
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/^Warning: .*states:StopExecution.*\nRun a is cancelled/),
  ]);
});

test.each([
  [["resume", "query"], 2, /not of a job file/],
  [["resume", "moved"], 1, /paths from \/no\/such, which is not on this machine/],
  [["cancel", "nothing"], 1, /no run nothing in .*fanwise runs/],
  [
    ["run", "job.ts", "in=data/*.txt", "--detach", "--backend", "aws"],
    2,
    /in=data\/\*\.txt names a path on this machine.*S3/,
  ],
])("%j exits with %i", async (args, code, message) => {
  const cwd = project({ "job.ts": "", "data/a.txt": "" });
  await runsIn(cwd).create({ runId: "query", name: "sql", args: {}, options: {} });
  await runsIn(cwd).create({
    runId: "moved",
    name: "job.ts",
    job: "j",
    args: {},
    options: {},
    cwd: "/no/such",
  });
  expect(await fanwise(args, { cwd })).toEqual({ code, stdout: "", stderr: expect.stringMatching(message) });
});

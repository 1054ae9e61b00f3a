import { spawnSync } from "node:child_process";
import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { listRuns } from "fanwise";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { newestRuns } from "../../driver/runs/list.ts";
import { openRun } from "../../driver/runs/open.ts";
import { project } from "../support/cli.ts";
import { fanwise, runsIn } from "./support.ts";

const START_MS = Date.UTC(2026, 0, 1);

function recordOf(runId, seconds, rest = {}) {
  const createdAt = new Date(START_MS + seconds * 1000).toISOString();
  return {
    version: 1,
    runId,
    status: "succeeded",
    name: "job.ts",
    args: {},
    options: {},
    createdAt,
    ...rest,
  };
}

/** A project whose store has these records, each written when its run was made. */
function withRecords(...records) {
  const cwd = project();
  const folder = runsIn(cwd).indexFolder;
  mkdirSync(folder, { recursive: true });
  for (const record of records) {
    const path = join(folder, `${record.runId}.json`);
    writeFileSync(path, JSON.stringify(record));
    utimesSync(path, new Date(record.createdAt), new Date(record.createdAt));
  }
  return cwd;
}

/** An index in memory, of `[record, modifiedMs]`, that counts its reads. */
function indexOf(entries) {
  const objects = new Map(entries.map((entry) => [`/s/runs/index/${entry[0].runId}.json`, entry]));
  const read = vi.fn((url) => [Buffer.from(JSON.stringify(objects.get(url)[0]))]);
  const list = () => [...objects].map(([url, [, modifiedMs]]) => ({ url, modifiedMs }));
  return { runs: new RunStore({ read, list }, "/s"), read };
}

test("every format is newest first, tells of drivers, and lets no escape through", async () => {
  const nasty = '\x1b[2J\x9b1m\u202e\n",';
  const driver = (pid) => ({
    status: "running",
    job: "j",
    driver: { number: 1, process: { host: hostname(), pid } },
  });
  const cwd = withRecords(
    recordOf("z-old", 0, { durationMs: 1500, usd: 0.25 }),
    recordOf("dead", 1, driver(spawnSync(process.execPath, ["-v"]).pid)),
    recordOf("alive", 2, driver(process.pid)),
    recordOf("waits", 3, { status: "running" }),
    recordOf("a-new", 4, {
      status: "failed",
      args: { [nasty]: nasty },
      error: { name: "E", message: nasty },
    }),
  );
  const [table, json, csv] = await Promise.all(
    ["table", "json", "csv"].map((format) => fanwise(["runs", "--format", format], { cwd })),
  );
  for (const { stdout } of [table, json, csv]) expect(stdout).toMatch(/^[ -~\n]+$/);
  expect(json.json.map(({ runId, status, driverState }) => [runId, status, driverState])).toEqual([
    ["a-new", "failed", undefined],
    ["waits", "running", "waiting"],
    ["alive", "running", "started"],
    ["dead", "running", "dead"],
    ["z-old", "succeeded", undefined],
  ]);
  expect(json.json[0].args).toEqual({ [nasty]: nasty });
  expect(table.stdout).toMatch(
    /a-new[^]*running \(waiting\)[^]*running \(driver dead\)[^]*1\.50 s \| 0\.2500/,
  );
  expect(table.stderr).toMatch(/run dead is dead\. `fanwise resume dead` .* `fanwise cancel dead`/);
  expect(csv.stdout.split("\n").slice(4)).toEqual([
    "dead,running,dead,job.ts,,2026-01-01T00:00:01.000Z,,,,{},",
    "z-old,succeeded,,job.ts,,2026-01-01T00:00:00.000Z,,1500,0.25,{},",
    "",
  ]);
});

test("a damaged or newer record hides no other, and a store with none gives an empty array", async () => {
  const cwd = withRecords(
    recordOf("good", 0),
    recordOf("newer", 1, { version: 99 }),
    recordOf("odd", 2, { args: null }),
  );
  writeFileSync(join(runsIn(cwd).indexFolder, "cut.json"), '{"vers');
  const { code, json, stderr } = await fanwise(["runs", "--format", "json"], { cwd });
  expect([code, json.map(({ runId }) => runId)]).toEqual([0, ["good"]]);
  expect(stderr).toMatch(
    /Run cut is left out.*damaged.*\n.*Run odd .*damaged.*\n.*Run newer .*Upgrade fanwise/,
  );
  await expect(openRun("latest", { store: runsIn(cwd).root })).rejects.toThrow(/cut\.json is damaged/);
  expect(await listRuns({ store: project() })).toEqual([]);
});

test("a limit and a status give what sorting every record would, whenever each was last written", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(50_000), fc.constantFrom(0, 0, 900, 20_000), fc.boolean()), { size: "+1" }),
      fc.integer({ min: 1, max: 8 }),
      fc.constantFrom(undefined, "failed"),
      async (drawn, limit, status) => {
        const entries = drawn.map(([ms, tookMs, hasFailed], at) => [
          recordOf(`r${at}`, ms / 1000, hasFailed && { status: "failed" }),
          // As S3 has it, in whole seconds.
          START_MS + Math.floor((ms + tookMs) / 1000) * 1000,
        ]);
        const wanted = entries.filter(([record]) => !status || record.status === status);
        const { found } = await newestRuns(indexOf(entries).runs, { limit, status });
        expect(found.map(({ createdAt }) => createdAt)).toEqual(
          wanted
            .map(([{ createdAt }]) => createdAt)
            .sort()
            .reverse()
            .slice(0, limit),
        );
      },
    ),
    { seed: 6 },
  ));

test("the newest 20 of 10,000 runs take about 100 reads", async () => {
  const entries = Array.from({ length: 10_000 }, (_, at) => [
    recordOf(`r${at}`, at),
    START_MS + (at + 5) * 1000,
  ]);
  const { runs, read } = indexOf(entries);
  const { found, total } = await newestRuns(runs, { limit: 20 });
  expect([found[0].runId, found[19].runId, total]).toEqual(["r9999", "r9980", 10_000]);
  expect(read.mock.calls.length).toBeLessThan(120);
});

test("a run is named by its id, by the start of just one, or as latest", async () => {
  const store = runsIn(withRecords(recordOf("ab", 0), recordOf("abc1", 2), recordOf("abd2", 1))).root;
  const idOf = (name) =>
    openRun(name, { store }).then(
      ({ record }) => record.runId,
      ({ code }) => code,
    );
  expect(await Promise.all(["ab", "abd", "latest", "a", "x", "../ab", ""].map(idOf))).toEqual([
    "ab",
    "abd2",
    "abc1",
    "BAD_OPTION",
    "RUN_NOT_FOUND",
    "BAD_OPTION",
    "BAD_OPTION",
  ]);
  await expect(listRuns({ store, status: "done" })).rejects.toThrow(/status must be one of running/);
});

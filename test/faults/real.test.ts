// The trials of bench/real-faults.ts, scaled down. Each checks its own answer, its output and what it leaves behind.
import { spawnSync } from "node:child_process";
import { closeSync, existsSync, openSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FAULTS } from "../../bench/faults/proxy.ts";
import { canMount, runTrial } from "../../bench/faults/trial.ts";
import { POINTS } from "../../bench/faults/trials.ts";
import { emulatedBucket } from "../support/bucket.ts";
import { CLI, project } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";

const SMALL = { rows: 2000, flags: ["--partitions", "2", "--no-adaptive"] };

async function tried(trial, code) {
  const verdict = await runTrial({ ...SMALL, ...trial });
  expect([verdict.faults, verdict.code], verdict.stderr).toEqual([[], code]);
  return verdict;
}

test.each(["records", "sql"])("%s: a worker is killed in every stage", async (job) => {
  const { killed, stages } = await tried({ job, kills: [{ partition: 0, attempt: 0, at: POINTS }] }, 0);
  expect(new Set(killed.map(({ stage }) => stage))).toEqual(new Set(stages));
  expect(new Set(killed.map(({ at }) => at))).toEqual(new Set(POINTS));
});

describe.skipIf(!emulator)("through a faulty proxy", () => {
  const bucket = emulatedBucket();

  test("a job gets the right answer", async () => {
    // With so few of each, no request or task can run out of tries.
    const weather = { seed: 1, share: 0.3, faults: FAULTS, delayMs: 200, most: 2 };
    const { dealt } = await tried({ job: "records", bucket, weather }, 0);
    expect(new Set(dealt).size).toBeGreaterThan(5);
  });
});

describe.skipIf(!canMount())("on a full disk", () => {
  test.each([
    ["records", "output", "nr_inodes=6", 1, /_fanwise\.json: the disk is full/],
    ["records", "journal", "size=20k", 1, /journal.*the disk is full/],
    ["records", "report", "size=4k", 0, /report.*the disk is full/],
    ["sql", "temporary", "size=16k", 1, /The disk is full.*TMPDIR/],
  ])("%s, with no room for its %s files", async (job, of, room, code, words) => {
    expect((await tried({ job, disk: { of, room } }, code)).stderr).toMatch(words);
  });
});

test.skipIf(!existsSync("/dev/full"))("output that does not fit is an error", () => {
  const full = openSync("/dev/full", "w");
  const options = { cwd: project(), stdio: ["ignore", full, "pipe"], encoding: "utf8" };
  const { status, stderr } = spawnSync(process.execPath, [CLI, "runs", "--format", "json"], options);
  closeSync(full);
  expect([status, stderr]).toEqual([1, expect.stringContaining("Cannot write the output: the disk is full")]);
});

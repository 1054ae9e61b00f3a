import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { perWorker, readFile, secret, taskContext, writeFile } from "fanwise";
import { expect, onTestFinished, test, vi } from "vitest";
import { project } from "../support/cli.ts";
import { failureOf, lastTasks, open, range } from "./support.ts";

test("files, readFile and writeFile handle many small objects in a few tasks", async () => {
  const fw = await open();
  const [input, out] = [project(Object.fromEntries(range(200).map((n) => [n, `file ${n}`]))), project()];
  const copy = async ({ url }) =>
    writeFile(join(out, basename(url)), String(await readFile(url)).toUpperCase());
  expect([await fw.files(input).mapAsync(copy).count(), lastTasks(fw)]).toEqual([200, [2]]);
  for (const n of range(200)) expect(readFileSync(join(out, `${n}`), "utf8")).toBe(`FILE ${n}`);
});

test("taskContext names the task, and perWorker makes one value for all of a worker's tasks", async () => {
  const fw = await open();
  const seen = await fw
    .range(0, 2, 2)
    .map(() => [{ ...taskContext() }, perWorker(() => Math.random())])
    .collect();
  const { runId } = fw.report();
  expect(seen).toEqual(range(2).map((partition) => [{ runId, stage: 0, partition, attempt: 0 }, seen[0][1]]));
  expect(taskContext).toThrow("Call it inside a callback");
});

test("secret is read where the callback runs, and a missing one is named", async () => {
  const fw = await open();
  const reading = (name) => fw.range(0, 1).mapAsync(() => secret(name));
  const planned = reading("FANWISE_TEST_WORD");
  vi.stubEnv("FANWISE_TEST_WORD", "set late");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await planned.collect()).toEqual(["set late"]);
  expect((await failureOf(reading("FANWISE_TEST_UNSET").count())).message).toContain(
    "no secret FANWISE_TEST_UNSET",
  );
});

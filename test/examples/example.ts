import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { fanwiseRun, ROOT, total } from "../support/cli.ts";

export const SPARK = JSON.parse(
  readFileSync(join(ROOT, "test/fixtures/spark/examples.json"), "utf8"),
).examples;

/** Runs an example as written, and expects it to succeed. */
export async function example(name, args = [], options = {}) {
  const run = await fanwiseRun(
    [join(ROOT, "examples", `${name}.ts`), ...args, "--no-adaptive", "--quiet"],
    options,
  );
  expect(run.stderr).toBe("");
  expect(run.code).toBe(0);
  return run;
}

/** The lines of an input that an example generated. */
export function sampleLines({ cwd }, name) {
  return linesOf(join(cwd, ".fanwise/examples", name));
}

export function linesOf(path) {
  return readFileSync(path, "utf8")
    .replace(/\r?\n$/, "")
    .split(/\r?\n/);
}

export const tasksOf = (stages) => stages.map((stage) => stage.tasks.length);
export const shuffled = (stage) => total(stage, (task) => task.shuffleWrite.records);
export const byPartition = (stage, measure) =>
  stage.tasks.toSorted((a, b) => a.partition - b.partition).map(measure);

export function countEach(items) {
  const counts = new Map();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

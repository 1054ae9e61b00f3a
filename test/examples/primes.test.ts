import { expect, test } from "vitest";
import { total } from "../support/cli.ts";
import { byPartition, example, SPARK, tasksOf } from "./example.ts";

const { count, sum, largest } = SPARK.primes.answer;
const ANSWER = { count, sum, largest: largest.at(-1) };
const MULTIPLES = 25_326_297;

const multiplying = (stages) => stages.find(({ operators }) => operators.includes("flatMap"));

test("as first written, one task puts out 93% of the multiples", async () => {
  const { result, stages } = await example("primes");
  expect(result).toEqual(ANSWER);
  expect(tasksOf(stages)).toEqual([8, 8, 8]);
  const out = byPartition(multiplying(stages), (task) => task.recordsOut);
  expect(out).toEqual(SPARK.primes.shuffled[0]);
  expect(out[0] / MULTIPLES).toBeCloseTo(0.93, 2);
});

test("after a repartition, no task puts out more than 20%", async () => {
  const { result, stages } = await example("primes", ["repartition=8"]);
  expect(result).toEqual(ANSWER);
  expect(tasksOf(stages)).toEqual([8, 8, 8, 8]);
  const stage = multiplying(stages);
  expect(total(stage, (task) => task.recordsOut)).toBe(MULTIPLES);
  expect(Math.max(...stage.tasks.map((task) => task.recordsOut))).toBeLessThan(0.2 * MULTIPLES);
});

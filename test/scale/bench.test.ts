// The cases of bench/scale, scaled down. Each checks its own answer.
import { expect, test } from "vitest";
import { CASES } from "../../bench/scale/cases.ts";
import { measure } from "../../bench/scale/measure.ts";

const taskCountsOf = ({ jobs }) => jobs.flatMap(({ stages }) => stages.map(({ tasks }) => tasks.length));

test.each(["group", "window-by-id"])("%s runs a task for each partition that was asked for", async (name) => {
  const { report } = await measure(CASES[name](0.004));
  expect(taskCountsOf(report)).toContain(40);
});

test("a dense shuffle of 200 by 200 makes under a tenth of its 40,000 requests, unasked", async () => {
  const { report } = await measure(CASES["dense-records"](0.1));
  const { invoke, get, put, list } = report.requests;
  expect(taskCountsOf(report).filter((count) => count >= 200)).toHaveLength(2);
  expect(invoke + get + put + list).toBeLessThan(4000);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { run } from "fanwise/testing";

// Tasks run in this process, but callbacks and records travel as they do to Lambda.
test("counts the most frequent words, in any case", async () => {
  const { result } = await run("jobs/words.ts", { args: { input: "data/sample.txt", top: "2" } });
  assert.deepEqual(result, [
    ["the", 7],
    ["a", 4],
  ]);
});

test("fails on an input that is not there", async () => {
  await assert.rejects(run("jobs/words.ts", { args: { input: "data/none.txt" } }), /none\.txt/);
});

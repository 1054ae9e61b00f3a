import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { mapConcurrently } from "../../core/concurrently.ts";

const turns = async (count) => {
  for (let left = count; left > 0; left--) await setImmediate();
};

test("a slow call holds up no other, and the results keep their order", async () => {
  const ended = [];
  let [running, most] = [0, 0];
  const results = await mapConcurrently([50, 1, 2, 1, 3], 2, async (count) => {
    most = Math.max(most, ++running);
    await turns(count);
    running--;
    ended.push(count);
    return -count;
  });
  expect([results, ended, most]).toEqual([[-50, -1, -2, -1, -3], [1, 2, 1, 3, 50], 2]);
});

test("after a failure no call starts, the others end, and the earliest item's failure is thrown", async () => {
  const ended = [];
  const failing = mapConcurrently([5, 1, 9, 2], 3, async (count) => {
    await turns(count);
    ended.push(count);
    throw count;
  });
  await expect(failing).rejects.toBe(5);
  expect(ended).toEqual([1, 5, 9]);
});

import { expect, test } from "vitest";
import { RECOMPUTES_MAX, THROTTLED_MS_MAX } from "../../core/limits.ts";
import { range } from "../api/support.ts";
import { script } from "./script.ts";
import { stageOf } from "./stages.ts";

/** Two map tasks are done, and both reduce tasks run. */
function reducing(concurrency = 4) {
  const [s, map] = [script(concurrency), stageOf(0, 2)];
  const reduce = stageOf(1, 2, { wide: [map] });
  s.submit(0, reduce);
  s.done("0.0");
  s.done("0.1");
  return { s, map, reduce };
}

test("a stage starts when its parents are done, within the concurrency", () => {
  const s = script(2);
  expect(s.submit(0, stageOf(1, 1, { wide: [stageOf(0, 3)] }))).toBe("launch 0.0, launch 0.1");
  expect(s.done("0.1")).toBe("accept 0.1, launch 0.2");
  expect(s.done("0.2")).toBe("accept 0.2");
  expect(s.done("0.0")).toBe("accept 0.0, launch 1.0");
  expect(s.done("1.0")).toBe("accept 1.0, finish 0");
});

test("independent stages share the slots, and maxTasks leaves its share to others", () => {
  const joinOf = (maxTasks) => stageOf(2, 1, { wide: [stageOf(0, 9, { maxTasks }), stageOf(1, 9)] });
  expect(script(4).submit(0, joinOf(9))).toBe("launch 0.0, launch 1.0, launch 0.1, launch 1.1");
  expect(script(4).submit(0, joinOf(1))).toBe("launch 0.0, launch 1.0, launch 1.1, launch 1.2");
});

test("a job computes only what its partitions need", () => {
  const s = script(4);
  expect(s.submit(0, stageOf(1, 5, { narrow: [stageOf(0, 5)] }), [3])).toBe("launch 0.3");
  expect(s.submit(1, stageOf(3, 0, { wide: [stageOf(2, 5)] }))).toBe("finish 1");
  expect(s.submit(2, stageOf(5, 1, { wide: [stageOf(4, 0)] }))).toBe("launch 5.0");
});

test("a failed task waits longer each time, and its last attempt fails the job", () => {
  const s = script(2);
  s.submit(0, stageOf(0, 2, { attempts: 3 }));
  expect([s.fail("0.0"), s.tick(), s.fail("0.0"), s.tick()]).toEqual([
    "wake in 50",
    "launch 0.0",
    "wake in 100",
    "launch 0.0",
  ]);
  expect(s.latest("0.0").attempt).toBe(2);
  expect(s.fail("0.0")).toBe("fail 0 task, abandon 0.1");
  expect(s.done("0.1")).toBe("");
});

test("a tick that comes early is asked for again", () => {
  const s = script(1);
  s.submit(0, stageOf(0, 1));
  expect([s.fail("0.0"), s.tick(-1), s.tick()]).toEqual(["wake in 50", "wake in 1", "launch 0.0"]);
});

test("a lack of memory or time gets one more attempt, and a permanent fault none", () => {
  const s = script(1);
  s.submit(0, stageOf(0, 1));
  s.fail("0.0", "resource");
  expect([s.tick(), s.fail("0.0", "resource")]).toEqual(["launch 0.0", "fail 0 task"]);
  s.submit(1, stageOf(1, 1));
  expect(s.fail("1.0", "permanent")).toBe("fail 1 task");
});

test("a throttle uses no attempt, and narrows the window for a while", () => {
  const s = script(3);
  s.submit(0, stageOf(0, 9, { attempts: 1 }));
  expect(s.throttle("0.2")).toBe("wake in 250");
  expect(s.done("0.0")).toBe("accept 0.0, launch 0.2");
  expect(s.latest("0.2").attempt).toBe(0);
  expect([s.done("0.1"), s.tick()]).toEqual(["accept 0.1, launch 0.3", "launch 0.4"]);
});

test("a run that is always throttled gives up in the end", () => {
  const s = script(1);
  s.submit(0, stageOf(0, 1));
  while (s.now() < THROTTLED_MS_MAX)
    expect([s.throttle("0.0"), s.tick()]).toEqual([expect.stringMatching(/^wake/), "launch 0.0"]);
  expect(s.throttle("0.0")).toBe("fail 0 throttled");
});

test("a throttle of long ago does not count against a new job", () => {
  const s = script(1);
  s.submit(0, stageOf(0, 1));
  s.throttle("0.0");
  s.send({ kind: "cancel", job: 0 });
  s.tick(THROTTLED_MS_MAX);
  s.submit(1, stageOf(1, 1));
  expect(s.throttle("1.0")).toBe("wake in 50");
});

test("a lost block is computed once for all who report it, and what is done stays done", () => {
  const { s } = reducing();
  expect(s.lose("1.0", 0, 1)).toBe("launch 0.1");
  expect(s.done("0.1")).toBe("accept 0.1, launch 1.0");
  expect(s.lose("1.1", 0, 1, false)).toBe("launch 1.1");
  expect([s.done("1.0"), s.done("1.1")]).toEqual(["accept 1.0", "accept 1.1, finish 0"]);
});

test("if it comes out differently, all that was made from it is made again", () => {
  const [s, map] = [script(4), stageOf(0, 1)];
  s.submit(0, stageOf(1, 3, { wide: [map] }));
  s.done("0.0");
  s.done("1.0");
  s.lose("1.1", 0, 0);
  const stale = s.latest("1.2").id;
  expect(s.done("0.0", "other")).toBe("accept 0.0, abandon 1.2, launch 1.0, launch 1.1, launch 1.2");
  expect(s.send({ kind: "done", task: stale, signature: "" })).toBe("");
});

test("but a job fails if part of its result has been handed over", () => {
  const s = script(4);
  const reduce = stageOf(1, 2, { wide: [stageOf(0, 1)] });
  s.submit(0, reduce, [0]);
  s.done("0.0");
  s.done("1.0");
  s.submit(1, reduce, [1]);
  s.lose("1.1", 0, 0);
  expect(s.done("0.0", "other")).toBe("accept 0.0, fail 1 torn");
});

test.for([
  ["measured", "accept 0.0, launch 1.0"],
  ["counted", "accept 0.0, fail 1 torn"],
])("a stage that was run early and %s comes out differently", ([use, outcome]) => {
  const [s, map] = [script(4), stageOf(0, 1)];
  s.send({ kind: "submit", job: 0, stage: map, partitions: [0], isEarly: true });
  expect(s.done("0.0")).toBe("accept 0.0, finish 0");
  if (use === "counted") s.send({ kind: "pin", stage: 0 });
  s.submit(1, stageOf(1, 1, { wide: [map] }));
  s.lose("1.0", 0, 0);
  expect(s.done("0.0", "other")).toBe(outcome);
});

test("a block that is lost again and again fails the job", () => {
  const { s } = reducing();
  for (let loss = 0; loss < RECOMPUTES_MAX; loss++)
    expect([s.lose("1.0", 0, 1), s.done("0.1")]).toEqual(["launch 0.1", "accept 0.1, launch 1.0"]);
  expect(s.lose("1.0", 0, 1)).toBe("fail 0 task, abandon 1.1");
});

test("a partition that is computed again has all its attempts again", () => {
  const s = script(1);
  s.submit(0, stageOf(1, 1, { wide: [stageOf(0, 1, { attempts: 2 })] }));
  s.fail("0.0");
  s.tick();
  s.done("0.0");
  s.lose("1.0", 0, 0);
  expect(s.fail("0.0")).toBe("wake in 50");
});

test("jobs share a stage, and a cancel drops only what no other job needs", () => {
  const [s, cache] = [script(4), stageOf(0, 2)];
  expect(s.submit(0, stageOf(1, 2, { narrow: [cache] }))).toBe("launch 0.0, launch 0.1");
  expect(s.submit(1, stageOf(2, 2, { narrow: [cache] }), [1])).toBe("");
  expect(s.send({ kind: "cancel", job: 0 })).toBe("abandon 0.0");
  expect(s.done("0.1")).toBe("accept 0.1, launch 2.1");
});

test("a failure ends only the jobs that need that partition, and a later job starts afresh", () => {
  const [s, cache] = [script(4), stageOf(0, 2, { attempts: 2 })];
  s.submit(0, stageOf(1, 2, { narrow: [cache] }));
  s.submit(1, stageOf(2, 2, { narrow: [cache] }), [1]);
  expect(s.fail("0.0", "permanent")).toBe("fail 0 task");
  expect(s.submit(2, stageOf(3, 2, { narrow: [cache] }), [0])).toBe("launch 0.0");
  expect(s.fail("0.0")).toBe("wake in 50");
});

test("a stage that was forgotten is computed again, and one that was not is reused", () => {
  const { s, map } = reducing();
  s.done("1.0");
  s.done("1.1");
  expect(s.submit(1, stageOf(2, 1, { wide: [map] }))).toBe("launch 2.0");
  s.done("2.0");
  expect(s.send({ kind: "forget", stage: 0, isFinal: false })).toBe("");
  expect(s.submit(2, stageOf(3, 1, { wide: [map] }))).toBe("launch 0.0, launch 0.1");
});

test("a job that got by without a lost block stops its recomputation, whatever else runs", () => {
  const { s, map } = reducing();
  s.submit(1, stageOf(2, 1));
  s.submit(2, stageOf(3, 1, { wide: [map] }));
  s.done("1.0");
  s.lose("3.0", 0, 1);
  s.send({ kind: "cancel", job: 2 });
  expect(s.done("1.1")).toBe("accept 1.1, finish 0, abandon 0.1");
});

test("a chain of 20,000 stages starts at its first", () => {
  const last = range(20_000).reduce((parent, at) => stageOf(at + 1, 1, { wide: [parent] }), stageOf(0, 1));
  expect(script(2).submit(0, last)).toBe("launch 0.0");
});

import { expect, test } from "vitest";
import { script } from "./script.ts";
import { stageOf } from "./stages.ts";

const piece = (name, first, last = first, more = {}) => ({
  name,
  first,
  last,
  canStop: true,
  canRace: true,
  ...more,
});
const each =
  (more, spreads = true) =>
  (_, partitions) => ({
    pieces: partitions.map((at) => piece(at, at, at, more)),
    spreads,
  });
const RECALL = { recallAfterMs: 100 };
const BACKUP = { backup: { afterMs: 2000, factor: 3 } };

test("a merged piece is all of its partitions", () => {
  const s = script(4, {}, (stage) => ({ pieces: stage === 0 ? [piece("all", 0, 2)] : [piece(0, 0)] }));
  expect(s.submit(0, stageOf(1, 1, { wide: [stageOf(0, 3)] }))).toBe("launch 0.all");
  expect(s.done("0.all")).toBe("accept 0.all, launch 1.0");
});

test("a task is recalled only once a slot is idle, and its partition is done with its last piece", () => {
  const s = script(2, RECALL, each());
  expect(s.submit(0, stageOf(0, 3))).toBe("launch 0.0, launch 0.1");
  s.wait(500);
  expect(s.done("0.1")).toBe("accept 0.1, launch 0.2");
  expect(s.done("0.2")).toBe("accept 0.2, recall 0.0, wake in 250");
  expect(s.handBack("0.0", 0, [piece("a", 0), piece("b", 0)])).toBe("accept 0.0, launch 0.a, launch 0.b");
  expect([s.done("0.b"), s.done("0.a")]).toEqual(["accept 0.b, wake in 100", "accept 0.a, finish 0"]);
});

test("one idle slot recalls one task, and the next if that does not answer", () => {
  const s = script(3, RECALL, each());
  expect(s.submit(0, stageOf(0, 2))).toBe("launch 0.0, launch 0.1, wake in 100");
  expect([s.tick(), s.tick()]).toEqual(["recall 0.0, wake in 100", "recall 0.1, wake in 100"]);
});

test("tasks that already fill the processors are left alone for longer", () => {
  const s = script(8, { ...RECALL, crowd: { tasks: 2, recallAfterMs: 2000 } }, each());
  expect(s.submit(0, stageOf(0, 2))).toBe("launch 0.0, launch 0.1, wake in 2000");
  expect(s.done("0.1")).toBe("accept 0.1, wake in 100");
});

test("a stage that may not spread runs no more tasks at once than it has partitions", () => {
  const s = script(8, RECALL, each({}, false));
  expect(s.submit(0, stageOf(0, 1))).toBe("launch 0.0");
  expect(s.handBack("0.0", 0, [piece("a", 0), piece("b", 0)])).toBe("accept 0.0, launch 0.a");
});

test("a lost piece is computed again alone, and is not recalled", () => {
  const s = script(4, RECALL, each());
  s.submit(0, stageOf(1, 1, { wide: [stageOf(0, 1)] }));
  s.handBack("0.0", 0, [piece("a", 0)]);
  s.done("0.a");
  expect([s.lose("1.0", 0, "a"), s.tick()]).toEqual(["launch 0.a", ""]);
});

test.each([
  ["0.1", "abandon 0.1 again, accept 0.1, finish 0"],
  ["0.1 again", "abandon 0.1, accept 0.1 again, finish 0"],
])("a straggler gets one backup, and the first to end wins: %s", (winner, outcome) => {
  const s = script(4, BACKUP, each());
  s.submit(0, stageOf(0, 2));
  s.wait(1000);
  expect([s.done("0.0"), s.tick()]).toEqual(["accept 0.0, wake in 2000", "launch 0.1 again"]);
  expect(s.done(winner)).toBe(outcome);
});

test("a task with more input gets more time, and one with effects no backup", () => {
  const pieces = [piece(0, 0, 0, { bytes: 10 }), piece(1, 1, 1, { bytes: 50 })];
  const [heavy, effects] = [
    script(4, BACKUP, () => ({ pieces })),
    script(4, BACKUP, each({ canRace: false })),
  ];
  for (const s of [heavy, effects]) {
    s.submit(0, stageOf(0, 2));
    s.wait(1000);
  }
  expect([heavy.done("0.0"), effects.done("0.0")]).toEqual(["accept 0.0, wake in 14000", "accept 0.0"]);
});

test("a backup that fails spends no attempt", () => {
  const s = script(4, BACKUP, each());
  s.submit(0, stageOf(0, 2, { attempts: 1 }));
  s.done("0.0");
  s.tick();
  expect([s.fail("0.1 again"), s.done("0.1")]).toEqual(["", "accept 0.1, finish 0"]);
});

test("a task that outgrows its memory goes up a size with no attempt spent, and its pieces start there", () => {
  const s = script(1, {}, each());
  s.submit(0, stageOf(0, 1, { attempts: 1 }));
  expect([s.fail("0.0", "outgrown"), s.latest("0.0").growth]).toEqual(["launch 0.0", 1]);
  s.handBack("0.0", 0, [piece("a", 0)]);
  expect(s.latest("0.a").growth).toBe(1);
});

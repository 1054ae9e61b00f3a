// Two writers and a reader, stopped at their store calls. By default a seeded sample: FANWISE_TEST_STOPS=all runs every
// stop, and a number runs so many random schedules.
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../simulator/random.ts";
import { tempFolder } from "../store/temp-folder.ts";
import { emulatedBucket } from "../support/bucket.ts";
import { emulator } from "../support/emulator.ts";
import { openStage, play } from "./stops/play.ts";
import { TARGETS } from "./stops/targets.ts";

const { FANWISE_TEST_STOPS: STOPS = "", FANWISE_TEST_SEED: SEED = "1" } = process.env;
const ALL = Infinity;

// Readers warn of the parts of writes that are under way, thousands of times.
beforeEach(() => {
  const write = process.stderr.write.bind(process.stderr);
  const spy = vi.spyOn(process.stderr, "write");
  spy.mockImplementation((text, ...rest) => String(text).startsWith("Warning: ") || write(text, ...rest));
  return () => spy.mockRestore();
});

function scenesOf(kind, writers = ["A", "B"]) {
  const { starts, modes } = TARGETS[kind];
  return writers.reduce(
    (scenes, who) =>
      scenes.flatMap((scene) => modes.map((mode) => ({ ...scene, modes: { ...scene.modes, [who]: mode } }))),
    starts.map((start) => ({ kind, start })),
  );
}

/** Plays the steps with the first one's count at 0, 1 and so on, for as long as that stops its actor. */
async function sweep(stage, scene, [[who, , unit], ...rest]) {
  for (let count = 0; ; count++) {
    const stopped = await play(stage, { ...scene, steps: [[who, count, unit], ...rest] });
    if (!stopped[0]) return stopped;
  }
}

const EACH = "each";

// prettier-ignore
const SWEEPS = {
  // A look after each of B's changes sees what a stop of B would leave, so this covers each pair of stops.
  async "A pauses at each call while B runs"(stage, kind) {
    for (const scene of scenesOf(kind))
      await sweep(stage, { ...scene, looksOften: true }, [["A", EACH], ["B", ALL], ["A", ALL]]);
  },
  // To be killed after a read leaves the same as to be killed before it.
  async "A is killed after each change, and B runs"(stage, kind) {
    for (const scene of scenesOf(kind))
      await sweep(stage, scene, [["A", EACH, "changes"], ["A", "kill"], ["B", ALL]]);
  },
  async "the reader pauses at each call while A gets to each change"(stage, kind) {
    for (const scene of scenesOf(kind, ["A"])) {
      // The first two stage its files, which no reader can see.
      for (let changes = scene.modes.A === "drop" ? 1 : 3, isStopped = true; isStopped; changes++)
        [, isStopped] = await sweep(stage, scene, [["R", EACH], ["A", changes, "changes"], ["R", ALL]]);
    }
  },
};

/** Everybody stops several times, and a writer may die. */
function randomScene(kind, random) {
  const all = scenesOf(kind);
  const steps = Array.from({ length: 4 + random.below(8) }, () => [
    "ABR"[random.below(3)],
    1 + random.below(7),
  ]);
  if (random.chance(0.4)) steps.splice(2 + random.below(steps.length), 0, ["AB"[random.below(2)], "kill"]);
  return { ...all[random.below(all.length)], steps };
}

function describeStops(root, sampled) {
  async function staged(work) {
    const stage = await openStage(root);
    onTestFinished(stage.close);
    await work(stage);
    if (STOPS) console.log(expect.getState().currentTestName, JSON.stringify(stage.counts));
    expect(stage.counts.schedules).toBeGreaterThan(0);
  }

  describe.each(Object.keys(TARGETS))("a %s", STOPS ? { timeout: 0 } : {}, (kind) => {
    test("random schedules", () =>
      staged(async (stage) => {
        const random = new Random(Number(SEED));
        const count = Number(STOPS) || sampled * (STOPS === "all" ? 25 : 1);
        for (let done = 0; done < count; done++) await play(stage, randomScene(kind, random));
      }));

    for (const [name, each] of STOPS === "all" ? Object.entries(SWEEPS) : [])
      test(name, () => staged((stage) => each(stage, kind)));
  });
}

describe("on a disk", () => describeStops(tempFolder(), 12));
describe.skipIf(!emulator)("on the S3 emulator", () => describeStops(emulatedBucket(), 2));

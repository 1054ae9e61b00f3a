// Random graphs of operators, once as written and once on a simulated account, with faults and all adapting forced.
import fc from "fast-check";
import { connect } from "fanwise/testing";
import { expect, test } from "vitest";
import { Cloud, taskFaults } from "../../simulator/index.ts";
import { perform, program } from "./random-programs.ts";
import { adaptationsOf, forced } from "./support.ts";

const RUNS = Number(process.env.FANWISE_TEST_RUNS ?? 60);
const SEED = Number(process.env.FANWISE_TEST_SEED ?? 5);

test(
  "adapting and faults change no answer and no accumulator",
  async () => {
    const [seen, struck] = [new Set(), new Set()];
    const property = fc.asyncProperty(program, async ({ tuning, concurrency, seed, ...rest }) => {
      const plain = await connect({ adaptive: false, concurrency });
      const expected = await perform(plain, rest).finally(() => plain.close());
      const cloud = new Cloud({ seed, faults: taskFaults(0.02), faultyAttempts: 1, tuning: forced(tuning) });
      const fw = await cloud.connect({ concurrency });
      expect(await perform(fw, rest).finally(() => fw.close())).toEqual(expected);
      for (const kind of adaptationsOf(await fw.close())) seen.add(kind);
      for (const [fault, times] of Object.entries(cloud.struck)) if (times > 0) struck.add(fault);
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS });
    expect([...seen].sort()).toEqual(["backup", "broadcast", "hand-back", "merge", "split"]);
    expect([...struck]).toEqual(
      expect.arrayContaining(["lostBlock", "damagedBlock", "lostReply", "throttle"]),
    );
  },
  RUNS * 2000,
);

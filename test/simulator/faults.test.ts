import { expect, test } from "vitest";
import { Cloud, taskFaults } from "../../simulator/index.ts";
import { dataFor, JOBS, SQL_JOB } from "./jobs.ts";

const SEEDS = Number(process.env.FANWISE_TEST_SEEDS ?? 12);
const FIRST = Number(process.env.FANWISE_TEST_SEED ?? 1);
const seeds = (count = SEEDS) => Array.from({ length: Math.ceil(count) }, (_, at) => FIRST + at);

/** Makes tasks hand back, split and race on a few records. */
const EAGER = {
  handBackAfterRecords: 15,
  pieceBytesMin: 16,
  mergeBytesMin: 1,
  fanAfterBytes: 1,
  backupAfterMs: 0,
  backupFactor: 1,
};

async function simulate(job, seed, options) {
  const tuning = seed % 2 === 0 ? undefined : { ...EAGER, exchangeLevels: seed % 4 === 1 ? 2 : 1 };
  const cloud = new Cloud({ seed, tuning, ...options });
  const data = dataFor(seed);
  const fw = await cloud.connect({ partitions: job === SQL_JOB ? 3 : undefined });
  const outcome = await job.run(fw, data).then(
    (result) => ({ result }),
    (error) => ({ error }),
  );
  return { ...outcome, report: await fw.close(), cloud, expected: job.expected(data) };
}

const unmet = (clouds, faults) =>
  Object.keys(faults).filter((name) => faults[name] > 0 && clouds.every(({ struck }) => struck[name] === 0));

test.each([...Object.entries(JOBS).map((entry) => [...entry, SEEDS]), ["SQL", SQL_JOB, SEEDS / 4]])(
  "%s recovers from any fault of a first attempt",
  async (_, job, count) => {
    const faults = taskFaults(job === SQL_JOB ? 0.3 : 0.15);
    const clouds = [];
    for (const seed of seeds(count)) {
      const { result, error, expected, cloud } = await simulate(job, seed, { faults, faultyAttempts: 1 });
      expect(error ?? result, `seed ${seed}`).toEqual(expected);
      clouds.push({ struck: cloud.struck });
    }
    expect(unmet(clouds, faults)).toEqual(job === JOBS.save ? ["lostBlock", "damagedBlock"] : []);
  },
  SEEDS * 5000,
);

test.each([...Object.entries(JOBS), ["SQL", SQL_JOB]])("a seed fixes the whole run of %s", async (_, job) => {
  const traceOf = async (seed) => {
    const { cloud, report } = await simulate(job, seed, { faults: taskFaults(0.1), faultyAttempts: 1 });
    return { log: cloud.lambda.log, usd: cloud.bill.usd, durationMs: report.durationMs, cost: report.cost };
  };
  const first = await traceOf(FIRST);
  // Side by side, so that each disturbs the real timing of the other.
  const [again, other] = await Promise.all([traceOf(FIRST), traceOf(FIRST + 1)]);
  expect(again).toEqual(first);
  expect(other.durationMs).not.toBe(first.durationMs);
});

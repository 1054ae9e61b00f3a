// The cases of bench/limits.ts, with the limits on sizes scaled down.
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { CASES } from "../../bench/limits/cases.ts";
import { failureOf, open } from "../api/support.ts";
import { project } from "../support/cli.ts";

vi.mock("../../core/limits.ts", async (real) => ({
  ...(await real()),
  LINE_BYTES_MAX: 2 ** 20,
  RECORD_BYTES_MAX: 2 ** 21,
  RESULT_BYTES_MAX: 2 ** 20,
  RESULT_RECORDS_MAX: 20_000,
  MAP_SIZE_MAX: 5000,
  PAYLOAD_BYTES_MAX: 2 ** 20,
  GZIP_EXCESS_BYTES_MAX: 2 ** 21,
}));

const scalable = Object.entries(CASES).filter(([, { isFullSizeOnly }]) => !isFullSizeOnly);

async function start({ input, run }) {
  const [fw, path] = [await open({ adaptive: true }), join(project(), "input")];
  input?.(path);
  return { fw, act: () => run(fw, path) };
}

test.each(scalable.filter(([, { refusal }]) => refusal))(
  "%s is refused at the first try",
  async (_, each) => {
    const { fw, act } = await start(each);
    expect(await failureOf(act)).toMatchObject({
      code: expect.not.stringMatching("TASK_FAILED"),
      message: expect.stringMatching(each.refusal),
    });
    const tasks = fw.report().jobs.flatMap(({ stages }) => stages.flatMap((stage) => stage.tasks));
    expect(tasks.filter(({ attempt, status }) => attempt > 0 && status === "failed")).toEqual([]);
    expect(await fw.range(0, 4).sum()).toBe(6);
  },
);

test.each(scalable.filter(([, { refusal }]) => !refusal))("%s gives its answer", async (_, each) => {
  expect(await (await start(each)).act()).toEqual(each.answer);
});

// The jobs of bench/scaling.ts, on tiny inputs. Their time and memory are for the benchmark to judge.
import { join } from "node:path";
import { expect, test } from "vitest";
import { DATASETS } from "../../bench/scaling/datasets.ts";
import { FRAMES } from "../../bench/scaling/frames.ts";
import { open } from "../api/support.ts";
import { project } from "../support/cli.ts";

test("each axis of the benchmark gives its answer", async () => {
  const [fw, folder, n] = [await open(), project(), 4];
  for (const [name, { input, run, answer }] of Object.entries({ ...DATASETS, ...FRAMES })) {
    input?.(join(folder, name), n);
    expect.soft(await run(fw, n, join(folder, name)), name).toBe(answer?.(n) ?? n);
  }
});

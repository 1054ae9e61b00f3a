import { expect, test, vi } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { resumeInCloud } from "../../driver/cloud/start.ts";
import { MemoryStore } from "../../simulator/memory-store.ts";

test("a resumed run still names its trigger, which then hears if it fails again", async () => {
  const runs = new RunStore(new MemoryStore(), "s3://store");
  await runs.create({
    runId: "run",
    name: "job",
    job: "none",
    args: {},
    options: {},
    trigger: { name: "Clicks" },
  });
  const send = vi.fn();
  await resumeInCloud(runs, "run", { stateMachine: "machine" }, send);
  expect(send.mock.calls).toEqual([
    ["machine", expect.objectContaining({ runId: "run", trigger: "Clicks" }), expect.stringMatching(/^run-/)],
  ]);
});

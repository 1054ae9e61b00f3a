import { sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { types } from "node:util";
import { surroundings } from "../api/context.ts";
import { BlockLostError } from "../blocks/read.ts";
import { FanwiseError } from "../errors.ts";
import type { Reply, Task, TaskFailure, TaskMetrics, TaskResult } from "../messages.ts";
import { preview } from "../operators/operator.ts";
import type { Batches, StageCode } from "../stage.ts";
import { capturesOf } from "./captures.ts";
import { concat, evaluate } from "./evaluate.ts";
import { writeOutput, writeTable } from "./outputs.ts";
import { type Host, Runtime } from "./runtime.ts";

/** Longer messages and stacks are cut, so that a failure always fits in a reply. */
const FAILURE_CHARACTERS_MAX = 16_000;

/** Runs one task. A fault is a reply like any other: Lambda would keep little of a thrown error. */
export async function runTask(task: Task, host: Host): Promise<Reply> {
  const runtime = new Runtime(task, host);
  try {
    const result = await compute(task, runtime);
    return { kind: "done", result, metrics: finalMetrics(runtime) };
  } catch (error) {
    return { kind: "failed", failure: failureOf(error, runtime.fault), metrics: finalMetrics(runtime) };
  } finally {
    runtime.workspace.remove();
  }
}

async function compute(task: Task, runtime: Runtime): Promise<TaskResult> {
  const { run, attempt, slices } = task;
  const { payloads, reviver, store, metrics, workspace } = runtime;
  const stage =
    "stored" in task.stage
      ? (JSON.parse(String(await payloads.cached(task.stage.stored))) as StageCode)
      : task.stage;
  const { partition } = slices[0];
  const context = Object.freeze({ runId: run.id, stage: stage.id, partition, attempt: attempt.number });
  const totals = new Map<string, number>();
  const writes = new Set<Promise<unknown>>();

  async function* records(): Batches {
    for await (const batch of concat(slices.map((slice) => evaluate(stage.root, slice, runtime)))) {
      metrics.recordsOut += batch.length;
      workspace.memory.observe();
      yield batch;
    }
  }

  return surroundings.run({ store, cwd: run.cwd, task: context, totals, writes }, async () => {
    const captures = capturesOf(stage.root, stage.output);
    await reviver.load([...captures, ...stage.classes], payloads, run.id);
    const written = writeTable(stage, slices, runtime) ?? writeOutput(records(), stage, partition, runtime);
    const result = await written.catch((error: unknown) => {
      runtime.fault.label ??= stage.label;
      throw error;
    });
    // Lambda would freeze a write that a callback did not await. After one more turn, Node has also reported
    // any failure that nobody handles, and it is still this task's.
    do await Promise.allSettled(writes).then(() => setImmediate());
    while (writes.size > 0);
    // As strings, because JSON has no NaN or Infinity.
    const accumulators = [...totals].map(([name, amount]) => [name, String(amount)] as const);
    return accumulators.length > 0 ? { ...result, accumulators } : result;
  });
}

function finalMetrics({ metrics, workspace, store }: Runtime): TaskMetrics {
  workspace.memory.observe(true);
  const { spilledBytes, memory } = workspace;
  return { ...metrics, spilledBytes, peakMemoryBytes: memory.peakBytes, requests: store.requests };
}

export function failureOf(thrown: unknown, { label, record, source }: Runtime["fault"] = {}): TaskFailure {
  const isError = thrown instanceof Error || types.isNativeError(thrown);
  const { name, message, stack } = isError
    ? thrown
    : { name: "Error", message: typeof thrown === "string" ? thrown : preview(thrown), stack: "" };
  const input = [source, record && `record ${record}`].filter(Boolean).join(", ");
  return {
    name: String(name),
    message: String(message).slice(0, FAILURE_CHARACTERS_MAX),
    stack: withoutOurFrames(String(stack ?? "")).slice(-FAILURE_CHARACTERS_MAX),
    ...(thrown instanceof FanwiseError && { code: thrown.code }),
    ...(thrown instanceof BlockLostError && { lostUrl: thrown.url }),
    ...(label && { label }),
    ...(input && { input }),
  };
}

/** Only the worker knows where its own code lies. The steps of our generators have no place at all. */
function withoutOurFrames(stack: string): string {
  const isOurs = (line: string): boolean =>
    line.includes(import.meta.dirname + sep) || line.endsWith(".next (<anonymous>)");
  return stack
    .split("\n")
    .filter((line) => !(/^\s+at /.test(line) && isOurs(line)))
    .join("\n");
}

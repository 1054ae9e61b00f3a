import { sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import { types } from "node:util";
import { fallback, surroundings, type TaskContext } from "../api/context.ts";
import { BlockLostError } from "../blocks/read.ts";
import { FanwiseError, OutOfMemoryError } from "../errors.ts";
import { asFullDisk } from "../full-disk.ts";
import { masked } from "../logs/secrets.ts";
import { withOutput } from "../logs/task-output.ts";
import type { Reply, Task, TaskFailure, TaskMetrics, TaskResult } from "../messages.ts";
import { preview } from "../operators/operator.ts";
import type { Batches, Node, StageCode } from "../stage.ts";
import { capturesOf, nodesOf } from "./captures.ts";
import { evaluate } from "./evaluate.ts";
import { Intake } from "./intake.ts";
import { writeOutput, writeTable } from "./outputs.ts";
import { type Host, realTiming, Runtime, type Timing } from "./runtime.ts";

/** Longer messages and stacks are cut, so that a failure always fits in a reply. */
const FAILURE_CHARACTERS_MAX = 16_000;

/** Runs one task. A fault is a reply like any other: Lambda would keep little of a thrown error. */
export function runTask(task: Task, host: Host, timing = realTiming()): Promise<Reply> {
  return withOutput(() => replyTo(task, host, timing), host.onLine);
}

async function replyTo(task: Task, host: Host, timing: Timing): Promise<Reply> {
  const runtime = new Runtime(task, host);
  try {
    const result = await compute(task, runtime, timing);
    return { kind: "done", result, metrics: finalMetrics(runtime) };
  } catch (error) {
    const failure = { ...failureOf(asFullDisk(error), runtime.fault), partition: runtime.slice.partition };
    return { kind: "failed", failure, metrics: finalMetrics(runtime) };
  } finally {
    runtime.workspace.remove();
  }
}

async function compute(task: Task, runtime: Runtime, timing: Timing): Promise<TaskResult> {
  const { run, attempt, slices } = task;
  const { payloads, reviver, store, metrics, workspace } = runtime;
  const stage =
    "stored" in task.stage
      ? (JSON.parse(String(await payloads.cached(task.stage.stored))) as StageCode)
      : task.stage;
  workspace.sortsKeys = zipsGroups(stage.root);
  const totals = new Map<string, number>();
  const writes = new Set<Promise<unknown>>();
  const intake = attempt.handBack && new Intake(stage.root, slices, attempt.handBack, timing, runtime);
  const around = {
    store,
    cwd: run.cwd,
    totals,
    writes,
    get task(): TaskContext {
      const { partition } = runtime.slice;
      return Object.freeze({
        runId: run.id,
        stage: stage.id,
        partition,
        attempt: attempt.number,
        ...(attempt.piece && { piece: attempt.piece }),
      });
    },
  };

  async function* records(): Batches {
    for (const slice of slices) {
      if (intake && !(await intake.enter(slice))) return;
      if (slice !== runtime.slice) reviver.refresh();
      runtime.slice = slice;
      for await (const batch of evaluate(stage.root, slice, runtime, intake)) {
        metrics.recordsOut += batch.length;
        workspace.memory.observe();
        yield batch;
      }
    }
  }

  fallback.surroundings = run.isRehearsal ? around : undefined;
  return surroundings.run(around, async () => {
    const captures = capturesOf(stage.root, stage.output);
    await reviver.load([...captures, ...stage.classes], payloads, run.id);
    const written = writeTable(stage, slices, runtime, intake) ?? writeOutput(records(), stage, runtime);
    const result = await written
      .catch((error: unknown) => {
        runtime.fault.label ??= stage.label;
        throw error;
      })
      .finally(() => intake?.close());
    // Lambda would freeze a write that a callback did not await. After one more turn, Node has also reported
    // any failure that nobody handles, and it is still this task's.
    do await Promise.allSettled(writes).then(() => setImmediate());
    while (writes.size > 0);
    // As strings, because JSON has no NaN or Infinity.
    const accumulators = [...totals].map(([name, amount]) => [name, String(amount)] as const);
    const notes = Object.keys(runtime.notes).length > 0 ? runtime.notes : undefined;
    return {
      ...result,
      ...(accumulators.length > 0 && { accumulators }),
      ...(notes && { notes }),
      rest: intake?.rest,
    };
  });
}

/** Each side of such a zip groups for itself. If only one of them spilled, their orders would differ. */
function zipsGroups(root: Node): boolean {
  const groups = (side: Node): boolean =>
    nodesOf(side).some(({ kind }) => kind === "combine" || kind === "cogroup");
  return nodesOf(root).some((node) => node.kind === "zip" && node.inputs.every(groups));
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
    message: masked(String(message)).slice(0, FAILURE_CHARACTERS_MAX),
    stack: masked(withoutOurFrames(String(stack ?? ""))).slice(-FAILURE_CHARACTERS_MAX),
    ...(thrown instanceof FanwiseError && { code: thrown.code }),
    ...(thrown instanceof BlockLostError && { lostUrl: thrown.url }),
    ...(thrown instanceof OutOfMemoryError && { isOutOfMemory: true }),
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

/**
 * Tasks with no data, for sizes that no one machine can run. Each reads its real request, and works out what the real
 * handler would fetch, compute, write and reply. Every record has the same size and a random key of its own, and
 * every callback gives one record for each. When to hand back is decided by the real `Intake`.
 */
import { encodeFrame } from "../../core/blocks/frames.ts";
import type { KeySample } from "../../core/builtins/sampling.ts";
import type { Closure } from "../../core/code/closure.ts";
import { MESSAGE_BYTES_MAX, MIB } from "../../core/limits.ts";
import { operatorBudgetBytes } from "../../core/memory-plan.ts";
import type { Reply, Request, Task, TaskResult } from "../../core/messages.ts";
import { codeFolder, repliesFolder } from "../../core/scratch.ts";
import type { Node, Slice, StageCode } from "../../core/stage.ts";
import { CountingStore } from "../../core/store/counting-store.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import { Intake } from "../../core/task/intake.ts";
import { failureOf } from "../../core/task/run-task.ts";
import { isHollow, isWhole } from "../../core/task/units.ts";
import type { Invocation } from "../invocation.ts";
import type { Tasks } from "../lambda.ts";
import { RemoteStore } from "../remote-store.ts";
import { Attempt, type Knowledge, notModelled, Records } from "./attempt.ts";
import { readInput } from "./inputs.ts";
import { writeBlocks, writeFile, type Yield } from "./outputs.ts";

const NO_CLASSES = { idOf: () => undefined, prototypeOf: () => Object.prototype };
/** A record on the heap, against its encoded size. */
const HEAP_FACTOR = 2;

export class ModelledTasks implements Tasks {
  private readonly knowledge: Knowledge = { origins: new Map(), sample: { keys: 0 } };

  async run(request: Request, task: Task, invocation: Invocation): Promise<Reply> {
    const attempt = new Attempt(task, invocation, this.knowledge);
    const store = new CountingStore(new RemoteStore(invocation.world.objects, invocation));
    const { metrics } = attempt;
    invocation.compute(attempt.model.taskMs);
    try {
      if (request.kind === "stored") await readAll(store, request.url);
      const result = await compute(await stageOf(task, store), attempt, store);
      metrics.requests.get += store.requests.get;
      metrics.peakMemoryBytes = invocation.peakMb * MIB;
      const reply: Reply = { kind: "done", result, metrics };
      // Only a long index makes a large reply.
      const json = (result.blocks?.length ?? 0) > 1000 ? JSON.stringify(reply) : "";
      if (json.length <= MESSAGE_BYTES_MAX) return reply;
      const url = joinUrl(repliesFolder(task.run), `${task.attempt.name}.json`);
      await store.put(url, Buffer.from(json));
      return { kind: "stored", url };
    } catch (error) {
      return { kind: "failed", failure: failureOf(error), metrics };
    }
  }
}

async function stageOf({ stage, run }: Task, store: Store): Promise<StageCode> {
  if (!("stored" in stage)) return stage;
  const { digest } = stage.stored as { digest: string };
  return JSON.parse(String(await readAll(store, joinUrl(codeFolder(run), digest)))) as StageCode;
}

async function compute({ id, root, output }: StageCode, attempt: Attempt, store: Store): Promise<TaskResult> {
  const { task, invocation, metrics } = attempt;
  const { handBack } = task.attempt;
  const intake = handBack && new Intake(root, task.slices, handBack, invocation, { store, metrics });
  // What a result makes of its records is worked out from their number.
  const summary = output.kind === "result" && root.kind === "partition" ? root : undefined;
  const yields: Yield[] = [];
  for (const [at, slice] of task.slices.entries()) {
    if (at > 0 && intake && !(await intake.enter(slice))) break;
    let records = 0;
    const batches = summary
      ? evaluate(summary.input, slice, attempt, isWhole(summary) ? undefined : intake)
      : evaluate(root, slice, attempt, intake);
    for await (const { length } of batches) {
      records += length;
      if (!summary) metrics.recordsOut += length;
    }
    yields.push({ partition: slice.partition, records, origin: attempt.origin });
    if (summary) metrics.recordsOut++;
  }
  await intake?.close();
  const rest = intake?.rest;
  if (output.kind === "blocks") return { ...(await writeBlocks(yields, output, id, attempt)), rest };
  if (output.kind === "files") return { ...(await writeFile(metrics.recordsOut, output, attempt)), rest };
  if (summary === undefined) throw notModelled("an action that needs the records themselves");
  const results = yields.map(({ records }) => summarise(summary.fn, records, id, attempt));
  return { ...resultOf(results), rest };
}

export function resultOf(records: readonly unknown[]): TaskResult {
  return { frames: encodeFrame(records, NO_CLASSES).toString("base64") };
}

async function* evaluate(
  node: Node,
  slice: Slice,
  attempt: Attempt,
  intake?: Intake,
): AsyncGenerator<Records> {
  if (intake?.rest) return;
  if (intake && (isWhole(node) || isHollow(node, slice))) {
    if (await intake.enter(slice)) yield* evaluate(node, slice, attempt);
    return;
  }
  if (!("input" in node || "inputs" in node)) return yield* readInput(node, slice, attempt, intake);
  const inputs =
    "input" in node
      ? [evaluate(node.input, slice, attempt, intake)]
      : (slice as Slice & { kind: "branches" }).branches.map((branch) =>
          evaluate(node.inputs[branch.input], branch.slice, attempt, intake),
        );
  if (["sort", "combine", "cogroup"].includes(node.kind)) return yield await gather(inputs, attempt);
  if (!["map", "filter", "flatMap", "concat"].includes(node.kind)) throw notModelled(node.label.name);
  for (const input of inputs) {
    for await (const batch of input) {
      attempt.work(batch.length, attempt.model.callbackNs);
      yield batch;
    }
  }
}

/** For an operator that holds all its records. Past its budget, it writes them to disk and reads them back. */
async function gather(inputs: readonly AsyncIterable<Records>[], attempt: Attempt): Promise<Records> {
  const { model, invocation, metrics } = attempt;
  let records = 0;
  for (const input of inputs) for await (const { length } of input) records += length;
  const [bytes, budgetBytes] = [records * model.recordBytes, operatorBudgetBytes(invocation.memoryMb)];
  invocation.occupy(model.taskMb + Math.ceil(Math.min(budgetBytes, bytes * HEAP_FACTOR) / MIB));
  attempt.work(records, model.sortNs);
  if (bytes * HEAP_FACTOR > budgetBytes) {
    metrics.spilledBytes += bytes;
    attempt.code(2 * records);
  }
  return new Records(records);
}

function summarise(fn: Closure, count: number, stage: number, attempt: Attempt): number | KeySample {
  if (fn.kind === "builtin" && fn.name === "count") return count;
  if (fn.kind !== "builtin" || fn.name !== "sampleKeys")
    throw notModelled("an action other than count or a save");
  const { sample } = attempt.knowledge;
  const length = Math.min(count, (fn.args[0] as Closure & { kind: "literal" }).value as number);
  Object.assign(sample, { stage, keys: length + (sample.stage === stage ? sample.keys : 0) });
  const half = (): string =>
    attempt.random
      .below(36 ** 5)
      .toString(36)
      .padStart(5, "0");
  const bytes = count * attempt.model.recordBytes * HEAP_FACTOR;
  return { count, bytes, keys: Array.from({ length }, () => half() + half()) };
}

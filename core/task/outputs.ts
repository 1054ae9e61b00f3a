import { BlockWriter } from "../blocks/write.ts";
import type { Classes } from "../codec/tags.ts";
import { invariant } from "../errors.ts";
import { FORMATS } from "../formats/index.ts";
import { partName } from "../formats/part-names.ts";
import { RESULT_INLINE_BYTES_MAX } from "../limits.ts";
import type { TaskResult } from "../messages.ts";
import { combinePartly } from "../operators/combine.ts";
import { HeavyKeys } from "../operators/heavy-keys.ts";
import { dropRepeats } from "../operators/presence.ts";
import { scatter } from "../operators/scatter.ts";
import { byTag, tagged, untagging } from "../operators/tags.ts";
import { leastHeapBytes, resultFault } from "../result-size.ts";
import { blocksFolder, repliesFolder } from "../scratch.ts";
import type { Batches, BlocksOutput, Output, Slice, StageCode } from "../stage.ts";
import { joinUrl } from "../store/url.ts";
import { writeTableBlocks } from "../tables/exchange.ts";
import { type OpenQuery, withQuery } from "../tables/query.ts";
import { writeTableFiles } from "../tables/write/index.ts";
import { evaluatorOf } from "./evaluate.ts";
import type { Intake } from "./intake.ts";
import { fannedOut, routersOf } from "./routes.ts";
import type { Runtime } from "./runtime.ts";

export function writeOutput(records: Batches, stage: StageCode, runtime: Runtime): Promise<TaskResult> {
  const { partition } = runtime.slice;
  const { output } = stage;
  switch (output.kind) {
    case "blocks":
      return writeBlocks(records, output, stage.id, partition, runtime);
    case "files":
      return writeFile(records, output, partition, runtime);
    default:
      invariant(output.kind === "result", "a table's output is not given records");
      return writeResult(records, runtime);
  }
}

/** Gives `undefined` if the stage's output takes records. */
export function writeTable(
  { id, root, output }: StageCode,
  slices: readonly Slice[],
  runtime: Runtime,
  intake: Intake | undefined,
): Promise<TaskResult> | undefined {
  const { partition } = slices[0];
  const write = (work: (query: OpenQuery) => Promise<TaskResult>): Promise<TaskResult> => {
    invariant(root.kind === "sql", "a table comes from a query");
    return withQuery(root, slices, runtime, evaluatorOf(root, intake), work, intake);
  };
  if (output.kind === "tableFiles") return write((query) => writeTableFiles(query, output, partition));
  if (output.kind !== "blocks" || output.route.kind !== "table") return undefined;
  const { route } = output;
  return write((query) => writeTableBlocks(query, output, route, id, partition));
}

async function writeBlocks(
  input: Batches,
  output: BlocksOutput,
  stage: number,
  partition: number,
  runtime: Runtime,
): Promise<TaskResult> {
  const { workspace, blame, store, run, attempt, metrics } = runtime;
  let records = input;
  if (output.combine === "presence") records = dropRepeats(input, workspace);
  else if (output.combine)
    records = combinePartly(input, runtime.combiners(output.combine), workspace, blame);
  const writer = new BlockWriter(workspace);
  const { route, tags } = output;
  const keys =
    "keyedBy" in route && route.keyedBy === "pair" && !output.combine ? new HeavyKeys() : undefined;
  const [fanned, fan] = await fannedOut(records, attempt.fan);
  const all = keys?.watch(fanned) ?? fanned;
  const router = routersOf({ ...output, ...tags }, fan ?? 1, runtime);
  await scatter(
    tags ? tagged(all, router, blame) : all,
    tags ? () => byTag(tags.groupSize) : router,
    route.kind === "tag" ? untagging(writer) : writer,
    workspace.memory.budgetBytes / 8,
    blame,
  );
  const folder = blocksFolder(run, stage, partition, attempt.piece);
  const blocks = await writer.upload({ store, folder, attempt: attempt.name, pack: run.pack });
  metrics[output.role === "shuffle" ? "shuffleWrite" : "cacheWrite"] = {
    records: writer.records,
    bytes: writer.bytes,
  };
  return { blocks, fan, heavyKeys: keys?.among(writer.records) };
}

async function writeResult(
  records: Batches,
  { workspace, store, run, attempt }: Runtime,
): Promise<TaskResult> {
  const writer = new BlockWriter(workspace);
  let heapBytes = 0;
  for await (const batch of records) {
    const before = writer.bytes;
    writer.add(0, batch);
    const fault = resultFault(writer.bytes, writer.records);
    if (fault) throw fault;
    heapBytes += leastHeapBytes(batch, writer.bytes - before);
  }
  const decoded = { records: writer.records, heapBytes };
  if (writer.bytes <= RESULT_INLINE_BYTES_MAX) return { frames: writer.inline().toString("base64"), decoded };
  return {
    decoded,
    blocks: await writer.upload({ store, folder: repliesFolder(run), attempt: attempt.name, pack: true }),
  };
}

/** Stages one file for the driver to publish. An empty partition makes none. */
async function writeFile(
  records: Batches,
  { format, options, folder, commitId }: Output & { kind: "files" },
  partition: number,
  { store, reviver, attempt }: Runtime,
): Promise<TaskResult> {
  const { writer } = FORMATS[format];
  invariant(writer, "only a format with a writer is saved");
  const rest = records[Symbol.asyncIterator]();
  const first = await rest.next();
  if (first.done) return {};
  async function* all(): Batches {
    yield first.value as unknown[];
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  const ids = new Set<string>();
  const classes: Classes = {
    prototypeOf: (id) => reviver.prototypeOf(id),
    idOf(prototype) {
      const id = reviver.idOf(prototype);
      if (id !== undefined) ids.add(id);
      return id;
    },
  };
  const url = joinUrl(folder, partName(partition, commitId, attempt, writer.extension(options)));
  try {
    return {
      files: [{ ...(await store.stage(url, writer.write(all(), { options, classes }))), classes: [...ids] }],
    };
  } finally {
    await rest.return?.();
  }
}

import { decodeFrame, splitFrames } from "../blocks/frames.ts";
import { readBlocks } from "../blocks/read.ts";
import { inOrder } from "../concurrently.ts";
import { invariant } from "../errors.ts";
import { FORMATS } from "../formats/index.ts";
import { openFile, preload } from "../formats/open-file.ts";
import { BATCH_RECORDS_MAX, MIB, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import type { Flow } from "../messages.ts";
import type { Batches, FileSplit, Input, Slice } from "../stage.ts";
import { surveyTable } from "../tables/survey.ts";
import type { Runtime } from "./runtime.ts";

/** A file up to this size is fetched while earlier ones are read. */
const PRELOAD_BYTES_MAX = MIB;

export function readInput(input: Input, slice: Slice, runtime: Runtime): Batches {
  const { metrics, store, reviver } = runtime;
  if (slice.kind === "range") return counted(range(slice.start, slice.end), metrics.input);
  if (slice.kind === "values") return counted(values(slice, runtime), metrics.input);
  if (slice.kind === "files" && input.kind === "files") {
    return counted(files(input, slice.splits, runtime), metrics.input);
  }
  if (slice.kind === "files" && input.kind === "table") return surveyTable(input.scan, slice.splits, runtime);
  invariant(slice.kind === "blocks" && input.kind === "blocks", "a slice has the shape of its stage");
  const flow = input.role === "shuffle" ? metrics.shuffleRead : metrics.cacheRead;
  for (const block of slice.blocks) flow.bytes += block.bytes;
  return counted(readBlocks(slice.blocks, store, reviver), flow);
}

async function* counted(batches: Batches | Iterable<unknown[]>, flow: Flow): Batches {
  for await (const batch of batches) {
    flow.records += batch.length;
    yield batch;
  }
}

function* range(start: number, end: number): Generator<number[]> {
  for (let next = start; next < end;) {
    const batch = new Array<number>(Math.min(BATCH_RECORDS_MAX, end - next));
    for (let i = 0; i < batch.length; i++) batch[i] = next++;
    yield batch;
  }
}

async function* values(slice: Slice & { kind: "values" }, runtime: Runtime): Batches {
  const bytes = await runtime.payloads.fetch(slice.frames);
  runtime.metrics.input.bytes += bytes.length;
  for await (const frame of splitFrames([bytes])) yield decodeFrame(frame, runtime.reviver);
}

async function* files(
  input: Input & { kind: "files" },
  splits: readonly FileSplit[],
  runtime: Runtime,
): Batches {
  const format = FORMATS[input.format];
  const opened = inOrder(splits, STORE_REQUESTS_AT_ONCE, async (split) => {
    const file = openFile(split, runtime.store);
    const isWhole = split.end - split.start === split.size;
    return isWhole && split.size <= PRELOAD_BYTES_MAX && !format.skipsContent ? preload(file) : file;
  });
  for await (const file of opened) {
    const { start, end, size } = file.split;
    if (!format.skipsContent) {
      runtime.fault.source = end - start < size ? `${file.name}, bytes ${start} to ${end}` : file.name;
      runtime.metrics.input.bytes += end - start;
    }
    yield* format.read(file, { options: input.options, classes: runtime.reviver });
  }
  if (splits.length > 1) runtime.fault.source = undefined;
}

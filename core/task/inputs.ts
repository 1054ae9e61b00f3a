import { countFrame, decodeFrame, splitFrames } from "../blocks/frames.ts";
import { readBlocks } from "../blocks/read.ts";
import { inOrder } from "../concurrently.ts";
import { invariant } from "../errors.ts";
import { HEAD_BYTES, type OpenFile } from "../formats/format.ts";
import { FORMATS } from "../formats/index.ts";
import { openFile, preload } from "../formats/open-file.ts";
import { MIB, STEP_RECORDS_MAX, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import type { Flow } from "../messages.ts";
import type { Batches, FileSplit, Input, Slice } from "../stage.ts";
import { surveyTable } from "../tables/survey.ts";
import type { Intake } from "./intake.ts";
import type { Runtime } from "./runtime.ts";
import { after, ALL, type AnyBatches, upTo } from "./stretches.ts";

/** A file up to this size is fetched while earlier ones are read. */
export const PRELOAD_BYTES_MAX = MIB;

export async function* readInput(input: Input, slice: Slice, runtime: Runtime, intake?: Intake): Batches {
  if (slice.kind === "files") {
    if (input.kind === "table") return yield* surveyTable(input.scan, slice.splits, runtime);
    invariant(input.kind === "files", "a slice has the shape of its stage");
    return yield* files(input, slice.splits, runtime, intake);
  }
  invariant(slice.kind !== "branches", "a slice has the shape of its stage");
  if (intake && !(await intake.enter(slice))) return;
  const stretch = slice.stretch ?? ALL;
  const { batches, records, bytes, flow } = await open(input, slice, stretch.from, runtime);
  const wanted = upTo(batches, stretch);
  let count = 0;
  try {
    for await (const batch of intake?.pass(wanted, { stretch, records }) ?? wanted) {
      count += batch.length;
      flow.records += batch.length;
      yield batch;
    }
  } finally {
    flow.bytes += slice.stretch || intake?.rest ? Math.round((bytes * count) / (records() || 1)) : bytes;
  }
}

interface Opened {
  readonly batches: AnyBatches;
  /** Those before the stretch and after it too. */
  records(): number;
  readonly bytes: number;
  readonly flow: Flow;
}

async function open(
  input: Input,
  slice: Slice & { kind: "range" | "values" | "blocks" },
  skip: number,
  { metrics, payloads, reviver, blocks: fetcher }: Runtime,
): Promise<Opened> {
  if (slice.kind === "range") {
    const { start, end } = slice;
    return { batches: range(start + skip, end), records: () => end - start, bytes: 0, flow: metrics.input };
  }
  if (slice.kind === "values") {
    const bytes = await payloads.fetch(slice.frames);
    const frames: Buffer[] = [];
    for await (const frame of splitFrames([bytes])) frames.push(frame);
    async function* decoded(): Batches {
      for (const frame of frames) yield decodeFrame(frame, reviver);
    }
    let total: number | undefined;
    const records = (): number => (total ??= frames.reduce((sum, frame) => sum + countFrame(frame), 0));
    return { batches: after(decoded(), skip), records, bytes: bytes.length, flow: metrics.input };
  }
  invariant(input.kind === "blocks", "a slice has the shape of its stage");
  const { blocks, sieve } = slice;
  return {
    batches: readBlocks(blocks, fetcher, reviver, { skip, sieve }),
    records: () => blocks.reduce((sum, { records }) => sum + records, 0),
    bytes: blocks.reduce((sum, { bytes }) => sum + bytes, 0),
    flow: input.role === "shuffle" ? metrics.shuffleRead : metrics.cacheRead,
  };
}

function* range(start: number, end: number): Generator<number[]> {
  for (let next = start; next < end;) {
    const batch = new Array<number>(Math.min(STEP_RECORDS_MAX, end - next));
    for (let i = 0; i < batch.length; i++) batch[i] = next++;
    yield batch;
  }
}

async function* files(
  input: Input & { kind: "files" },
  splits: readonly FileSplit[],
  runtime: Runtime,
  intake: Intake | undefined,
): Batches {
  const format = FORMATS[input.format];
  const flow = runtime.metrics.input;
  const opened = inOrder(splits, STORE_REQUESTS_AT_ONCE, async (split) => {
    const file = openFile(split, runtime.store);
    const isWhole = split.end - split.start === split.size;
    return isWhole && split.size <= PRELOAD_BYTES_MAX && !format.skipsContent ? preload(file) : file;
  });
  for await (const each of opened) {
    if (intake && !(await intake.enter(each.split))) return;
    const { start, end, size, stretch = ALL } = each.split;
    const isPart = end - start < size;
    if (!format.skipsContent)
      runtime.fault.source = isPart ? `${each.name}, bytes ${start} to ${end}` : each.name;
    const { file, seen } = watched(each);
    const all = format.read(file, { options: input.options, classes: runtime.reviver, notes: runtime.notes });
    const wanted = upTo(after(all, stretch.from), stretch);
    const canSplit = (): boolean => isPart || (!!seen.head && !!format.canSplit?.(seen.head, input.options));
    const source = { stretch, file: { start, end, fetched: () => seen.fetched, canSplit } };
    try {
      for await (const batch of intake?.pass(wanted, source) ?? wanted) {
        flow.records += batch.length;
        yield batch;
      }
    } finally {
      const isCut = stretch.to !== undefined || intake?.rest;
      if (!format.skipsContent) flow.bytes += (isCut ? Math.min(end, seen.fetched) : end) - start;
    }
  }
  if (splits.length > 1) runtime.fault.source = undefined;
}

/** Notes how far the file has been fetched. No record that was read starts beyond that. */
function watched(file: OpenFile): { file: OpenFile; seen: { fetched: number; head?: Buffer } } {
  const seen: { fetched: number; head?: Buffer } = { fetched: file.split.start };
  async function* bytes(start: number, end?: number): AsyncGenerator<Buffer> {
    let position = start;
    for await (const chunk of file.bytes(start, end)) {
      if (position === 0 && chunk.length >= HEAD_BYTES)
        seen.head = Buffer.from(chunk.subarray(0, HEAD_BYTES));
      seen.fetched = Math.max(seen.fetched, (position += chunk.length));
      yield chunk;
    }
  }
  return { file: { ...file, bytes }, seen };
}

/** Makes the requests that core/task/inputs.ts would, and counts the records that it would find. */
import { BlockLostError, PREFETCH_BYTES_MAX, readsAtOnce } from "../../core/blocks/read.ts";
import { MIB, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { Flow } from "../../core/messages.ts";
import type { BlockRef, FileSplit, Input, Sieve, Slice } from "../../core/stage.ts";
import { objectNotFound } from "../../core/store/faults.ts";
import { PRELOAD_BYTES_MAX } from "../../core/task/inputs.ts";
import type { Intake } from "../../core/task/intake.ts";
import type { Source } from "../../core/task/unit-reader.ts";
import { type Attempt, notModelled, Records } from "./attempt.ts";
import { ALL } from "../../core/task/stretches.ts";

/** Far more than a socket's chunk, to keep the simulation quick. */
const CHUNK_BYTES = 4 * MIB;

interface Read {
  readonly url: string;
  readonly bytes: number;
  readonly records: number;
  /** When it will be in, if it was fetched ahead. */
  endMs?: number;
  fetched: number;
}

export async function* readInput(
  input: Input,
  slice: Slice,
  attempt: Attempt,
  intake: Intake | undefined,
): AsyncGenerator<Records> {
  const { metrics } = attempt;
  if (slice.kind === "files" && input.kind === "files" && ["text", "jsonLines"].includes(input.format))
    return yield* files(slice.splits, attempt, intake);
  if (slice.kind !== "range" && (slice.kind !== "blocks" || input.kind !== "blocks"))
    throw notModelled(`the input ${"format" in input ? input.format : input.kind}`);
  if (intake && !(await intake.enter(slice))) return;
  const stretch = slice.stretch ?? ALL;
  if (slice.kind === "range") {
    const source = { stretch, records: () => slice.end - slice.start };
    return yield* admit(numbers(source.records(), attempt), source, metrics.input, attempt, intake);
  }
  const reads = readsOf(slice.blocks, slice.sieve, attempt);
  async function* all(): AsyncGenerator<number> {
    const atOnce = readsAtOnce(reads.map(({ bytes }) => bytes));
    for (const read of fetchedAhead(reads, PREFETCH_BYTES_MAX, atOnce, attempt))
      yield* arrivals(read, attempt);
  }
  const source = { stretch, records: () => reads.reduce((sum, { records }) => sum + records, 0) };
  const flow = "role" in input && input.role === "cache" ? metrics.cacheRead : metrics.shuffleRead;
  yield* admit(all(), source, flow, attempt, intake);
}

async function* files(
  splits: readonly FileSplit[],
  attempt: Attempt,
  intake: Intake | undefined,
): AsyncGenerator<Records> {
  const before = (byte: number): number => Math.ceil(byte / attempt.model.recordBytes);
  const reads = splits.map((split) => {
    const { url, start, end } = split;
    return { split, url, bytes: end - start, records: before(end) - before(start), fetched: 0 };
  });
  for (const read of fetchedAhead(reads, PRELOAD_BYTES_MAX, STORE_REQUESTS_AT_ONCE, attempt)) {
    if (intake && !(await intake.enter(read.split))) return;
    const { start, end, stretch = ALL } = read.split;
    const file = { start, end, fetched: () => start + read.fetched, canSplit: () => true };
    yield* admit(arrivals(read, attempt), { stretch, file }, attempt.metrics.input, attempt, intake);
  }
}

/** The records within the source's stretch, for as long as the intake lets them through. */
async function* admit(
  counts: AsyncIterable<number> | Iterable<number>,
  source: Source,
  flow: Flow,
  attempt: Attempt,
  intake: Intake | undefined,
): AsyncGenerator<Records> {
  const { from, to = Infinity } = source.stretch;
  async function* wanted(): AsyncGenerator<Records> {
    let seen = 0;
    for await (const count of counts) {
      const length = Math.min(to, seen + count) - Math.max(from, seen);
      if (length > 0) yield new Records(length);
      if ((seen += count) >= to) return;
    }
  }
  const batches = intake?.pass(wanted() as AsyncIterable<unknown[]>, source) ?? wanted();
  for await (const batch of batches as AsyncIterable<Records>) {
    flow.records += batch.length;
    flow.bytes += batch.length * attempt.model.recordBytes;
    attempt.code(batch.length);
    yield batch;
  }
}

function* numbers(count: number, { model }: Attempt): Generator<number> {
  const step = Math.ceil(CHUNK_BYTES / model.recordBytes);
  for (let left = count; left > 0; left -= step) yield Math.min(left, step);
}

/** Blocks that follow each other in one object take one request. */
function readsOf(blocks: readonly BlockRef[], sieve: Sieve | undefined, attempt: Attempt): Read[] {
  const reads: { url: string; bytes: number; records: number; fetched: number; end: number }[] = [];
  for (const { url, offset, bytes, records: all, isMixed } of blocks) {
    if (attempt.invocation.world.objects.contentAt(url) === undefined)
      throw new BlockLostError(url, objectNotFound(url));
    attempt.origin = attempt.knowledge.origins.get(url);
    const records = isMixed && sieve ? sifted(all, sieve, attempt.origin?.reducers ?? 1) : all;
    if (reads.at(-1)?.url !== url || reads.at(-1)?.end !== offset)
      reads.push({ url, bytes: 0, records: 0, fetched: 0, end: 0 });
    const read = reads[reads.length - 1];
    [read.bytes, read.records, read.end] = [read.bytes + bytes, read.records + records, offset + bytes];
  }
  return reads;
}

/** Of a whole reducer's records. The shares of its sieves add up. */
function sifted(records: number, { buckets, from, to }: Sieve, reducers: number): number {
  const fan = buckets / reducers;
  const below = (bucket: number): number => Math.floor((records * (bucket - from + (from % fan))) / fan);
  return below(to) - below(from);
}

/** As in the real readers, a smaller file or block is fetched ahead, and a larger one streamed in its turn. */
function* fetchedAhead<R extends Read>(
  reads: readonly R[],
  bytesMax: number,
  atOnce: number,
  attempt: Attempt,
): Generator<R> {
  for (let at = 0, asked = 0; at < reads.length; at++) {
    for (; asked < Math.min(reads.length, at + atOnce); asked++) {
      const read = reads[asked];
      const shared = attempt.shared.get(read.url);
      if (shared) read.endMs = shared.endMs ??= attempt.send("get", read.url, shared.bytes);
      else if (read.bytes <= bytesMax) read.endMs = attempt.send("get", read.url, read.bytes);
    }
    yield reads[at];
  }
}

/** The records of each chunk as it comes in. The next is on its way while they are worked on. */
async function* arrivals(read: Read, attempt: Attempt): AsyncGenerator<number> {
  const { invocation } = attempt;
  const chunk = (): number => Math.min(CHUNK_BYTES, read.bytes - read.fetched);
  const recordsIn = (): number => Math.floor(read.records * (read.fetched / read.bytes));
  for (let endMs = read.endMs ?? attempt.send("get", read.url, chunk()); read.fetched < read.bytes;) {
    invocation.reach(endMs);
    if (attempt.isAhead) await invocation.catchUp();
    const before = recordsIn();
    read.fetched += chunk();
    if (read.endMs === undefined) endMs = invocation.transfer(chunk());
    yield recordsIn() - before;
  }
}

/** Makes the requests that core/task/outputs.ts would, and the index of blocks that it would reply with. */
import { type BlockSize, uploadBlocks } from "../../core/blocks/upload.ts";
import { FORMATS } from "../../core/formats/index.ts";
import { partName } from "../../core/formats/part-names.ts";
import { PACK_BYTES_TARGET, STORE_REQUESTS_AT_ONCE } from "../../core/limits.ts";
import type { TaskResult } from "../../core/messages.ts";
import { blocksFolder } from "../../core/scratch.ts";
import { Memory } from "../../core/spill/memory.ts";
import type { BlocksOutput, Output } from "../../core/stage.ts";
import type { Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import { Random } from "../random.ts";
import { partsOf } from "../remote-store.ts";
import { type Attempt, notModelled } from "./attempt.ts";

const FRAME_BYTES = 16;
/** Lets the real code pack and name the blocks. The requests are modelled afterwards. */
const NO_STORE = { put: async () => "" } as unknown as Store;

/** The records that came out of one of a task's slices. */
export interface Yield {
  readonly partition: number;
  readonly records: number;
  readonly origin?: BlocksOutput;
}

export async function writeBlocks(
  yields: readonly Yield[],
  output: BlocksOutput,
  stage: number,
  attempt: Attempt,
): Promise<TaskResult> {
  const { task, model, invocation, metrics } = attempt;
  const records = yields.reduce((sum, each) => sum + each.records, 0);
  const asked = task.attempt.fan;
  const fan = asked && records * model.recordBytes > asked.afterBytes ? asked.buckets : undefined;
  const counts = new Map<number, number>();
  for (const each of yields) {
    for (const [reducer, count] of deal(each, output, fan ?? 1, attempt))
      counts.set(reducer, (counts.get(reducer) ?? 0) + count);
  }
  const sizes = [...counts].map(([reducer, count]): BlockSize => {
    return { reducer, records: count, bytes: FRAME_BYTES + count * model.recordBytes, checksum: count };
  });
  const folder = blocksFolder(task.run, stage, task.slices[0].partition, task.attempt.piece);
  const destination = { store: NO_STORE, folder, attempt: task.attempt.name, pack: task.run.pack };
  // With no budget, it makes no buffer for a large object.
  const blocks = await uploadBlocks(sizes, () => [], destination, new Memory(0));
  const objects = [...new Map(blocks.map(({ url, offset, bytes }) => [url, offset + bytes]))];

  attempt.work(records, output.combine ? model.sortNs : 0);
  attempt.code(records);
  for (let at = 0; at < objects.length; at += STORE_REQUESTS_AT_ONCE) {
    await invocation.catchUp();
    put(objects.slice(at, at + STORE_REQUESTS_AT_ONCE), attempt);
  }
  for (const [url, bytes] of objects) {
    invocation.world.objects.set(url, bytes);
    attempt.knowledge.origins.set(url, output);
    invocation.wrote(url);
  }
  const bytes = objects.reduce((sum, [, own]) => sum + own, 0);
  metrics[output.role === "shuffle" ? "shuffleWrite" : "cacheWrite"] = { records, bytes };
  return { blocks, fan };
}

function put(objects: readonly (readonly [url: string, bytes: number])[], attempt: Attempt): void {
  const together = (endsMs: number[]): void => attempt.invocation.reach(Math.max(0, ...endsMs));
  const bodiesOf = (bytes: number): number[] => (bytes > PACK_BYTES_TARGET ? partsOf(bytes) : [bytes]);
  const large = objects.filter(([, bytes]) => bytes > PACK_BYTES_TARGET);
  together(large.map(([url]) => attempt.send("put", url)));
  together(objects.flatMap(([url, bytes]) => bodiesOf(bytes).map((body) => attempt.send("put", url, body))));
  together(large.map(([url]) => attempt.send("put", url)));
}

export async function writeFile(
  records: number,
  { format, options, folder, commitId }: Output & { kind: "files" },
  attempt: Attempt,
): Promise<TaskResult> {
  const { task, model, invocation } = attempt;
  if (records === 0) return {};
  if (options.compression === "gzip") throw notModelled("compression");
  const extension = FORMATS[format].writer?.extension(options) ?? "";
  const url = joinUrl(folder, partName(task.slices[0].partition, commitId, task.attempt, extension));
  const bytes = records * model.recordBytes;
  await invocation.catchUp();
  invocation.reach(attempt.send("put", url));
  // Each part goes up while the next is filled.
  const endsMs = partsOf(bytes).map((part) => {
    attempt.code(part / model.recordBytes);
    return attempt.send("put", url, part);
  });
  invocation.reach(Math.max(...endsMs));
  return { files: [invocation.world.objects.setAside(url, bytes)] };
}

/** Keys are random, so each reducer gets about its share. No record is lost to rounding. */
function* deal(
  { partition, records, origin }: Yield,
  { route, reducers, tags }: BlocksOutput,
  fan: number,
  attempt: Attempt,
): Generator<[reducer: number, records: number]> {
  const before = route.kind === "tag" ? origin : undefined;
  const groupSize = before?.tags?.groupSize;
  if (records === 0) return;
  if (route.kind === "stay")
    return yield [tags ? Math.floor(partition / tags.groupSize) : partition, records];
  const [first, end] = groupSize
    ? [partition * groupSize, Math.min(reducers, (partition + 1) * groupSize)]
    : [0, reducers * fan];
  const isRanged = (before?.route ?? route).kind === "custom";
  const shares = sharesOf(tags?.reducers ?? reducers * fan, isRanged ? attempt.knowledge.sample.keys : 0);
  const below = (at: number): number => shares[Math.min(at * (tags?.groupSize ?? 1), shares.length - 1)];
  for (let at = first, left = records; left > 0; at++) {
    const share = (below(at + 1) - below(at)) / (below(end) - below(at));
    const noise = Math.sqrt(left * share * (1 - share)) * attempt.random.normal();
    const count = Math.max(0, Math.min(left, Math.round(left * share + noise)));
    if (count > 0) yield [at, count];
    left -= count;
  }
}

let latest: { readonly sampled: number; readonly shares: Float64Array } | undefined;

/** For each reducer, the weight of those before it. Ranges are as uneven as the size of their sample makes them. */
function sharesOf(reducers: number, sampled: number): Float64Array {
  if (latest?.shares.length !== reducers + 1 || latest.sampled !== sampled) {
    const [shares, random] = [new Float64Array(reducers + 1), new Random(reducers)];
    const sigma = sampled > 0 ? Math.sqrt(reducers / sampled) : 0;
    for (let at = 0; at < reducers; at++) shares[at + 1] = shares[at] + Math.exp(sigma * random.normal());
    latest = { sampled, shares };
  }
  return latest.shares;
}

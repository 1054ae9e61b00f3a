/** Gives rows the partitions that their measured size calls for, where the estimate was wrong. */
import { hasCode } from "../../../../core/errors.ts";
import { REREAD_BYTES_MAX, SMALL_SOURCE_PARTITIONS } from "../../../../core/limits.ts";
import { fingerprintOf } from "../../../plan/fragment.ts";
import { bytesOf } from "../estimate.ts";
import type { Col, Expr } from "../expr.ts";
import type { Mover } from "./mover.ts";
import { cut, piecesOf, sized, sum } from "./pieces.ts";
import { fold, type Pipeline, regroup, streamOf } from "./pipeline.ts";

/** Another pass over the rows must put this many times as many slots to work, or spare a task this many times its share. */
export const WIDENING_MIN = 4;
const OVERLOAD_MIN = 16;
/** Folding keeps rows where a later join can use them, which is worth this many more tasks, or this much longer a one. */
const FOLD_SLACK = 1.5;
/** Rows are counted until they would keep this many tasks busy. */
const COUNTED_TASKS_MAX = 32;

/** `sides` have been shuffled alike, each by its `keys`, and still lie alike afterwards. */
export async function resized(
  sides: readonly Pipeline[],
  keys: readonly (readonly Expr[])[],
  mover: Mover,
  mayMerge = true,
): Promise<Pipeline[]> {
  if (!mover.isAdaptive || mover.given !== undefined) return [...sides];
  const [{ partitions }] = sides;
  const wanted = mover.countFor(sum(sides.map(bytesOf)));
  if (wanted < partitions) return mayMerge ? merged(sides, wanted) : [...sides];
  if (mover.isDry || !(widens(partitions, wanted, mover) || wanted >= OVERLOAD_MIN * partitions))
    return [...sides];
  // With a multiple, the rows of one old reducer go to only a few new ones.
  const count = wanted - (wanted % partitions);
  return Promise.all(
    sides.map(async (side, at) => {
      // Several tasks that share one block each fetch all of it.
      const most = Math.min(mover.countFor(bytesOf(side)), partitions * SMALL_SOURCE_PARTITIONS);
      return mover.measured(mover.shuffle(await cutInto(side, most), keys[at], "hash", count));
    }),
  );
}

/** Small reducers share a task. */
async function merged(sides: readonly Pipeline[], wanted: number): Promise<Pipeline[]> {
  const [{ partitions }] = sides;
  const all = await Promise.all(sides.map(sized));
  const bytes = all[0].bytes.map((_, at) => sum(all.map((side) => side.bytes[at])));
  let count = wanted;
  while (partitions % count !== 0) count++;
  const folded = new Array<number>(count).fill(0);
  for (const [at, own] of bytes.entries()) folded[at % count] += own;
  const groups = packed(bytes, wanted);
  const largest = (sizes: readonly number[]): number => sizes.reduce((a, b) => Math.max(a, b));
  const longest = largest(groups.map((group) => sum(group.map((at) => bytes[at]))));
  if (count <= wanted * FOLD_SLACK && largest(folded) <= longest * FOLD_SLACK)
    return sides.map((side) => fold(side, count));
  const id = fingerprintOf(groups);
  return sides.map(({ placement }, at) => ({
    ...regroup(sides[at], groups.length, id, (partition) => groups[partition]),
    placement: placement && { keys: placement.keys, family: `${placement.family} ${id}` },
  }));
}

/** The largest first. In each round, the groups that have less than their share take one each, the least first. */
function packed(bytes: readonly number[], count: number): number[][] {
  const groups = Array.from({ length: count }, () => ({ members: [] as number[], bytes: 0 }));
  const share = sum(bytes) / count;
  const pending = [...bytes.keys()].sort((a, b) => bytes[a] - bytes[b]);
  for (let open = groups; pending.length > 0; open = open.filter((group) => group.bytes <= share + 1)) {
    for (const group of open.toSorted((a, b) => a.bytes - b.bytes).slice(0, pending.length)) {
      const at = pending.pop() as number;
      group.members.push(at);
      group.bytes += bytes[at];
    }
  }
  return groups.map(({ members }) => members.sort((a, b) => a - b));
}

function widens(partitions: number, wanted: number, mover: Mover): boolean {
  return Math.min(wanted, mover.action.session.concurrency) >= WIDENING_MIN * partitions;
}

/** Whether rows that are about to grow to this size should first get more partitions. */
export function isTooNarrow({ partitions, isCounted }: Pipeline, bytes: number, mover: Mover): boolean {
  const isFree = mover.isAdaptive && mover.given === undefined && !isCounted;
  return isFree && widens(partitions, mover.countFor(bytes), mover);
}

/** The same rows in the same order, with partitions for the size that they are about to grow to. */
export async function widened(input: Pipeline, bytes: number, mover: Mover): Promise<Pipeline> {
  if (mover.isDry || !isTooNarrow(input, bytes, mover)) return input;
  const canCut = streamOf(input)?.count !== undefined && input.rereadBytes <= REREAD_BYTES_MAX;
  const rows = canCut ? input : await mover.measured(mover.store(input, "spread"));
  return cutInto(rows, Math.min(mover.countFor(bytes), mover.action.session.concurrency));
}

/** About so many pieces, if it can be cut. */
async function cutInto(input: Pipeline, count: number): Promise<Pipeline> {
  const side = await sized(input);
  const total = sum(side.bytes);
  if (side.rows === undefined || total === 0) return input;
  const most = Math.min(count, sum(side.rows));
  const counts = side.bytes.map((bytes) => Math.max(1, Math.round((most * bytes) / total)));
  return sum(counts) > input.partitions ? cut(side, piecesOf(counts)) : input;
}

/**
 * For a step whose input says nothing of its size, such as `unnest`. If few tasks would run it, and its input is
 * quick to read, a task first counts what it gives.
 */
export async function grown(
  input: Pipeline,
  grow: (input: Pipeline) => Pipeline,
  mover: Mover,
): Promise<Pipeline> {
  const output = grow(input);
  const bytesMax = COUNTED_TASKS_MAX * mover.reducerBytesMin;
  if (mover.isDry || !isTooNarrow(input, bytesMax, mover)) return output;
  const rowBytes = bytesOf({ ...output, rows: 1 });
  const rows =
    input.rereadBytes <= REREAD_BYTES_MAX
      ? await countOf(output, Math.ceil(bytesMax / rowBytes), mover)
      : undefined;
  if (rows === undefined) return { ...output, loadBytes: Math.max(input.loadBytes, mover.unknownBytes) };
  const loadBytes = Math.max(input.loadBytes, rows * rowBytes);
  return { ...grow(await widened(input, rows * rowBytes, mover)), rows, loadBytes };
}

async function countOf(pipeline: Pipeline, most: number, mover: Mover): Promise<number | undefined> {
  const columns: Col[] = [{ kind: "column", id: "total", type: "DOUBLE" }];
  const sql = ["SELECT count(*)::DOUBLE AS total FROM (SELECT 1 FROM (", ...pipeline.sql, `) LIMIT ${most})`];
  const counting = { ...pipeline, sql, columns, notes: [] };
  const { counts } = mover.action.session.sql;
  const { fingerprint } = mover.fragmentOf(counting);
  try {
    if (!counts.has(fingerprint)) {
      const rows = (await mover.survey(counting, "count rows")) as { c0: number }[];
      counts.set(fingerprint, sum(rows.map(({ c0 }) => c0)));
    }
  } catch (error) {
    // The query itself may stop before the row that fails. If not, it fails in the same way.
    if (!hasCode(error, "SQL_ERROR")) throw error;
  }
  return counts.get(fingerprint);
}

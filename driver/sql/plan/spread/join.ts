/** A join runs where its inputs lie, with one of them sent to every task, or after a shuffle. */
import { BROADCAST_MEMORY_SHARE, MIB, REREAD_BYTES_MAX } from "../../../../core/limits.ts";
import { bytesOf, rowsOf, SHUFFLE_COST } from "../estimate.ts";
import { alignment, asAligned } from "./align.ts";
import { appended, type Join, joined, keysOf, unmatchedOf } from "./joined.ts";
import type { Mover } from "./mover.ts";
import { type Pipeline, replicate } from "./pipeline.ts";
import { isTooNarrow, widened, WIDENING_MIN } from "./resize.ts";
import { joinAligned } from "./skewed-join.ts";

export async function spreadJoin(op: Join, given: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const inputs = [...given];
  const keys = keysOf(op);
  const inPlace = (sides: readonly Pipeline[]): Promise<Pipeline> => joinAligned(op, sides, mover);
  const rows = rowsOf(op, [inputs[0].rows, inputs[1].rows]);
  const grownBytes = rows > WIDENING_MIN * (inputs[0].rows + inputs[1].rows) ? bytesOf({ ...op, rows }) : 0;
  const explodes = op.type !== "full" && inputs.every((input) => isTooNarrow(input, grownBytes, mover));
  const aligned = explodes ? undefined : asAligned(inputs, keys, "join", mover);
  if (aligned) return inPlace(aligned);
  if (op.type === "full" && keys[0].length === 0) return fullWithoutKeys(op, inputs, mover);

  // A side whose unmatched rows are kept would give them in every task.
  const candidates = op.type === "full" ? [] : op.type === "inner" && !op.isAsOf ? [1, 0] : [1];
  const hinted = candidates.find((at) => inputs[at].isHinted);
  const small = hinted ?? candidates.sort((a, b) => bytesOf(inputs[a]) - bytesOf(inputs[b])).at(0);
  if (small === undefined) return inPlace(await alignment(inputs, keys, "join", mover).both());
  const large = inputs[1 - small];
  const maySend = mover.isAdaptive && mover.action.session.options.broadcast !== false;
  const isSmall = (side: Pipeline): boolean => maySend && isWorthSending(side, large, mover);
  const send = async (side: Pipeline): Promise<Pipeline> =>
    broadcast(op, inputs.with(small, side).with(1 - small, await widened(large, grownBytes, mover)), small);
  const isForced = hinted !== undefined || keys[0].length === 0;
  if (isForced || isSmall(inputs[small])) {
    inputs[small] = await mover.shared(inputs[small], "broadcast");
    if (isForced || isSmall(inputs[small])) return send(inputs[small]);
  }
  const { move, both } = alignment(inputs, keys, "join", mover);
  // Its true size may yet spare the large side its shuffle.
  const moved = await move(small);
  if (!isSmall(moved) || moved.steps.length > 0) return inPlace(await both());
  return send({ ...moved, notes: [] });
}

function isWorthSending(side: Pipeline, other: Pipeline, mover: Mover): boolean {
  const [bytes, otherBytes] = [bytesOf(side), bytesOf(other)];
  if (bytes > mover.action.session.memoryMb * MIB * BROADCAST_MEMORY_SHARE) return false;
  if (bytes <= REREAD_BYTES_MAX) return true;
  return bytes <= otherBytes && bytes * other.partitions <= SHUFFLE_COST * (bytes + otherBytes);
}

function broadcast(op: Join, inputs: readonly Pipeline[], small: number): Pipeline {
  return joined(
    op,
    inputs.with(small, replicate(inputs[small], inputs[1 - small].partitions)),
    "broadcast join",
    1 - small,
  );
}

/** A left join, and then the right's rows that match nothing. */
async function fullWithoutKeys(op: Join, inputs: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const [left, right] = await Promise.all(inputs.map((input) => mover.shared(input, "share")));
  const matched = broadcast({ ...op, type: "left" }, [left, right], 1);
  const unmatched = broadcast(unmatchedOf(op, 1, right), [right, left], 1);
  return appended(op, [matched, unmatched], mover);
}

/** A join runs where its inputs lie, with one of them sent to every task, or after a shuffle. */
import { BROADCAST_MEMORY_SHARE, MIB, REREAD_BYTES_MAX } from "../../../../core/limits.ts";
import { bytesOf, rowsOf } from "../estimate.ts";
import { type Col, type Expr, nameList, nullOf, print } from "../expr.ts";
import { join, type OpOf } from "../op.ts";
import { idList, printJoin } from "../print.ts";
import { alignment, asAligned } from "./align.ts";
import { spreadCombination } from "./combination.ts";
import type { Mover } from "./mover.ts";
import { type Pipeline, project, replicate, together, withStep } from "./pipeline.ts";
import { withEquals } from "./placement.ts";

type Join = OpOf<"join">;

/** Writing a row to a shuffle and reading it back costs about this many times as much as reading a broadcast one. */
const SHUFFLE_COST = 4;

export async function spreadJoin(op: Join, given: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const inputs = [...given];
  const keys = keysOf(op);
  const isByMembers = op.keys.length === 0 && keys[0].length > 0;
  const inPlace = async (sides: readonly Pipeline[]): Promise<Pipeline> =>
    joined(op, isByMembers ? await withWitnesses(op, sides, mover) : sides, "join");
  const aligned = asAligned(inputs, keys, "join");
  if (aligned) return inPlace(aligned);
  if (op.type === "full" && keys[0].length === 0) return fullWithoutKeys(op, inputs, mover);

  // A side whose unmatched rows are kept would give them in every task.
  const candidates = op.type === "full" ? [] : op.type === "inner" && !op.isAsOf ? [1, 0] : [1];
  const hinted = candidates.find((at) => inputs[at].isHinted);
  const small = hinted ?? candidates.sort((a, b) => bytesOf(inputs[a]) - bytesOf(inputs[b])).at(0);
  if (small === undefined) return inPlace(await alignment(inputs, keys, "join", mover).both());
  const large = inputs[1 - small];
  const isSmall = (side: Pipeline): boolean => mover.isAdaptive && isWorthSending(side, large, mover);
  const isForced = hinted !== undefined || keys[0].length === 0;
  if (isForced || isSmall(inputs[small])) {
    inputs[small] = await mover.shared(inputs[small], "broadcast");
    if (isForced || isSmall(inputs[small])) return broadcast(op, inputs, small);
  }
  const { move, both } = alignment(inputs, keys, "join", mover);
  // Its true size may yet spare the large side its shuffle.
  const moved = await move(small);
  if (!isSmall(moved) || moved.steps.length > 0) return inPlace(await both());
  return broadcast(op, inputs.with(small, { ...moved, notes: [] }), small);
}

/** For `x IN (…)`, which has no other keys, they are `x` and the members. */
function keysOf({ keys, mark }: Join): Expr[][] {
  const { any } = mark ?? {};
  if (keys.length === 0 && any?.op === "=" && any.left.length === 1) return [[...any.left], [...any.right]];
  return [keys.map(({ left }) => left), keys.map(({ right }) => right)];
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
  );
}

function joined(op: Join, [left, right]: readonly Pipeline[], step: string): Pipeline {
  const { type, keys, columns } = op;
  let placement = type === "full" ? undefined : left.placement;
  if (type === "inner") {
    const pairs = keys.flatMap((key) => [[key.left, key.right] as const, [key.right, key.left] as const]);
    const alike = right.placement?.keys.flatMap((all) => all.flatMap((a) => all.map((b) => [a, b] as const)));
    placement = withEquals(withEquals(placement ?? right.placement, pairs), alike ?? []);
  }
  const on = keys.length > 0 ? ` on ${nameList(keys.map((key) => key.left))}` : "";
  const pipeline = {
    ...together([left, right]),
    sql: printJoin(op, left.sql, right.sql),
    columns,
    partitions: left.partitions,
    placement,
    rows: rowsOf(op, [left.rows, right.rows]),
  };
  return withStep(pipeline, `${type === "inner" ? step : step.replace("join", `${type} join`)}${on}`);
}

/** What `IN` gives without a match depends on whether there is any member, and a null one. Every task gets one of each. */
async function withWitnesses(
  op: Join,
  [left, given]: readonly Pipeline[],
  mover: Mover,
): Promise<Pipeline[]> {
  if (left.partitions === 1) return [left, given];
  const right = given.rereadBytes < Infinity ? given : mover.store(given, "share");
  const select = `SELECT DISTINCT ON (${print(keysOf(op)[1][0])} IS NULL) ${idList(right.columns)} FROM (`;
  const found = { ...right, sql: [select, ...right.sql, ")"], rows: 2, rereadBytes: Infinity, notes: [] };
  const witnesses = replicate(
    await mover.shared(withStep(found, "look for nulls"), "broadcast"),
    left.partitions,
  );
  const both = [right, witnesses].map((each) => project(each, right.columns).sql);
  return [left, { ...right, sql: [...both[0], " UNION ALL ", ...both[1]] }];
}

/** A left join, and then the right's rows that match nothing. */
async function fullWithoutKeys(op: Join, inputs: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const [left, right] = await Promise.all(inputs.map((input) => mover.shared(input, "share")));
  const matched = broadcast({ ...op, type: "left" }, [left, right], 1);
  const anti = join({ ...op, type: "anti", left: op.right, right: op.left });
  const isLeft = ({ id }: Col): boolean => left.columns.some((column) => column.id === id);
  const nulls = new Map(op.columns.filter(isLeft).map(({ id, type }) => [id, nullOf(type)]));
  const unmatched = project(
    broadcast({ ...anti, columns: right.columns }, [right, left], 1),
    op.columns,
    nulls,
  );
  const { columns } = op;
  const union = {
    kind: "combination",
    how: "UNION ALL",
    inputs: [],
    from: [columns, columns],
    columns,
  } as const;
  return spreadCombination(union, [matched, unmatched], mover);
}

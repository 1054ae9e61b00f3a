/**
 * Joins two sides that lie alike, and splits the partitions that turn out heavy. Each piece of one side meets all of
 * the other, which is right where that other side keeps no unmatched rows. For `users LEFT JOIN clicks` with heavy
 * clicks it takes two joins: each piece of the clicks INNER JOIN the users, and the users ANTI JOIN a click per key.
 */
import { fingerprintOf } from "../../../plan/fragment.ts";
import { rowsOf } from "../estimate.ts";
import { type Col, type Expr, isVolatile, nameList, print, usesOnly } from "../expr.ts";
import { exprsOf } from "../op.ts";
import { idList, printJoin } from "../print.ts";
import { appended, type Join, joined, keysOf, unmatchedOf, withWitnesses } from "./joined.ts";
import type { Mover } from "./mover.ts";
import { cut, type Piece, piecesOf, type Sized, sized, sum } from "./pieces.ts";
import { mapFeeds, type Pipeline, project, regroup, together, withNote, withStep } from "./pipeline.ts";

/** A partition that is heavy on both sides gets at most this many tasks for each slot, or each partition. */
const CROSSED_ROUNDS_MAX = 2;

/** A side, with the number of pieces for each of its partitions. */
interface Side extends Sized {
  readonly counts: readonly number[];
}

export async function joinAligned(op: Join, inputs: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const isMeasured = mover.isAdaptive && !mover.isDry && inputs[0].partitions > 1;
  if (!isMeasured) return unsplit(op, inputs, mover);
  const wanted = withCounts(await Promise.all(inputs.map(sized)), mover);
  const sides = wanted.map((side, at) => (canSplit(op, wanted, at) ? side : whole(side)));
  const noted = (pipeline: Pipeline): Pipeline =>
    sides.every((side, at) => isSplit(side) === isSplit(wanted[at]))
      ? pipeline
      : withNote(
          pipeline,
          `The join on ${nameList(keysOf(op)[0])} has a heavy partition that its condition keeps from being split. ` +
            "Filter or aggregate the side with the common key first.",
          "skew",
        );
  if (!sides.some(isSplit)) return noted(await unsplit(op, inputs, mover));

  // What more than one task reads must give the same rows to each.
  const isReread = (at: number): boolean =>
    isSplit(sides[1 - at]) || op.type === "full" || (at === 1 && keepsLeft(op));
  const unfit = inputs.findIndex(({ rereadBytes }, at) => rereadBytes === Infinity && isReread(at));
  if (unfit >= 0) return joinAligned(op, inputs.with(unfit, await mover.held(inputs[unfit], "share")), mover);
  const rows = rowsOf(op, [inputs[0].rows, inputs[1].rows]);
  return noted({ ...(await split(op, sides, mover)), rows, placement: undefined });
}

async function unsplit(op: Join, inputs: readonly Pipeline[], mover: Mover): Promise<Pipeline> {
  const sides = await withWitnesses(op, inputs, mover);
  return joined(op, sides, "join", streamedSide(op, sides));
}

function keepsLeft({ type, isAsOf }: Join): boolean {
  return type !== "inner" || isAsOf === true;
}

function streamedSide(op: Join, [left, right]: readonly Pipeline[]): number | undefined {
  const at = keepsLeft(op) || left.rows >= right.rows ? 0 : 1;
  return op.type !== "full" && [right, left][at].rereadBytes < Infinity ? at : undefined;
}

function withCounts(sides: readonly Sized[], mover: Mover): Side[] {
  const { tuning, concurrency } = mover.action.session;
  const totals = sides[0].bytes.map((bytes, at) => bytes + sides[1].bytes[at]).sort((a, b) => a - b);
  const heavy = tuning.skewFactor * totals[(totals.length - 1) >> 1];
  const target = Math.max(
    tuning.pieceBytesMin,
    heavy / 2,
    sum(totals) / Math.max(totals.length, concurrency),
  );
  // Where both sides are split, their counts multiply.
  const most = Math.max(2, Math.ceil(Math.sqrt(CROSSED_ROUNDS_MAX * Math.max(totals.length, concurrency))));
  return sides.map((side, own) => ({
    ...side,
    counts: side.bytes.map((bytes, at) => {
      if (side.rows === undefined || bytes <= heavy) return 1;
      const count = Math.min(Math.round(bytes / target), Math.floor(bytes / tuning.pieceBytesMin));
      return Math.max(1, sides[1 - own].bytes[at] > Math.max(heavy, target) ? Math.min(count, most) : count);
    }),
  }));
}

function isSplit({ counts }: Side): boolean {
  return counts.some((count) => count > 1);
}

function whole(side: Side): Side {
  return { ...side, counts: side.counts.map(() => 1) };
}

/** Whether rows of side `at` with equal keys match the same rows of the other. */
function matchesByKey(op: Join, sides: readonly Side[], at: number): boolean {
  return op.rest.every((condition) => usesOnly(condition, sides[1 - at].pipeline.columns));
}

function canSplit(op: Join, sides: readonly Side[], at: number): boolean {
  if (!keepsLeft(op) || (at === 0 && op.type !== "full")) return true;
  if (op.type === "single" || exprsOf(op).some(isVolatile)) return false;
  if (matchesByKey(op, sides, at)) return !op.isAsOf;
  // To find a match for each row of the other side is then a join of its own, with all of that side in each task.
  const isAffordable = op.isAsOf ? op.rest.length === 1 : op.type === "left" || op.type === "full";
  return (
    isAffordable && sides[at].counts.every((count, each) => count === 1 || sides[1 - at].counts[each] === 1)
  );
}

async function split(op: Join, sides: readonly Side[], mover: Mover): Promise<Pipeline> {
  const [left, right] = sides;
  const all = (): boolean => true;
  if (!keepsLeft(op)) return inPieces(op, sides, all);
  const thin = async (at: number): Promise<Side> => ({
    ...whole(sides[at]),
    pipeline: await thinned(op, sides, at, mover),
  });
  if (op.isAsOf || (op.type !== "left" && op.type !== "full")) {
    const thinRight = await thin(1);
    const [, pipeline] = await withWitnesses(op, [left.pipeline, thinRight.pipeline], mover);
    return inPieces(op, [left, { ...thinRight, pipeline }], all);
  }
  const isFull = op.type === "full";
  const [inLeft, inRight] = sides.map(
    ({ counts }) =>
      (at: number) =>
        counts[at] > 1,
  );
  if (!isFull && !isSplit(right)) return inPieces(op, sides, all);
  const [thinLeft, thinRight] = await Promise.all([isFull ? thin(0) : left, thin(1)]);
  const joins: [Join, readonly Side[], (partition: number) => boolean][] = [
    [op, sides, (at) => !inRight(at) && !(isFull && inLeft(at))],
    [{ ...op, type: "left" }, sides, (at) => isFull && inLeft(at) && !inRight(at)],
    [{ ...op, type: "inner" }, sides, inRight],
    [unmatchedOf(op, 0, left.pipeline), [left, thinRight], inRight],
    [unmatchedOf(op, 1, right.pipeline), [right, thinLeft], (at) => isFull && (inLeft(at) || inRight(at))],
  ];
  const parts = joins
    .filter(([, , isChosen]) => left.counts.some((_, at) => isChosen(at)))
    .map((each) => inPieces(...each));
  const { steps, notes } = joined(op, [left.pipeline, right.pipeline], "split join");
  return { ...(await appended(op, parts, mover)), steps, notes };
}

/** In the chosen partitions, each piece of one side with each piece of the other. */
function inPieces(op: Join, sides: readonly Side[], isChosen: (partition: number) => boolean): Pipeline {
  const [ours, theirs] = sides.map(({ counts }) => counts);
  const pairs = piecesOf(ours.map((count, at) => (isChosen(at) ? count * theirs[at] : 0)));
  const isCrossed = pairs.some(({ partition }) => ours[partition] > 1 && theirs[partition] > 1);
  const inputs = sides.map((side, own) => {
    const pieces = pairs.map(({ partition, at }): Piece => {
      const share = own === 0 ? at % ours[partition] : Math.floor(at / ours[partition]);
      return { partition, at: share, of: side.counts[partition] };
    });
    return mapFeeds(cut(side, pieces), (feed) => (isCrossed ? { ...feed, isCrossed } : feed));
  });
  return joined(op, inputs, "split join", streamedSide(op, inputs));
}

/**
 * Side `at`, with only enough rows in each heavy partition for every row of the other side to find a match, if it has
 * one. For `ASOF` that is its nearest in each piece. A stage of its own picks them.
 */
async function thinned(op: Join, sides: readonly Side[], at: number, mover: Mover): Promise<Pipeline> {
  const { pipeline, counts } = sides[at];
  if (!isSplit(sides[at])) return pipeline;
  const { columns, partitions } = pipeline;
  const pieces = piecesOf(counts.map((count) => (count > 1 ? count : 0)));
  let rows = cut(sides[at], pieces);
  let by: readonly Expr[] = [
    ...op.keys.map((key) => (at === 0 ? key.left : key.right)),
    ...(op.mark?.any?.right ?? []),
  ];
  if (!matchesByKey(op, sides, at)) {
    const other = cut(
      sides[1 - at],
      pieces.map(({ partition }) => ({ partition, at: 0, of: 1 })),
    );
    const seeker: Col = { kind: "column", id: "seeker", type: "BIGINT" };
    const numbered = [
      `SELECT ${idList(other.columns)}, row_number() OVER () AS seeker FROM (`,
      ...other.sql,
      ")",
    ];
    const sql = printJoin({ ...op, type: "inner", columns: [...columns, seeker] }, numbered, rows.sql);
    rows = { ...rows, ...together([other, rows]), sql };
    by = [seeker];
  }
  const head = `SELECT DISTINCT ON (${by.map((expr) => print(expr)).join(", ")}) ${idList(columns)} FROM (`;
  const picking = withStep({ ...rows, sql: [head, ...rows.sql, ")"], notes: [] }, "pick matches");
  const picked = await mover.measured(mover.store(picking, "share"));

  const own = new Map<number, number[]>();
  for (const [index, { partition, at: share, of }] of pieces.entries())
    if (share === 0)
      own.set(
        partition,
        Array.from({ length: of }, (_, offset) => index + offset),
      );
  const id = fingerprintOf(counts);
  const heavy = regroup(picked, partitions, `heavy ${id}`, (partition) => own.get(partition) ?? []);
  const light = regroup(pipeline, partitions, `light ${id}`, (partition) =>
    own.has(partition) ? [] : [partition],
  );
  const sql = [...project(light, columns).sql, " UNION ALL ", ...project(heavy, columns).sql];
  return { ...pipeline, sql };
}

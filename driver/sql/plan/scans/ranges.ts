/**
 * Tables are often written in order of a key, and statistics then show in
 * which few row groups a range of it lies. Scans that are cut at the same keys are joined or grouped with no shuffle:
 *
 *     orders     │ 1–500         │ 501–990   ┆     │ 991–1500      │         task 0 takes the keys below 930,
 *     line items │ 1–310 │ 310–620 │ 620–930 │ 930–1200 │ 1200–1500 │         and task 1 the others
 */
import { BROADCAST_MEMORY_SHARE, MIB, PARTITIONS_MAX } from "../../../../core/limits.ts";
import { fingerprintOf } from "../../../plan/fragment.ts";
import { evenBounds, printKey, rowsByRange } from "../../sources/key-ranges.ts";
import type { Key, KeySpread } from "../../sources/source.ts";
import { bytesOf, estimateBytes } from "../estimate.ts";
import { nameList } from "../expr.ts";
import type { Op } from "../op.ts";
import { type KeyUse, keyUsesOf, nameInScan, type ScanColumn } from "./key-uses.ts";
import type { PlannedScan } from "../spread/leaves.ts";
import type { Mover } from "../spread/mover.ts";
import { sum } from "../spread/pieces.ts";

/** Cut into ranges, a scan may read this many times its rows. */
const OVERLAP_MAX = 2.5;
/** One task may read this many times an even share of the largest scan. */
const UNEVEN_MAX = 1.75;

interface Member extends ScanColumn {
  readonly planned: PlannedScan;
  readonly spread: KeySpread;
}

/** Some scans, and the keys at which to cut them all. */
interface Cut {
  readonly members: readonly Member[];
  readonly bounds: readonly Key[];
  /** In bytes read. */
  readonly gain: number;
}

/** Changes those of `scans` that gain by it. `ops` are all the operators of the query. */
export function cutIntoRanges(ops: readonly Op[], scans: Map<Op, PlannedScan>, mover: Mover): void {
  const { options, memoryMb } = mover.action.session;
  const isSmall = (side: Op): boolean =>
    mover.isAdaptive &&
    options.broadcast !== false &&
    estimateBytes(side) <= memoryMb * MIB * BROADCAST_MEMORY_SHARE;
  const uses = ops.flatMap((op) => keyUsesOf(op, isSmall));
  let members = membersOf(uses, scans);
  for (;;) {
    const cuts = members.flatMap((leader) => cutLedBy(leader, members, uses, mover) ?? []);
    const [best] = cuts.filter(({ gain }) => gain > 0).sort((a, b) => b.gain - a.gain) as (Cut | undefined)[];
    if (best === undefined) return;
    for (const member of best.members) scans.set(member.scan, inRanges(member, best.bounds));
    members = members.filter(({ scan }) => scans.get(scan)?.placement === undefined);
  }
}

/** The used columns whose values statistics bound. */
function membersOf(uses: readonly KeyUse[], scans: ReadonlyMap<Op, PlannedScan>): Member[] {
  const used = new Map(uses.flatMap(({ keys }) => keys).map((key) => [key.column.id, key]));
  return [...used.values()].flatMap(({ scan, column }) => {
    const planned = scans.get(scan);
    const position = scan.positions[scan.columns.findIndex(({ id }) => id === column.id)];
    const spread = planned?.spreadOf?.(scan.source.columns[position].name);
    return planned && spread ? [{ scan, column, planned, spread }] : [];
  });
}

/** At the starts of the leader's own parts, with every scan that it is joined to and that can follow. */
function cutLedBy(
  leader: Member,
  all: readonly Member[],
  uses: readonly KeyUse[],
  mover: Mover,
): Cut | undefined {
  const { partitions, rows } = leader.planned;
  if (partitions.length === 1) return undefined;
  // No shuffle will come to bring the rows down to what a task should hold. Whole waves keep the slots even.
  const waves = Math.ceil(
    mover.countToHold(bytesOf({ rows, columns: leader.scan.columns })) / partitions.length,
  );
  const count = mover.given ?? Math.min(PARTITIONS_MAX, partitions.length * Math.max(1, waves));
  const bounds = evenBounds(leader.spread.parts, count);
  if (bounds.length + 1 < partitions.length) return undefined;

  const members: Member[] = [];
  let extraBytes = 0;
  const admit = (member: Member): void => {
    const own = member.planned;
    if (members.some(({ scan }) => scan === member.scan) || own.partitions.length > bounds.length + 1) return;
    const read = rowsByRange(member.spread.parts, bounds, OVERLAP_MAX * own.rows);
    if (!read?.every((each) => each <= (UNEVEN_MAX * Math.max(rows, own.rows)) / read.length)) return;
    members.push(member);
    extraBytes += bytesOf({ rows: sum(read) - own.rows, columns: member.scan.columns });
  };
  const memberOf = (key: ScanColumn, among: readonly Member[]): Member | undefined =>
    among.find(({ column }) => column.id === key.column.id);
  admit(leader);
  for (const member of members)
    for (const { keys } of uses)
      if (keys.some((key) => memberOf(key, [member])))
        keys.flatMap((key) => memberOf(key, all) ?? []).forEach(admit);
  const served = uses.filter(({ keys }) => keys.every((key) => memberOf(key, members)));
  return { members, bounds, gain: sum(served.map((use) => use.saving(bounds.length + 1))) - extraBytes };
}

function inRanges({ planned, spread, scan, column }: Member, keys: readonly Key[]): PlannedScan {
  const bounds = keys.map((key) => printKey(key, column.type));
  return {
    ...planned,
    partitions: spread.cutAt(keys, nameInScan({ scan, column })),
    placement: { family: `ranges ${fingerprintOf(bounds)}`, keys: [[column]], bounds },
    note: [planned.note, `in ranges of ${nameList([column])}`].filter(Boolean).join(", "),
  };
}

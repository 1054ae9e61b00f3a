/**
 * Who gets a slot. Each trigger has a lane, and runs that people start share one. A lane is first come, first
 * served. A free slot goes to the lane that holds the fewest, and of those to the one served longest ago.
 */
import { COORDINATOR_SHARE } from "../../core/limits.ts";

/** A run's place in the queue, from its arrival until it leaves. */
export interface Ticket {
  /** When its execution started. */
  readonly sinceMs: number;
  readonly lane: string;
  /** The most slots that its lane may hold. */
  readonly laneMax: number;
  /** Its execution's. */
  readonly name: string;
}

export interface Holder {
  readonly key: string;
  /** The execution whose gate gave it the slot, and so has to wake it. */
  readonly by: string;
  /** When its execution was last known to run. */
  readonly seenMs: number;
}

export interface Ledger {
  readonly holders: readonly Holder[];
  /** The lanes that have tickets, the one served last at the end. */
  readonly served: readonly string[];
}

/** Keys sort by arrival, and say all that admitting needs, so that a listing is enough. */
export function keyOf({ sinceMs, lane, laneMax, name }: Ticket): string {
  return [String(sinceMs).padStart(14, "0"), lane, laneMax, name].join(".");
}

export function ticketOf(key: string): Ticket {
  const [sinceMs, lane, laneMax, ...name] = key.split(".");
  return { sinceMs: Number(sinceMs), lane, laneMax: Number(laneMax), name: name.join(".") };
}

/** The runs that may have a coordinator at once, in an account that has this much concurrency. */
export function slotsFor(concurrency = 0): number {
  return Math.max(1, Math.floor(concurrency * COORDINATOR_SHARE));
}

export function holds({ holders }: Ledger, key: string): boolean {
  return holders.some((holder) => holder.key === key);
}

/** Gives `ledger` itself unless it holds one of these very holders. */
export function seenAt(ledger: Ledger, seen: readonly Holder[], seenMs: number): Ledger {
  if (!seen.some((holder) => ledger.holders.includes(holder))) return ledger;
  return {
    ...ledger,
    holders: ledger.holders.map((each) => (seen.includes(each) ? { ...each, seenMs } : each)),
  };
}

export function hasRoom({ holders }: Ledger, { lane, laneMax }: Ticket, slots: number): boolean {
  return holders.length < slots && holders.filter(({ key }) => laneOf(key) === lane).length < laneMax;
}

/** Drops the holders whose tickets are gone, and fills the free slots. Gives `ledger` itself if nothing changes. */
export function admit(
  ledger: Ledger,
  keys: ReadonlySet<string>,
  slots: number,
  stamp: Omit<Holder, "key">,
): Ledger {
  const holders = ledger.holders.filter(({ key }) => keys.has(key));
  const kept = new Set(holders.map(({ key }) => key));
  const lanes = new Map<string, { held: number; waiting: string[] }>();
  for (const key of [...keys].sort().reverse()) {
    const name = laneOf(key);
    let lane = lanes.get(name);
    if (!lane) lanes.set(name, (lane = { held: 0, waiting: [] }));
    if (kept.has(key)) lane.held++;
    else lane.waiting.push(key);
  }

  let served = ledger.served.filter((name) => lanes.has(name));
  while (holders.length < slots) {
    const [next] = [...lanes]
      .map(([name, lane]) => ({ name, lane, key: lane.waiting.at(-1) ?? "", turn: served.indexOf(name) }))
      .filter(({ lane, key }) => key !== "" && lane.held < ticketOf(key).laneMax)
      .sort((a, b) => a.lane.held - b.lane.held || a.turn - b.turn || (a.key < b.key ? -1 : 1));
    if (!next) break;
    next.lane.waiting.pop();
    next.lane.held++;
    holders.push({ key: next.key, ...stamp });
    served = [...served.filter((name) => name !== next.name), next.name];
  }
  const isSame = holders.length === kept.size && kept.size === ledger.holders.length;
  return isSame ? ledger : { holders, served };
}

function laneOf(key: string): string {
  const start = key.indexOf(".") + 1;
  return key.slice(start, key.indexOf(".", start));
}

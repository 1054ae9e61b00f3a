/**
 * The queue of one state machine. Nothing polls it: whoever arrives or leaves hands out the free slots.
 *
 *     tickets/<key>   one for each run that waits or holds a slot, with the token that wakes it
 *     ledger.json     the holders, switched by conditional writes
 *
 * Arriving and leaving only touch a run's own ticket. So one write of the ledger serves all who came and went since
 * the last, and those who lose the race for it mostly find their work done.
 */
import type { Progress } from "../../core/cloud/steps.ts";
import { mapConcurrently } from "../../core/concurrently.ts";
import { hasCode } from "../../core/errors.ts";
import {
  HOLDER_UNSEEN_MS_MAX,
  HOLDERS_CHECKED_MAX,
  LEDGER_PAUSE_MS,
  STORE_REQUESTS_AT_ONCE,
} from "../../core/limits.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import type { Clock } from "../clock.ts";
import {
  admit,
  hasRoom,
  type Holder,
  holds,
  seenAt,
  slotsFor,
  keyOf,
  type Ticket,
  ticketOf,
} from "./ledger.ts";
import { readLedger, type StoredLedger, writeLedger } from "./ledger-store.ts";
import { type Call, parseTicket, printTicket } from "./ticket-store.ts";

/** The executions of one state machine. */
export interface Executions {
  /** Gives false if nothing waits for the token any more. */
  wake(token: string, progress: Progress): Promise<boolean>;
  isRunning(name: string): Promise<boolean>;
}

export interface QueueSetup {
  readonly store: Store;
  readonly folder: string;
  /** Of the account. Where Lambda would not tell, the last that any gate knew holds. */
  readonly concurrency?: number;
  readonly executions: Executions;
  /** Its time is the same in every gate. */
  readonly clock: Clock;
  readonly random: () => number;
}

export class Queue {
  private readonly setup: QueueSetup;
  /** The execution that this gate works for. */
  private readonly name: string;

  constructor(setup: QueueSetup, name: string) {
    this.setup = setup;
    this.name = name;
  }

  /** A run that enters again keeps its place, or its slot. */
  async enter(ticket: Ticket, call: Call): Promise<void> {
    const key = keyOf(ticket);
    await this.setup.store.put(this.ticketUrl(key), printTicket(call));
    const ledger = await this.read();
    await this.wake(ledger.holders.filter((holder) => holder.key === key || holder.by === this.name));
    // With no room, some holder has yet to leave, and will see the ticket then.
    await this.settle(ledger, (now) => holds(now, key) || !hasRoom(now, ticket, slotsFor(now.concurrency)));
  }

  /** Gives up the run's slot or its place, if it has one. */
  async leave(): Promise<void> {
    const isOwn = (key: string): boolean => this.owns(key);
    const ledger = await this.read();
    const key =
      ledger.holders.find((holder) => isOwn(holder.key))?.key ?? [...(await this.keys())].find(isOwn);
    if (key !== undefined) await this.setup.store.delete([this.ticketUrl(key)]);
    if (key !== undefined && holds(ledger, key)) return this.settle(ledger, (now) => !holds(now, key));
    // An earlier try at this step may have died between handing out slots and waking their runs.
    await this.wake(ledger.holders.filter(({ by }) => by === this.name));
    await this.settle(await this.read(), () => false);
  }

  /** Hands out slots until `isServed` by another gate, or until there are none to hand out. */
  private async settle(first: StoredLedger, isServed: (ledger: StoredLedger) => boolean): Promise<void> {
    const { store, folder, clock, random } = this.setup;
    const unseen = first.holders
      .filter(({ seenMs }) => clock.now() - seenMs > HOLDER_UNSEEN_MS_MAX)
      .sort((a, b) => a.seenMs - b.seenMs)
      .slice(0, HOLDERS_CHECKED_MAX);
    let ended = await this.wake(unseen);
    let ledger = first;
    // Whoever writes the ledger looks again, for a ticket that came while it still showed no room.
    let mustLook = unseen.length > 0;
    for (let losses = 0; mustLook || !isServed(ledger) || ended.some((key) => holds(ledger, key));) {
      const [slots, seenMs] = [slotsFor(ledger.concurrency), clock.now()];
      const next = admit(seenAt(ledger, unseen, seenMs), await this.keys(), slots, { by: this.name, seenMs });
      if (next === ledger) return;

      const etag = await writeLedger(store, folder, { ...ledger, ...next });
      mustLook = etag !== undefined;
      if (etag === undefined) {
        const pauseMs = LEDGER_PAUSE_MS * Math.min(++losses, 4) * (1 + random());
        await new Promise<void>((resolve) => clock.after(pauseMs, resolve));
        ledger = await this.read();
        continue;
      }
      ended = await this.wake(next.holders.filter(({ key }) => !holds(ledger, key)));
      // With every slot taken by a run that lives, the next to leave will look.
      if (ended.length === 0 && next.holders.length >= slots) return;
      ledger = { ...ledger, ...next, etag };
    }
  }

  /** Waking a run twice is harmless. Removes the tickets of executions that have ended, and gives their keys. */
  private async wake(holders: readonly Holder[]): Promise<string[]> {
    const keys = holders.map(({ key }) => key);
    // Its own run comes last: once that is awake, nothing would repeat this step if the gate died.
    const ended: string[] = [];
    for (const group of [keys.filter((key) => !this.owns(key)), keys.filter((key) => this.owns(key))]) {
      const lives = await mapConcurrently(group, STORE_REQUESTS_AT_ONCE, (key) => this.wakeOne(key));
      ended.push(...group.filter((_, at) => !lives[at]));
    }
    return ended;
  }

  private async wakeOne(key: string): Promise<boolean> {
    const { store, executions } = this.setup;
    const json = await readAll(store, this.ticketUrl(key)).catch((error: unknown) => {
      if (!hasCode(error, "OBJECT_NOT_FOUND")) throw error;
    });
    if (!json) return false;
    const { token, progress } = parseTicket(String(json), this.ticketUrl(key));
    // One that runs, and does not wait for this token, is awake or will enter again with another.
    if ((await executions.wake(token, progress)) || (await executions.isRunning(ticketOf(key).name)))
      return true;
    await store.delete([this.ticketUrl(key)]);
    return false;
  }

  private owns(key: string): boolean {
    return key.endsWith(this.name) && ticketOf(key).name === this.name;
  }

  private async keys(): Promise<Set<string>> {
    const keys = new Set<string>();
    for await (const { url } of this.setup.store.list(joinUrl(this.setup.folder, "tickets")))
      keys.add(url.slice(url.lastIndexOf("/") + 1));
    return keys;
  }

  private async read(): Promise<StoredLedger> {
    const { store, folder, concurrency } = this.setup;
    const ledger = await readLedger(store, folder);
    return { ...ledger, concurrency: concurrency ?? ledger.concurrency };
  }

  private ticketUrl(key: string): string {
    return joinUrl(this.setup.folder, "tickets", key);
  }
}

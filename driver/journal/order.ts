/**
 * Keeps a resumed body to the way that it went before. It hears of finished actions in the order that it did then,
 * so concurrent branches take the same turns, and a new action waits until all earlier ones have been met again.
 */
import { setImmediate } from "node:timers/promises";
import { FanwiseError } from "../../core/errors.ts";
import { REPLAY_PATIENCE_MS_MAX, REPLAY_PATIENCE_MS_MIN } from "../../core/limits.ts";
import type { Clock } from "../clock.ts";
import type { BegunEntry } from "./entries.ts";
import type { Past } from "./past.ts";

interface Waiter {
  readonly mayGo: () => boolean;
  readonly go: () => void;
  /** Set if it is an action that the journal does not know. */
  readonly place?: () => string;
}

export class Order {
  private readonly clock: Clock;
  private readonly diverge: (error: FanwiseError) => void;
  private readonly known: ReadonlySet<string>;
  private readonly unmet: Map<string, BegunEntry>;
  /** Of the finished actions that the body has yet to hear of, in order. */
  private readonly untold: Set<string>;
  private readonly waiters = new Set<Waiter>();
  private working = 0;
  private cancelAlarm: (() => void) | undefined;

  constructor(past: Past, clock: Clock, diverge: Order["diverge"]) {
    this.clock = clock;
    this.diverge = diverge;
    const due = [...past.begun].filter(([, entry]) => !past.skips(entry));
    this.unmet = new Map(due);
    this.known = new Set(this.unmet.keys());
    this.untold = new Set([...past.ended.keys()].filter((id) => this.known.has(id)));
  }

  /** Resolves, to whether the action is new, once it may start. */
  async enter(id: string, place: () => string): Promise<boolean> {
    const isNew = !this.unmet.delete(id);
    if (isNew) await this.until(() => this.unmet.size === 0 && this.untold.size === 0, place);
    this.working++;
    this.review();
    return isNew;
  }

  /** Resolves once the body may hear of the action's end. */
  async leave(id: string): Promise<void> {
    this.working--;
    if (!this.untold.has(id)) return this.until(() => this.untold.size === 0);
    await this.until(() => this.untold.values().next().value === id);
    // The body first gets to act on this one.
    this.working++;
    void setImmediate().then(() => {
      this.working--;
      this.untold.delete(id);
      this.review();
    });
  }

  /** For a body that has returned. */
  checkAllMet(): void {
    if (this.unmet.size > 0) throw this.divergence("has returned");
  }

  close(): void {
    this.waiters.clear();
    this.cancelAlarm?.();
  }

  private until(mayGo: () => boolean, place?: () => string): Promise<void> {
    return new Promise((go) => {
      this.waiters.add({ mayGo, go, place });
      this.review();
    });
  }

  private review(): void {
    this.cancelAlarm?.();
    const ready = [...this.waiters].filter(({ mayGo }) => mayGo());
    for (const waiter of ready) {
      this.waiters.delete(waiter);
      waiter.go();
    }
    if (ready.length > 0 || this.working > 0 || this.waiters.size === 0 || this.unmet.size === 0) return;
    // Another branch of the body may be waiting for something of its own, though hardly longer than it did before.
    const [{ atMs }] = this.unmet.values();
    const name = [...this.waiters].find((waiter) => waiter.place)?.place?.();
    this.cancelAlarm = this.clock.after(Math.min(REPLAY_PATIENCE_MS_MAX, REPLAY_PATIENCE_MS_MIN + atMs), () =>
      this.diverge(this.divergence(name ? `asks for ${name} with other code, values or paths` : "waits")),
    );
  }

  private divergence(instead: string): FanwiseError {
    const [{ name }] = this.unmet.values();
    return new FanwiseError(
      "DIVERGED",
      `The job's body went another way than before, so nothing new was started. It had called ${name}, and now ` +
        `${instead}. Put clocks, random numbers and calls to other services in fw.once(name, () => …), ` +
        "and start a new run.",
    );
  }
}

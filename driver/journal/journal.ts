/**
 * What lets a run outlive its driver. A later driver runs the body again and plans every action again, but is told
 * what the earlier ones saw, gets their tasks' results at once, and skips their commits. See docs/runs.md.
 */
import { FanwiseError } from "../../core/errors.ts";
import type { Label } from "../../core/stage.ts";
import type { Clock } from "../clock.ts";
import { Attempts } from "./attempts.ts";
import type { Entry } from "./entries.ts";
import type { Log } from "./log.ts";
import { Marks } from "./marks.ts";
import { Order } from "./order.ts";
import { idOfOnce, type Past } from "./past.ts";
import { Reads } from "./reads.ts";
import { Sights } from "./sights.ts";

const NEVER = new Promise<never>(() => undefined);

export interface JournalEnv {
  readonly clock: Clock;
  /** An entry that nothing waits for is stored within this time. */
  readonly lagMs: number;
  readonly isCoordinator: boolean;
  /** Ends the run with an error that the body cannot catch. */
  readonly interrupt: (error: unknown) => void;
}

export class Journal {
  readonly past: Past;
  readonly marks = new Marks();
  readonly sights: Sights;
  readonly reads: Reads;
  readonly attempts: Attempts;
  private readonly log: Log;
  private readonly env: JournalEnv;
  private readonly order: Order;
  private readonly startMs: number;
  /** Once this driver has `left`, the scratch and the staged files are another's. */
  private state: "open" | "ended" | "left" = "open";
  private cancelFlush: (() => void) | undefined;
  private gate: Promise<unknown> | undefined;

  constructor(log: Log, past: Past, env: JournalEnv) {
    const add = (entry: Entry): void => this.add(entry);
    this.log = log;
    this.past = past;
    this.env = env;
    this.startMs = env.clock.now();
    this.order = new Order(past, env.clock, env.interrupt);
    this.sights = new Sights(past, this.marks, add);
    this.reads = new Reads(past, add);
    this.attempts = new Attempts(past, env.isCoordinator, (entry, isLast) => {
      this.add(entry);
      if (isLast) void this.flush();
    });
    past.attempts.clear();
  }

  get hasLeft(): boolean {
    return this.state === "left";
  }

  /** Performs an action, or one `step` of an iterator, in its turn. `place` is for messages. */
  async perform<R>(label: Label, place: () => string, work: () => Promise<R>, step?: number): Promise<R> {
    const { marks, past, order, env } = this;
    const [id, { scope }] = [marks.idOf(label) + (step === undefined ? "" : `/${step}`), marks];
    if (await order.enter(id, place))
      this.add({ kind: "begun", id, name: place(), atMs: Math.round(env.clock.now() - this.startMs), scope });
    await this.gate;
    if (this.hasLeft) return NEVER;
    const done = work();
    const [outcome] = await Promise.allSettled([done]);
    if (this.state !== "open") return this.hasLeft ? NEVER : done;
    const before = past.ended.get(id);
    if (before?.isOk && outcome.status === "rejected") {
      env.interrupt(outcome.reason);
      return NEVER;
    }
    await order.leave(id);
    if (before === undefined) {
      this.add({ kind: "ended", id, isOk: outcome.status === "fulfilled" });
      await this.sync();
    }
    return done;
  }

  /** Resolves once the body may hear of the promised value of a stored `fw.once`. */
  async turnOf(name: string): Promise<void> {
    const id = idOfOnce(name);
    if (!this.past.ended.has(id)) return;
    await this.order.enter(id, () => name);
    await this.order.leave(id);
  }

  /** For a body that has returned. */
  checkAllMet(): void {
    this.order.checkAllMet();
  }

  add(entry: Entry): void {
    if (this.state !== "open") return;
    this.log.add(entry);
    this.cancelFlush ??= this.env.clock.meanwhile(this.env.lagMs, () => void this.flush());
  }

  /** No action starts until it is stored. */
  addBeforeActions(entry: Entry): void {
    this.add(entry);
    this.gate = this.flush();
  }

  /** Resolves to whether all entries are stored, and the run is still this driver's. */
  async flush(): Promise<boolean> {
    this.cancelFlush?.();
    this.cancelFlush = undefined;
    try {
      await this.log.flush();
    } catch (error) {
      this.close("left");
      this.env.interrupt(error);
    }
    return !this.hasLeft;
  }

  /** As `flush`, for the body, which must not go on in a driver that has left. */
  async sync(): Promise<void> {
    if (!(await this.flush())) await NEVER;
  }

  /** Stores all entries before a step that changes data. Rejects if this driver may not take that step. */
  async announce(entry?: Entry): Promise<void> {
    const wasOpen = this.state === "open";
    if (entry) this.add(entry);
    if (!(await this.flush()) || !wasOpen) throw new FanwiseError("CLOSED", "The run has ended.");
  }

  /** Rejects if the run cannot be ended by this driver, which must then leave all as it is. */
  async end(error: unknown, clears: boolean): Promise<void> {
    if (error !== undefined) this.reads.keep();
    this.add({ kind: "end", fatal: this.sights.causeOf(error), clears });
    await this.last("ended");
  }

  async pause(): Promise<void> {
    this.reads.keep();
    this.add({ kind: "paused" });
    await this.last("left");
  }

  private async last(state: "ended" | "left"): Promise<void> {
    this.close(state);
    try {
      await this.log.flush();
    } catch (error) {
      this.close("left");
      throw error;
    }
  }

  private close(state: "ended" | "left"): void {
    if (!this.hasLeft) this.state = state;
    this.cancelFlush?.();
    this.order.close();
  }
}

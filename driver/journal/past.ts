/** What a run's earlier drivers did, as far as it still holds. */
import { digest } from "../../core/digest.ts";
import { SCRATCH_DAYS } from "../../core/limits.ts";
import { urlsOf } from "../catalog/write.ts";
import type { Spent } from "../report/meter.ts";
import type { AttemptEntry, BegunEntry, Entry, OnceEntry, Scope, WriteEntry } from "./entries.ts";
import type { Segment } from "./log.ts";

/** Older blocks may have expired, or may do so during the run. */
const SCRATCH_MS_MAX = (SCRATCH_DAYS - 1) * 86_400_000;

/** With `isStale`, its blocks are gone. What it says of them still serves to plan as before. */
export type PastAttempt = AttemptEntry & { isStale?: boolean };

/** A `void` write lost its files when the run ended. If it has `written`, it may have taken effect first. */
export type PastWrite = Omit<WriteEntry, "state"> & {
  readonly state: WriteEntry["state"] | "void";
  /** Set once any driver has sealed it: all the files that one of them may have published. */
  readonly sealedUrls?: readonly string[];
};

type Of<Kind> = Entry & { readonly kind: Kind };
/** With its position in the journal. */
type Placed<T> = T & { readonly at: number };

export class Past {
  drivers = 0;
  /** Drivers in a row, up to the last, that got nothing done and waited for no task. */
  idleDrivers = 0;
  concurrency: number | undefined;
  spent: Spent | undefined;
  lastMs = 0;
  /** The last driver left the run to the next one, so that the time since belongs to the run. */
  isPaused = false;
  /** The last driver was a coordinator, and was killed. Its tasks have stored replies that it did not journal. */
  hasStrayReplies = false;
  readonly begun = new Map<string, Placed<BegunEntry>>();
  /** In the order that the body heard of them. */
  readonly ended = new Map<string, Placed<Of<"ended">>>();
  readonly seen = new Map<string, Placed<Of<"seen" | "error">>>();
  readonly reads = new Map<string, Of<"read">>();
  readonly once = new Map<string, OnceEntry>();
  readonly writes = new Map<string, Placed<PastWrite>>();
  /** By key and name, in the order that they ended. */
  readonly attempts = new Map<string, PastAttempt>();
  private lastOk = -1;
  /** Of the last action that finished, or write that may have taken effect. */
  private lastFirm = -1;

  constructor(segments: readonly Segment[], nowMs: number) {
    let at = 0;
    for (const { header, entries } of segments) {
      this.spent = header.spent ?? this.spent;
      this.lastMs = header.atMs;
      for (const entry of entries) this.take({ ...entry, at: at++ }, nowMs - header.atMs > SCRATCH_MS_MAX);
    }
  }

  /** An `fw.once` that has its value does not call its function again. */
  skips({ scope }: { readonly scope?: Scope }): boolean {
    return scope?.some((name) => this.once.has(name)) ?? false;
  }

  /** For a reply that lies in the store. */
  addStray(key: string, name: string): void {
    if (!this.attempts.has(key + name))
      this.attempts.set(key + name, { kind: "attempt", key, name, job: "" });
  }

  private take(entry: Placed<Entry>, isOld: boolean): void {
    if (entry.kind !== "driver" && entry.kind !== "paused") this.idleDrivers = 0;
    this.isPaused = entry.kind === "paused";
    switch (entry.kind) {
      case "driver":
        this.drivers++;
        this.idleDrivers++;
        this.concurrency ??= entry.concurrency;
        this.hasStrayReplies ||= entry.isCoordinator;
        return;
      case "paused":
        this.hasStrayReplies = false;
        return;
      case "begun":
        return void this.begun.set(entry.id, entry);
      case "ended":
        if (entry.isOk) this.lastOk = this.lastFirm = entry.at;
        return void this.ended.set(entry.id, entry);
      case "seen":
      case "error":
        return void this.seen.set(entry.id, entry);
      case "read":
        return void this.reads.set(entry.id, entry);
      case "once": {
        const [id, { at, scope }] = [idOfOnce(entry.name), entry];
        // The body hears of it in its turn, as of an action.
        if (entry.isPromise) {
          this.begun.set(id, {
            kind: "begun",
            id,
            name: `fw.once(${JSON.stringify(entry.name)})`,
            atMs: Infinity,
            scope,
            at,
          });
          this.ended.set(id, { kind: "ended", id, isOk: true, at });
        }
        return void this.once.set(entry.name, entry);
      }
      case "write":
        return this.takeWrite(entry);
      case "attempt":
        this.attempts.delete(entry.key + entry.name);
        return void this.attempts.set(entry.key + entry.name, { ...entry, isStale: isOld });
      case "end":
        return this.reopen(entry);
    }
  }

  private takeWrite(entry: Placed<WriteEntry>): void {
    const { id, state, written, at } = entry;
    const before = this.writes.get(id);
    if (written) this.lastFirm = at;
    // It starts over, as its files were discarded.
    for (const [name, attempt] of state === "begun" && before ? this.attempts : [])
      if (staged(attempt, id)) this.attempts.delete(name);
    this.writes.set(id, {
      ...entry,
      written: written ?? (state === "begun" ? undefined : before?.written),
      sealedUrls: written ? [...(before?.sealedUrls ?? []), ...urlsOf(written)] : before?.sealedUrls,
    });
  }

  /** A run goes on after its end only if someone resumes it, and they want what went wrong to be tried afresh. */
  private reopen({ fatal, clears }: Of<"end">): void {
    const fatalAt = this.seen.get(fatal ?? "")?.at ?? Infinity;
    const from = Math.min(fatalAt, this.lastOk + 1);
    const finished = new Set([...this.ended.values()].flatMap(({ id, isOk }) => (isOk ? actionOf(id) : [])));
    for (const { id, written } of this.writes.values()) if (written) finished.add(id);
    for (const [id, attempt] of this.attempts) {
      const { result, job } = attempt;
      const isGone = result?.files ?? (clears ? result?.blocks : undefined);
      if (!result || (isGone && !finished.has(actionOf(job)))) this.attempts.delete(id);
      else attempt.isStale ||= clears;
    }
    // No finished action rests on what was seen after the last one, so the user may mend that input.
    for (const [id, { kind, at }] of this.seen)
      if (at > this.lastFirm || (kind === "error" && at >= from)) this.seen.delete(id);
    // The body may have done things that it does only after a failure.
    for (const [id, { at }] of this.ended) if (at >= from) this.ended.delete(id);
    // A write that may have taken effect must still be met, or another that is much like it would repeat it.
    for (const [id, { at }] of this.begun)
      if (at >= (this.writes.get(id)?.sealedUrls ? fatalAt : from)) this.begun.delete(id);
    for (const [id, write] of this.writes) {
      const stands = write.state === "done" || (write.state === "dropped" && write.at < from);
      if (!stands) this.writes.set(id, { ...write, state: "void" });
    }
    this.hasStrayReplies = false;
  }
}

/** Of the id of a job, or of one step of an iterator. */
export function actionOf(id: string): string {
  return id.split("/", 1)[0];
}

export function idOfOnce(name: string): string {
  return `once ${digest(name)}`;
}

/** Whether the attempt staged files for the write of this action. */
export function staged({ job, result }: AttemptEntry, action: string): boolean {
  return result?.files !== undefined && actionOf(job) === action;
}

/** When S3 answers a request, and what it charges. The objects themselves are in a `MemoryStore`. */
import { S3_ATTEMPTS_MAX, S3_RETRY_DELAY_MS, S3_RETRY_DELAY_MS_MAX } from "../core/limits.ts";
import type { Bill } from "./bill.ts";
import type { Model } from "./model.ts";
import { latencyMs } from "./network.ts";
import type { Random } from "./random.ts";

export type RequestKind = "get" | "put" | "list" | "delete";

/** Requests are counted in windows of this length, since tasks do not make them in the order of their times. */
const WINDOW_MS = 250;

interface Prefix {
  readonly counts: Map<number, number>;
  /** The windows in which it refused a request. */
  readonly overrun: Set<number>;
}

export class S3 {
  private readonly model: Model;
  private readonly bill: Bill;
  private readonly reads = new Map<string, Prefix>();
  private readonly writes = new Map<string, Prefix>();

  constructor(model: Model, bill: Bill) {
    this.model = model;
    this.bill = bill;
  }

  /** The time of the first byte. SlowDown is tried again as the real store does it, which may give up. */
  answer(kind: RequestKind, url: string, atMs: number, random: Random): { atMs: number; isServed: boolean } {
    const { model, bill } = this;
    const isWrite = kind === "put" || kind === "delete";
    const prefix = this.prefixOf(url, isWrite ? this.writes : this.reads);
    const medianMs = isWrite ? model.putMs : kind === "get" ? model.getMs : model.listMs;
    for (let tries = 1; ; tries++) {
      const isServed = this.admit(prefix, isWrite ? model.writesPerSecond : model.readsPerSecond, atMs);
      atMs += latencyMs(medianMs, model, random);
      if (!isServed) bill.slowDowns++;
      else if (kind !== "delete") bill.requests[kind]++;
      if (isServed || tries === S3_ATTEMPTS_MAX) return { atMs, isServed };
      atMs += random.next() * Math.min(S3_RETRY_DELAY_MS * 2 ** (tries - 1), S3_RETRY_DELAY_MS_MAX);
    }
  }

  private admit({ counts, overrun }: Prefix, perSecond: number, atMs: number): boolean {
    const window = Math.floor(atMs / WINDOW_MS);
    const count = counts.get(window) ?? 0;
    const splits = Math.floor((overrun.size * WINDOW_MS) / this.model.prefixSplitMs);
    const isServed = count < (perSecond * 2 ** splits * WINDOW_MS) / 1000;
    if (isServed) counts.set(window, count + 1);
    else overrun.add(window);
    return isServed;
  }

  private prefixOf(url: string, prefixes: Map<string, Prefix>): Prefix {
    let end = url.indexOf("/", "s3://".length);
    for (
      let level = 0, next;
      level < this.model.prefixLevels && (next = url.indexOf("/", end + 1)) > 0;
      level++
    )
      end = next;
    const name = url.slice(0, end);
    let prefix = prefixes.get(name);
    if (prefix === undefined) prefixes.set(name, (prefix = { counts: new Map(), overrun: new Set() }));
    return prefix;
  }
}

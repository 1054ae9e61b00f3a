import type { Batches, Stretch } from "../stage.ts";
import type { Extent } from "./forecast.ts";

/** What a reader knows of the unit in hand. */
export interface Source {
  readonly stretch: Stretch;
  /** Without it or `file`, only reading on tells how many there are. */
  records?(): number;
  canCut?(): boolean;
  /** False while pieces of the rest would mostly repeat each other's work. */
  isWorthCutting?(): boolean;
  readonly file?: { start: number; end: number; fetched(): number; canSplit(): boolean };
}

/** Where each piece must group, sort or query again, that may have had at most this share of the time so far. */
export const REPLAY_SHARE_MAX = 1 / 4;

/** Batches of a file that are read ahead, to learn how many records it has. */
const AHEAD_BATCHES_MAX = 256;

/** As one that has all been fetched. */
const NO_FILE = { start: 0, end: 0, fetched: () => 0, canSplit: () => false };

/** Reads one unit, and can look ahead. */
export class UnitReader {
  /** The records read, whether or not they were handed on. */
  count = 0;
  private readonly batches: AsyncIterator<unknown[]> | Iterator<unknown[]>;
  private readonly source: Source;
  private readonly ahead: unknown[][] = [];
  private isEnded = false;

  constructor(batches: Batches | Iterable<unknown[]>, source: Source) {
    this.batches =
      Symbol.asyncIterator in batches ? batches[Symbol.asyncIterator]() : batches[Symbol.iterator]();
    this.source = source;
  }

  async next(): Promise<unknown[] | undefined> {
    return this.ahead.shift() ?? this.read();
  }

  async close(): Promise<void> {
    await this.batches.return?.();
  }

  async extent(done: number): Promise<Extent> {
    const { stretch, records, file = NO_FILE } = this.source;
    const first = stretch.from + (stretch.dropped ?? 0);
    const known = (end: number): Extent => ({ first, done, records: end - stretch.from });
    if (records) return known(Math.min(stretch.to ?? Infinity, records()));
    if (stretch.to !== undefined) return known(stretch.to);
    // All that has been read when the next chunk is fetched lies before `fetched`.
    const fetched = file.fetched();
    let inHand = this.count;
    while (this.ahead.length < AHEAD_BATCHES_MAX) {
      const batch = await this.read();
      if (batch === undefined) return known(stretch.from + this.count);
      this.ahead.push(batch);
      if (fetched < file.end && file.fetched() > fetched) break;
      inHand = this.count;
    }
    if (fetched >= file.end) return known(stretch.from + 2 * this.count);
    const more = Math.ceil(
      ((stretch.from + inHand) * (file.end - fetched)) / Math.max(1, fetched - file.start),
    );
    const tail = file.canSplit() ? { after: inHand, start: fetched, end: file.end } : undefined;
    return { first, done, records: inHand + more, tail };
  }

  private async read(): Promise<unknown[] | undefined> {
    const next = this.isEnded ? undefined : await this.batches.next();
    this.isEnded = next?.done ?? true;
    if (this.isEnded) return undefined;
    this.count += next?.value.length;
    return next?.value;
  }
}

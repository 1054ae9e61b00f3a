import { nextBatchLength } from "../codec/size.ts";
import { compareKeys } from "../keys/compare.ts";
import { ARRAY_LENGTH_MAX } from "../limits.ts";
import { Batcher, valuesOf } from "../operators/operator.ts";
import { Column } from "./column.ts";
import type { Lease } from "./memory.ts";
import { Spool } from "./spool.ts";
import type { Workspace } from "./workspace.ts";

/** Each run being merged keeps one batch in memory. */
const RUNS_AT_ONCE = 32;
/** The arrays that `sortOrder` makes, for each record. */
const SORT_BYTES_PER_RECORD = 36;

export type Pair = [key: unknown, value: unknown];

/** The one sorter behind `sort`, and behind `combine` and `cogroup` once they outgrow memory. It is stable. */
export class Sorter {
  private readonly workspace: Workspace;
  private readonly descending: boolean;
  private readonly lease: Lease;
  private keys = new Column();
  private values = new Column();
  private runs: Spool<Pair>[] = [];

  constructor(workspace: Workspace, descending = false) {
    this.workspace = workspace;
    this.descending = descending;
    this.lease = workspace.memory.lease();
  }

  add(keys: readonly unknown[], values: readonly unknown[]): void {
    this.keys.add(keys);
    this.values.add(values);
    const { length, heldBytes } = this.keys;
    this.lease.set(heldBytes + this.values.heldBytes + length * SORT_BYTES_PER_RECORD);
    if (this.lease.mustSpill() || length > ARRAY_LENGTH_MAX) this.spill();
  }

  /** Writes these records, which the caller held until now, as a run of their own. */
  addRun(keys: readonly unknown[], values: readonly unknown[]): void {
    this.writeRun(Column.of(keys), Column.of(values));
  }

  spill(): void {
    this.writeRun(this.keys, this.values);
    this.drop();
  }

  *sorted(): Generator<Pair[]> {
    if (this.runs.length === 0) {
      yield* inKeyOrder(this.keys, this.values, this.descending);
      return this.drop();
    }
    // The operators that read the merge get the whole budget.
    this.spill();
    while (this.runs.length > RUNS_AT_ONCE) {
      const runs = this.runs;
      this.runs = [];
      while (runs.length > 0) this.runs.push(this.write(this.merge(runs.splice(0, RUNS_AT_ONCE))));
    }
    yield* this.merge(this.runs);
  }

  /** In memory this leaves the keys where they are, and fetching them is half of the work. */
  *sortedValues(): Generator<unknown[]> {
    if (this.runs.length > 0) for (const pairs of this.sorted()) yield valuesOf(pairs);
    else yield* inBatches(this.keys.order(this.descending), (positions) => this.values.pick(positions));
    this.drop();
  }

  private drop(): void {
    [this.keys, this.values] = [new Column(), new Column()];
    this.lease.set(0);
  }

  private writeRun(keys: Column, values: Column): void {
    if (keys.length > 0) this.runs.push(this.write(inKeyOrder(keys, values, this.descending)));
  }

  private write(batches: Iterable<Pair[]>): Spool<Pair> {
    const run = new Spool<Pair>(this.workspace).spill();
    for (const batch of batches) run.add(batch);
    return run;
  }

  private *merge(runs: readonly Spool<Pair>[]): Generator<Pair[]> {
    const sign = this.descending ? -1 : 1;
    const cursors = runs.map((run, rank) => ({ rank, cursor: new Cursor(run.batches()) }));
    type Entry = (typeof cursors)[number];
    const order = (a: Entry, b: Entry): number =>
      sign * compareKeys(a.cursor.pair?.[0], b.cursor.pair?.[0]) || a.rank - b.rank;
    // A sorted array is a heap.
    const heap = cursors.sort(order);
    const out = new Batcher<Pair>();
    while (heap.length > 0) {
      if (out.push(heap[0].cursor.take())) yield out.take();
      if (heap[0].cursor.pair === undefined) {
        heap[0] = heap[heap.length - 1];
        heap.pop();
      }
      siftDown(heap, order);
    }
    yield* out.rest();
    for (const run of runs) run.remove();
  }
}

/** Steps through batches of pairs, none of them empty. */
export class Cursor {
  /** The next pair, or `undefined` at the end. */
  pair: Pair | undefined;
  private readonly batches: Iterator<Pair[]>;
  private batch: Pair[] = [];
  private at = 0;

  constructor(batches: Iterator<Pair[]>) {
    this.batches = batches;
    this.take();
  }

  take(): Pair {
    const taken = this.pair as Pair;
    if (this.at === this.batch.length) {
      const next = this.batches.next();
      this.batch = next.done ? [] : next.value;
      this.at = 0;
    }
    this.pair = this.at < this.batch.length ? this.batch[this.at++] : undefined;
    return taken;
  }
}

function inKeyOrder(keys: Column, values: Column, descending: boolean): Generator<Pair[]> {
  return inBatches(keys.order(descending), (positions) =>
    pairUp(keys.pick(positions), values.pick(positions)),
  );
}

function* inBatches<T>(order: Uint32Array, pick: (positions: Uint32Array) => T[]): Generator<T[]> {
  for (let at = 0, length = 1; at < order.length;) {
    const batch = pick(order.subarray(at, (at += length)));
    length = nextBatchLength(batch);
    yield batch;
  }
}

function pairUp(keys: readonly unknown[], values: readonly unknown[]): Pair[] {
  const pairs = new Array<Pair>(keys.length);
  for (let i = 0; i < keys.length; i++) pairs[i] = [keys[i], values[i]];
  return pairs;
}

function siftDown<T>(heap: T[], order: (a: T, b: T) => number): void {
  for (let at = 0, child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && order(heap[child + 1], heap[child]) < 0) child++;
    if (order(heap[at], heap[child]) <= 0) return;
    const parent = heap[at];
    heap[at] = heap[child];
    heap[child] = parent;
  }
}

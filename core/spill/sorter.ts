import { sizeOf } from "../codec/size.ts";
import { compareKeys } from "../keys/compare.ts";
import { sortOrder } from "../keys/sort-order.ts";
import { ARRAY_LENGTH_MAX } from "../limits.ts";
import { Batcher, flatten, generate } from "../operators/operator.ts";
import type { Lease } from "./memory.ts";
import { Spool } from "./spool.ts";
import type { Workspace } from "./workspace.ts";

/** Each run being merged keeps one batch in memory. */
const RUNS_AT_ONCE = 32;
/** The arrays that `sortOrder` makes, for each record. */
const SORT_BYTES_PER_RECORD = 28;

export type Pair = [key: unknown, value: unknown];

/** The one sorter behind `sort`, and behind `combine` and `cogroup` once they outgrow memory. It is stable. */
export class Sorter {
  private readonly workspace: Workspace;
  private readonly descending: boolean;
  private readonly lease: Lease;
  /** In the batches that they came in. Growing one long array would cost the collector more. */
  private readonly keys: (readonly unknown[])[] = [];
  private readonly values: (readonly unknown[])[] = [];
  private held = 0;
  private runs: Spool<Pair>[] = [];

  constructor(workspace: Workspace, descending = false) {
    this.workspace = workspace;
    this.descending = descending;
    this.lease = workspace.memory.lease();
  }

  add(keys: readonly unknown[], values: readonly unknown[]): void {
    this.keys.push(keys);
    this.values.push(values);
    this.held += keys.length;
    this.lease.add(sizeOf(keys) + sizeOf(values) + keys.length * SORT_BYTES_PER_RECORD);
    if (this.lease.mustSpill() || this.held > ARRAY_LENGTH_MAX) this.spill();
  }

  /** Writes these records, which the caller held until now, as a run of their own. */
  addRun(keys: readonly unknown[], values: readonly unknown[]): void {
    if (keys.length > 0) this.runs.push(this.write(inKeyOrder(keys, values, this.descending)));
  }

  spill(): void {
    this.addRun(flatten(this.keys.splice(0)), flatten(this.values.splice(0)));
    this.drop();
  }

  *sorted(): Generator<Pair[]> {
    if (this.runs.length === 0) {
      yield* inKeyOrder(flatten(this.keys.splice(0)), flatten(this.values.splice(0)), this.descending);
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

  private drop(): void {
    this.held = 0;
    this.lease.set(0);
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

function* inKeyOrder(
  keys: readonly unknown[],
  values: readonly unknown[],
  descending: boolean,
): Generator<Pair[]> {
  const order = sortOrder(keys, descending);
  yield* generate(order.length, (at): Pair => [keys[order[at]], values[order[at]]]);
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

import { sizeOf, sizeOfEach } from "../codec/size.ts";
import { compareKeys } from "../keys/compare.ts";
import { mix } from "../keys/hash.ts";
import { KeyTable } from "../keys/key-table.ts";
import { sortOrder } from "../keys/sort-order.ts";
import { KIB } from "../limits.ts";
import { Cursor, type Pair, Sorter } from "../spill/sorter.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches } from "../stage.ts";
import { batchesOf, type Blame, type Callback, generate, keysOf } from "./operator.ts";

export interface Combiners {
  readonly create: Callback;
  readonly add: Callback;
  readonly merge: Callback;
}

/** One pair for each key. What does not fit in memory is spilled in key order, and merged at the end. */
export async function* combine(input: Batches, fns: Combiners, workspace: Workspace, blame: Blame): Batches {
  const lease = workspace.memory.lease();
  let table = new CombinerTable(fns);
  let sorter: Sorter | undefined;
  const spill = (): Sorter => {
    (sorter ??= new Sorter(workspace)).addRun(table.keys, table.combiners);
    table = new CombinerTable(fns);
    lease.set(0);
    return sorter;
  };
  for await (const batch of input) {
    lease.set(table.add(batch, blame));
    if (lease.mustSpill()) spill();
  }
  if (sorter !== undefined) yield* batchesOf(mergeEqual(new Cursor(spill().sorted()), fns.merge));
  else if (!workspace.sortsKeys) yield* table.pairs();
  else {
    const order = sortOrder(table.keys, false);
    yield* generate(order.length, (at) => [table.keys[order[at]], table.combiners[order[at]]]);
  }
  lease.set(0);
}

/** The map side of a shuffle. A key may come out more than once, so a full table is simply passed on. */
export async function* combinePartly(
  input: Batches,
  fns: Combiners,
  workspace: Workspace,
  blame: Blame,
): Batches {
  const lease = workspace.memory.lease();
  let table = new CombinerTable(fns);
  for await (const batch of input) {
    lease.set(table.add(batch, blame));
    if (!lease.mustSpill()) continue;
    yield* table.pairs();
    table = new CombinerTable(fns);
    lease.set(0);
  }
  yield* table.pairs();
  lease.set(0);
}

function* mergeEqual(cursor: Cursor, merge: Callback): Generator<Pair> {
  while (cursor.pair !== undefined) {
    const pair = cursor.take();
    while (cursor.pair !== undefined && compareKeys(cursor.pair[0], pair[0]) === 0) {
      pair[1] = merge(pair[1], cursor.take()[1]);
    }
    yield pair;
  }
}

/** A combiner this large is followed on its own, since a random sample would miss one heavy key. */
const HEAVY_BYTES = 64 * KIB;

class CombinerTable {
  readonly combiners: unknown[] = [];
  private readonly table = new KeyTable();
  private readonly fns: Combiners;
  private readonly heavy = new Map<number, number>();
  private heavyBytes = 0;
  /** Of every key and combiner when it was new. */
  private bytesAtFirst = 0;
  private meanBytes = 0;
  private samples = 0;

  constructor(fns: Combiners) {
    this.fns = fns;
  }

  get keys(): unknown[] {
    return this.table.keys;
  }

  /** Returns an estimate of all that the table now holds. */
  add(batch: readonly unknown[], blame: Blame): number {
    const { combiners } = this;
    const { create, add } = this.fns;
    const numbers = this.table.addAll(keysOf(batch));
    const known = combiners.length;
    let at = 0;
    try {
      for (; at < batch.length; at++) {
        const index = numbers[at];
        const value = (batch[at] as Pair)[1];
        if (index < combiners.length) combiners[index] = add(combiners[index], value);
        else combiners.push(create(value));
      }
    } catch (error) {
      throw blame(error, batch[at]);
    }
    if (combiners.length > known)
      this.bytesAtFirst += sizeOfEach(combiners.slice(known)) + sizeOfEach(this.keys.slice(known));
    return combiners.length === 0 ? 0 : this.estimate(numbers.at(-1) ?? 0);
  }

  pairs(): Iterable<Pair[]> {
    const { keys, combiners } = this;
    return generate(keys.length, (index): Pair => [keys[index], combiners[index]]);
  }

  /** Combiners grow in place, so they are measured again and again: one just touched, and one at random. */
  private estimate(touched: number): number {
    const { keys, combiners } = this;
    const bytes = sizeOf(combiners[touched]);
    if (bytes > HEAVY_BYTES) {
      this.heavyBytes += bytes - (this.heavy.get(touched) ?? 0);
      this.heavy.set(touched, bytes);
    }
    const random = (mix(++this.samples) >>> 0) % keys.length;
    const sampled = sizeOf(keys[random]) + (this.heavy.has(random) ? 0 : sizeOf(combiners[random]));
    this.meanBytes += (sampled - this.meanBytes) / Math.min(this.samples, 16);
    const held = Math.max(this.bytesAtFirst, keys.length * (16 + this.meanBytes) + this.heavyBytes);
    return keys.length * KeyTable.BYTES_PER_KEY + held;
  }
}

import { sizeOf } from "../codec/size.ts";
import { KeyTable } from "../keys/key-table.ts";
import type { Workspace } from "../spill/workspace.ts";
import type { Batches } from "../stage.ts";

/** Integers from 0 to this take one bit each, 8 MiB at most. */
const BIT_LIMIT = 2 ** 26;
/** If this many other records hold hardly a repeat, looking for more costs more than it saves. */
const TRIAL_RECORDS = 200_000;
const REPEAT_SHARE_MIN = 0.05;

/** Drops the repeats that it can, before a shuffle whose reader only asks whether a record is there. */
export async function* dropRepeats(input: Batches, workspace: Workspace): Batches {
  const lease = workspace.memory.lease();
  let seen = new Seen();
  for await (const batch of input) {
    const known = seen.others.size;
    const fresh = seen.keepFresh(batch);
    if (fresh.length === 0) continue;
    lease.add((seen.others.size - known) * (KeyTable.BYTES_PER_KEY + sizeOf(fresh) / fresh.length));
    if (lease.mustSpill()) {
      seen = new Seen();
      lease.set(0);
    }
    yield fresh;
  }
  lease.set(0);
}

class Seen {
  readonly others = new KeyTable();
  private bits = new Int32Array(1024);
  private tried = 0;

  keepFresh(batch: readonly unknown[]): unknown[] {
    const fresh: unknown[] = [];
    const worthwhile = this.tried < TRIAL_RECORDS || this.others.size < this.tried * (1 - REPEAT_SHARE_MIN);
    for (let i = 0; i < batch.length; i++) {
      const record = batch[i];
      const small = typeof record === "number" && (record & (BIT_LIMIT - 1)) === record;
      if (small ? this.addBit(record) : !worthwhile || this.addOther(record)) fresh.push(record);
    }
    return fresh;
  }

  private addBit(integer: number): boolean {
    const word = integer >>> 5;
    if (word >= this.bits.length) {
      const larger = new Int32Array(2 ** Math.ceil(Math.log2(word + 1)));
      larger.set(this.bits);
      this.bits = larger;
    }
    const before = this.bits[word];
    return (this.bits[word] = before | (1 << (integer & 31))) !== before;
  }

  private addOther(record: unknown): boolean {
    this.tried++;
    return this.others.size === this.others.add(record);
  }
}

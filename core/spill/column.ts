import { sizeOfEach } from "../codec/size.ts";
import { sortOrder, sortTextOrder } from "../keys/sort-order.ts";
import { KIB } from "../limits.ts";
import { flatten } from "../operators/operator.ts";

/** V8 never moves a string this long. */
const PAGE_CHARACTERS = 256 * KIB;
const BEYOND_LATIN1 = /[^\0-\xff]/;

/**
 * The keys, or the values, that a sorter holds. The collector copies every small object that stays alive, which for
 * text costs more than the sort. So while all values are strings they are joined into a few long ones.
 */
export class Column {
  length = 0;
  /** Of no use, except that the compiler cannot drop the reads that add up to it. */
  warmth = 0;
  /** Set from the first value that is not a string. */
  private batches: (readonly unknown[])[] | undefined;
  private pages: string[] = [""];
  /** For each string its page, then where it ends there. The first two entries stand for none. */
  private spans = new Int32Array(64).fill(-1);
  private bytes = 0;

  /** Holds values that the caller has in one array already. */
  static of(values: readonly unknown[]): Column {
    return Object.assign(new Column(), { length: values.length, batches: [values] });
  }

  /** An estimate of the memory that it holds. */
  get heldBytes(): number {
    return this.bytes + this.spans.byteLength + 2 * this.pages[this.pages.length - 1].length;
  }

  add(batch: readonly unknown[]): void {
    if (this.batches === undefined && batch.every((value) => typeof value === "string")) this.addText(batch);
    else {
      this.batches ??= [this.unpack()];
      this.batches.push(batch);
      this.bytes += sizeOfEach(batch);
      this.length += batch.length;
    }
  }

  /** The positions of the values in sorted order. */
  order(descending: boolean): Uint32Array {
    if (this.batches) return sortOrder(this.all(this.batches), descending);
    return sortTextOrder(this.length, (position) => this.textAt(position), descending);
  }

  pick(positions: Uint32Array): unknown[] {
    const picked = new Array<unknown>(positions.length);
    if (this.batches) {
      const all = this.all(this.batches);
      for (let i = 0; i < positions.length; i++) picked[i] = all[positions[i]];
    } else {
      this.warm(positions);
      for (let i = 0; i < positions.length; i++) picked[i] = this.textAt(positions[i]);
    }
    return picked;
  }

  private addText(batch: readonly string[]): void {
    if (2 * (this.length + batch.length + 1) > this.spans.length) {
      const larger = new Int32Array(4 * (this.length + batch.length + 1));
      larger.set(this.spans);
      this.spans = larger;
    }
    const { spans, pages } = this;
    let page = pages[pages.length - 1];
    for (let i = 0, at = 2 * (this.length + 1); i < batch.length; i++) {
      if (page.length >= PAGE_CHARACTERS) {
        // The test also makes V8 copy the pieces into one string, and let go of them.
        this.bytes += page.length * (BEYOND_LATIN1.test(page) ? 2 : 1);
        pages.splice(-1, 1, page, (page = ""));
      }
      page += batch[i];
      spans[at++] = pages.length - 1;
      spans[at++] = page.length;
    }
    pages[pages.length - 1] = page;
    this.length += batch.length;
  }

  private textAt(position: number): string {
    const { spans } = this;
    const page = spans[2 * position + 2];
    const start = spans[2 * position] === page ? spans[2 * position + 1] : 0;
    return this.pages[page].substring(start, spans[2 * position + 3]);
  }

  /** In these short loops the processor waits for many places in memory at once. */
  private warm(positions: Uint32Array): void {
    const { spans, pages } = this;
    let sum = 0;
    for (let i = 0; i < positions.length; i++) sum ^= spans[2 * positions[i] + 2];
    for (let i = 0; i < positions.length; i++) {
      const at = 2 * positions[i];
      const page = pages[spans[at + 2]];
      if (spans[at] === spans[at + 2] && spans[at + 1] < spans[at + 3]) {
        sum ^= page.charCodeAt(spans[at + 1]) ^ page.charCodeAt(spans[at + 3] - 1);
      }
    }
    this.warmth = sum & 1;
  }

  private unpack(): unknown[] {
    const strings = Array.from({ length: this.length }, (_, position) => this.textAt(position));
    this.bytes = this.heldBytes + sizeOfEach(strings);
    [this.pages, this.spans] = [[""], new Int32Array(0)];
    return strings;
  }

  private all(batches: (readonly unknown[])[]): readonly unknown[] {
    if (batches.length !== 1) batches.push(flatten(batches.splice(0)));
    return batches[0];
  }
}

const SLOTS_AT_FIRST = 64;

/** Open addressing over pairs of integers: a word to match, then a key's number plus one, or 0 if free. */
export class Slots {
  cells = new Int32Array(SLOTS_AT_FIRST * 2);
  mask = SLOTS_AT_FIRST * 2 - 2;
  private used = 0;

  fill(at: number, word: number, index: number): void {
    this.cells[at] = word;
    this.cells[at + 1] = index + 1;
    if (++this.used * 4 > this.cells.length) this.grow();
  }

  /** Where a new key with this word goes. */
  freeFor(word: number): number {
    const { cells, mask } = this;
    let at = (word << 1) & mask;
    while (cells[at + 1] !== 0) at = (at + 2) & mask;
    return at;
  }

  private grow(): void {
    const old = this.cells;
    const cells = (this.cells = new Int32Array(old.length * 2));
    this.mask = cells.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      const at = this.freeFor(old[from]);
      cells[at] = old[from];
      cells[at + 1] = old[from + 1];
    }
  }
}

import type { Span } from "./events.ts";

/** What accepted tasks, and the driver, have added to each accumulator. */
export class Totals extends Map<string, number> {
  private readonly counted = new WeakMap<Span, ReadonlyMap<string, string>>();

  /** A piece that is computed again takes the place of its first count. */
  count(piece: Span, amounts: ReadonlyMap<string, string>): void {
    const before = this.counted.get(piece);
    for (const name of new Set([...amounts.keys(), ...(before?.keys() ?? [])])) {
      const [now, then] = [amounts.get(name) ?? "0", before?.get(name) ?? "0"];
      // Taking an amount off and adding it again would round the total, or make NaN of an infinite one.
      if (now !== then) this.set(name, (this.get(name) ?? 0) - Number(then) + Number(now));
    }
    if (before ?? amounts.size > 0) this.counted.set(piece, amounts);
  }
}

import type { TaskResult } from "../../core/messages.ts";
import type { Span } from "./events.ts";

type Amounts = NonNullable<TaskResult["accumulators"]>;

/** What accepted tasks, and the driver, have added to each accumulator. */
export class Totals {
  /** By accumulator, and then by who added it: a piece, the name of an attempt, or the driver. */
  private readonly amounts = new Map<string, Map<Span | string | this, number>>();
  private readonly sums = new Map<string, number>();

  /** Amounts are added in the order of their size, so that no digit depends on which task ended first. */
  get(name: string): number {
    let sum = this.sums.get(name);
    if (sum === undefined) {
      const sorted = Float64Array.from(this.amounts.get(name)?.values() ?? []).sort();
      this.sums.set(name, (sum = sorted.reduce((total, amount) => total + amount, 0)));
    }
    return sum;
  }

  /** For the driver's own amounts. */
  add(name: string, amount: number): void {
    const own = this.of(name);
    own.set(this, (own.get(this) ?? 0) + amount);
  }

  /** A piece that is computed again takes the place of its first count. */
  count(piece: Span, attempt: string, amounts: Amounts = []): void {
    for (const [name, own] of this.amounts)
      if ([piece, attempt].filter((adder) => own.delete(adder)).length > 0) this.sums.delete(name);
    for (const [name, amount] of amounts) this.of(name).set(piece, Number(amount));
  }

  /** For an earlier driver's attempt, whose piece this one may never meet. */
  credit(attempt: string, amounts: Amounts = []): void {
    for (const [name, amount] of amounts) this.of(name).set(attempt, Number(amount));
  }

  private of(name: string): Map<Span | string | this, number> {
    this.sums.delete(name);
    if (!this.amounts.has(name)) this.amounts.set(name, new Map());
    return this.amounts.get(name) as Map<Span | string | this, number>;
  }
}

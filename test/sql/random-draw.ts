import { seeded } from "../../examples/lib/sample-data.ts";

/**
 * What a column may be used for. A `real` is a decimal or a float that holds a multiple of a quarter, so its sums
 * are exact in any order. A `loose` one, such as an average, is only ever passed on: its last digit may differ
 * between two right answers, and must not decide a comparison.
 */
export type Kind = "int" | "real" | "text" | "time" | "bool" | "loose";

export interface Value {
  readonly sql: string;
  readonly kind: Kind;
}

/** The choices that make one query or one table. */
export class Draw {
  readonly #random: () => number;
  #names = 0;

  constructor(seed: number) {
    this.#random = seeded(seed);
  }

  chance(share: number): boolean {
    return this.#random() < share;
  }

  /** Both ends included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.#random() * (most - least + 1));
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)];
  }

  /** Calls one of the functions. Entries that are `false` do not apply. */
  oneOf<T>(...ways: (false | (() => T))[]): T {
    return this.pick(ways.filter((way) => way !== false))();
  }

  times<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: this.between(least, most) }, make);
  }

  /** Different items in a random order: fewer than `least` only if there are no more. */
  some<T>(items: readonly T[], least: number, most: number): T[] {
    const left = [...items];
    const count = Math.min(left.length, this.between(least, most));
    return Array.from({ length: count }, () => left.splice(this.between(0, left.length - 1), 1)[0]);
  }

  /** No two are alike. */
  name(prefix: string): string {
    return `${prefix}${++this.#names}`;
  }
}

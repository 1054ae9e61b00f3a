import { mix } from "../core/keys/hash.ts";

/** The same numbers for the same seed, on every machine. */
export class Random {
  private readonly stream: number;
  private counter = 0;

  constructor(seed: number) {
    this.stream = mix(mix(Math.floor(seed / 2 ** 32) + 0x9e3779b9) ^ seed);
  }

  /** Above 0 and below 1. */
  next(): number {
    return ((mix(mix(++this.counter + this.stream) ^ this.stream) >>> 0) + 0.5) / 2 ** 32;
  }

  below(count: number): number {
    return Math.floor(this.next() * count);
  }

  chance(share: number): boolean {
    return share > 0 && this.next() < share;
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.next())) * Math.cos(2 * Math.PI * this.next());
  }

  /** A stream of its own, so that what one task draws does not shift the luck of the others. */
  fork(): Random {
    return new Random(this.below(2 ** 32));
  }
}

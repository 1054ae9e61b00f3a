import type { Model } from "./model.ts";
import type { Random } from "./random.ts";

export function latencyMs(medianMs: number, model: Model, random: Random): number {
  const tail = random.chance(model.tailShare) ? model.tailFactor : 1;
  return medianMs * tail * Math.exp(model.latencySigma * random.normal());
}

/** One machine's bandwidth, which its transfers take in turn. */
export class Link {
  private readonly bytesPerMs: number;
  private freeMs = 0;

  constructor(bytesPerSecond: number) {
    this.bytesPerMs = bytesPerSecond / 1000;
  }

  /** When a transfer ends that was asked for at one time and could start at another. Others use the wait. */
  carry(bytes: number, askedMs: number, readyMs: number): number {
    const ms = bytes / this.bytesPerMs;
    this.freeMs = Math.max(this.freeMs, askedMs) + ms;
    return Math.max(this.freeMs, readyMs + ms);
  }
}

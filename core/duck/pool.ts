import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Duck } from "./engine.ts";

/** A worker's databases. Opening one takes many times as long as a small task, so they are used again. */
export class DuckPool {
  private readonly folder: string;
  private idle: { readonly duck: Duck; readonly memoryMb: number }[] = [];

  constructor(folder: string) {
    this.folder = folder;
  }

  async take(memoryMb: number): Promise<Duck> {
    for (let kept; (kept = this.idle.pop());) {
      if (kept.memoryMb === memoryMb) return kept.duck;
      await kept.duck.close();
    }
    return Duck.open(join(this.folder, `duck-${randomBytes(4).toString("hex")}`), memoryMb);
  }

  /** The database must be as it was when it was taken. */
  giveBack(duck: Duck, memoryMb: number): void {
    this.idle.push({ duck, memoryMb });
  }

  async close(): Promise<void> {
    for (const { duck } of this.idle.splice(0)) await duck.close();
  }
}

const pools = new WeakMap<object, DuckPool>();

export function poolOf(host: { readonly folder: string }): DuckPool {
  let pool = pools.get(host);
  if (pool === undefined) pools.set(host, (pool = new DuckPool(host.folder)));
  return pool;
}

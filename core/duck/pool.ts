import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Duck } from "./engine.ts";

/** A worker's databases. Opening one takes many times as long as a small task, so they are used again. */
export class DuckPool {
  private readonly folder: string;
  private idle: { readonly duck: Duck; readonly memoryMb: number }[] = [];
  private warming: Promise<void> | undefined;

  constructor(folder: string) {
    this.folder = folder;
  }

  /** Opens one ahead of the first task. If that fails, the task will find out why. */
  warm(memoryMb: number): void {
    this.warming = this.take(memoryMb).then(
      (duck) => this.giveBack(duck, memoryMb),
      () => undefined,
    );
  }

  async take(memoryMb: number): Promise<Duck> {
    await this.warming;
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

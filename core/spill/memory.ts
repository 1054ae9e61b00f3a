import { getHeapStatistics } from "node:v8";

/** Sizes are estimates. With the heap this full, operators spill whatever the estimates say. */
const HEAP_SHARE_MAX = 0.7;
/** Asking for the resident size reads a file. */
const OBSERVE_EVERY_MS = 50;

/** One task's budget, shared by the operators that hold records. */
export class Memory {
  readonly budgetBytes: number;
  usedBytes = 0;
  holders = 0;
  /** Set while operators do what another task has done without spilling, and must give the same order. */
  isPinned = false;
  /** The largest resident size of the process that was seen. */
  peakBytes = 0;
  private lookedAtMs = -Infinity;

  constructor(budgetBytes: number) {
    this.budgetBytes = budgetBytes;
  }

  lease(): Lease {
    return new Lease(this);
  }

  /** Cheap enough to call for every batch. */
  observe(force = false): void {
    const now = performance.now();
    if (!force && now - this.lookedAtMs < OBSERVE_EVERY_MS) return;
    this.lookedAtMs = now;
    this.peakBytes = Math.max(this.peakBytes, process.memoryUsage.rss());
  }
}

/** One operator's part of the budget. Nobody takes memory away: each holder asks whether to spill. */
export class Lease {
  private readonly memory: Memory;
  bytes = 0;

  constructor(memory: Memory) {
    this.memory = memory;
  }

  add(bytes: number): void {
    this.set(this.bytes + bytes);
  }

  set(bytes: number): void {
    const whole = Math.ceil(bytes);
    this.memory.holders += Math.sign(whole) - Math.sign(this.bytes);
    this.memory.usedBytes += whole - this.bytes;
    this.bytes = whole;
  }

  mustSpill(): boolean {
    const { budgetBytes, usedBytes, holders } = this.memory;
    this.memory.observe();
    if (this.memory.isPinned) return false;
    // An operator further up may hold the whole budget while it drains. A floor keeps spills from being tiny.
    if (usedBytes > budgetBytes && this.bytes > budgetBytes / (2 * holders)) return true;
    if (this.bytes < budgetBytes / 128) return false;
    const heap = getHeapStatistics();
    // Buffers and very long strings lie outside the heap, and a small view may keep a large one alive.
    return (
      heap.used_heap_size > heap.heap_size_limit * HEAP_SHARE_MAX ||
      heap.used_heap_size + heap.external_memory > heap.heap_size_limit
    );
  }
}

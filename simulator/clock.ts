import { AsyncResource } from "node:async_hooks";
import type { Clock } from "../driver/clock.ts";

interface Timer {
  readonly atMs: number;
  /** Timers of the same time fire in the order that they were set. */
  readonly order: number;
  call: (() => void) | undefined;
}

/**
 * Time that jumps from one timer to the next, with a turn of the event loop between them for promises to settle.
 * It moves only while the driver waits for something simulated and no task is computing. So real work, such as a
 * query in DuckDB, takes no simulated time, however long it takes.
 */
export class VirtualClock implements Clock {
  private nowMs = 0;
  private timersSet = 0;
  private readonly heap: Timer[] = [];
  private waiters = 0;
  private readonly holders = new Set<object>();
  private isStepDue = false;
  private whenEmpty: (() => void)[] = [];
  // Or a timer would run inside whichever task last set one.
  private readonly step = AsyncResource.bind(() => this.fire());

  now(): number {
    return this.nowMs;
  }

  after(ms: number, call: () => void): () => void {
    const stopWaiting = this.wait();
    const timer = this.push(this.nowMs + ms, () => {
      stopWaiting();
      call();
    });
    return () => {
      timer.call = undefined;
      stopWaiting();
    };
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  meanwhile(ms: number, call: () => void): () => void {
    const timer = this.push(this.nowMs + ms, call);
    return () => void (timer.call = undefined);
  }

  /** As `after`, but for the cloud's own affairs, which do not make time pass. */
  at(atMs: number, call: () => void): void {
    this.push(atMs, call);
  }

  /** Lets time pass until the function that it returns is called. */
  wait(): () => void {
    let isOver = false;
    this.waiters++;
    this.wake();
    return () => {
      if (!isOver) this.waiters--;
      isOver = true;
    };
  }

  /** Time stands still while anyone holds it. */
  hold(holder: object, holds: boolean): void {
    if (holds) this.holders.add(holder);
    else if (this.holders.delete(holder)) this.wake();
  }

  /** Resolves when no timer is left. */
  drain(): Promise<void> {
    return new Promise<void>((resolve) => this.whenEmpty.push(resolve)).finally(this.wait());
  }

  private get mayMove(): boolean {
    return this.waiters > 0 && this.holders.size === 0;
  }

  private wake(): void {
    if (this.isStepDue || !this.mayMove) return;
    this.isStepDue = true;
    setImmediate(this.step);
  }

  private fire(): void {
    this.isStepDue = false;
    if (!this.mayMove) return;
    let timer = this.pop();
    while (timer && !timer.call) timer = this.pop();
    if (timer === undefined) return this.whenEmpty.splice(0).forEach((resolve) => resolve());
    this.nowMs = timer.atMs;
    timer.call?.();
    this.wake();
  }

  private push(atMs: number, call: () => void): Timer {
    const { heap } = this;
    const timer = { atMs: Math.max(atMs, this.nowMs), order: this.timersSet++, call };
    let at = heap.length;
    for (let parent; at > 0 && isBefore(timer, heap[(parent = (at - 1) >> 1)]); at = parent)
      heap[at] = heap[parent];
    heap[at] = timer;
    this.wake();
    return timer;
  }

  private pop(): Timer | undefined {
    const { heap } = this;
    const [first, last] = [heap[0], heap.pop()];
    if (last === undefined || last === first) return last;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (isBefore(last, heap[child])) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return first;
  }
}

function isBefore(a: Timer, b: Timer): boolean {
  return a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);
}

import { THROTTLED_MS_MAX } from "../../core/limits.ts";
import { retryDelayMs } from "../../core/retry-delay.ts";

/** Tasks that must end for the window to grow by one. */
const ENDS_PER_STEP = 2;

/** How many tasks may be in flight: all that the user allows, until Lambda refuses some. */
export class Window {
  readonly sizeMax: number;
  pausedUntilMs = 0;
  private width: number;
  /** Set while every invocation is refused. */
  private drought: { sinceMs: number; pauses: number } | undefined;

  constructor(sizeMax: number) {
    this.sizeMax = sizeMax;
    this.width = sizeMax;
  }

  get size(): number {
    return Math.floor(this.width);
  }

  /** A task got to run. */
  admit(): void {
    this.drought = undefined;
    this.width = Math.min(this.sizeMax, this.width + 1 / ENDS_PER_STEP);
  }

  /** Nothing waits to run, so the time until the next job is not time spent throttled. */
  idle(): void {
    this.drought = undefined;
  }

  /** Returns false when it is time to give up. */
  throttle(running: number, nowMs: number): boolean {
    this.width = Math.max(1, Math.min(this.width, running));
    if (running > 0) return true;
    const drought = (this.drought ??= { sinceMs: nowMs, pauses: 0 });
    this.pausedUntilMs = nowMs + retryDelayMs(drought.pauses++);
    if (nowMs - drought.sinceMs < THROTTLED_MS_MAX) return true;
    this.drought = undefined;
    return false;
  }
}

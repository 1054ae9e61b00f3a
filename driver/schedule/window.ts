import { THROTTLED_MS_MAX } from "../../core/limits.ts";
import { retryDelayMs } from "../../core/retry-delay.ts";

/** A ramp starts with this many tasks, so a small account refuses few. */
const RAMP_START = 64;
/** Long enough for a refusal to come back. */
const WIDEN_EVERY_MS = 100;
/** After a refusal, the window stays as it is for this long, and longer for each refusal at the same width. */
const CALM_MS = 250;
const CALM_MS_MAX = 8000;

/**
 * How many tasks may be in flight. It narrows to what Lambda admits, and while tasks wait it widens by steps that
 * double. That finds a fixed quota with few refusals, and keeps up with Lambda's own scaling.
 */
export class Window {
  readonly sizeMax: number;
  size: number;
  pausedUntilMs = 0;
  private step = RAMP_START;
  private nextMs: number | undefined;
  private refused: { size: number; calmMs: number } | undefined;
  /** Set while every invocation is refused. */
  private drought: { sinceMs: number; pauses: number } | undefined;

  constructor(sizeMax: number, ramps: boolean) {
    this.sizeMax = sizeMax;
    this.size = ramps ? Math.min(sizeMax, RAMP_START) : sizeMax;
  }

  get widensAtMs(): number {
    return this.size < this.sizeMax ? (this.nextMs ?? Infinity) : Infinity;
  }

  /** The window is full and a task waits. Returns whether there is now room for it. */
  widen(nowMs: number): boolean {
    this.nextMs ??= nowMs + WIDEN_EVERY_MS;
    if (nowMs < this.widensAtMs) return false;
    this.size = Math.min(this.sizeMax, this.size + this.step);
    this.step *= 2;
    this.nextMs = nowMs + WIDEN_EVERY_MS;
    return true;
  }

  /** A task got to run. */
  admit(): void {
    this.drought = undefined;
  }

  /** Nothing waits to run, so the time until the next job is not time spent throttled. */
  idle(): void {
    this.drought = undefined;
  }

  /** Returns false when it is time to give up. */
  throttle(running: number, nowMs: number): boolean {
    const { refused } = this;
    this.size = Math.max(1, Math.min(this.size, running));
    // The refusals of one burst count once.
    const calmMs = (refused?.calmMs ?? CALM_MS) * (refused && this.step > 1 ? 2 : 1);
    const hasGrown = refused === undefined || (this.step > 1 && this.size > refused.size);
    this.refused = { size: this.size, calmMs: hasGrown ? CALM_MS : Math.min(CALM_MS_MAX, calmMs) };
    this.step = 1;
    this.nextMs = nowMs + this.refused.calmMs;
    if (running > 0) return true;
    const drought = (this.drought ??= { sinceMs: nowMs, pauses: 0 });
    this.pausedUntilMs = nowMs + retryDelayMs(drought.pauses++);
    if (nowMs - drought.sinceMs < THROTTLED_MS_MAX) return true;
    this.drought = undefined;
    return false;
  }
}

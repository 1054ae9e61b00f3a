/** The driver's time, which a simulation replaces. */
export interface Clock {
  /** In milliseconds, from any start. */
  now(): number;
  /** Returns a function that cancels the call. */
  after(ms: number, call: () => void): () => void;
}

/** Node fires a longer timer at once. */
const TIMER_MS_MAX = 2 ** 31 - 1;

export const REAL_CLOCK: Clock = {
  now: () => performance.now(),
  after(ms, call) {
    const timer = setTimeout(call, Math.min(TIMER_MS_MAX, Math.ceil(ms)));
    return () => clearTimeout(timer);
  },
};

/** Gives the whole milliseconds since the start. */
export function stopwatch(clock: Clock, startMs = clock.now()): () => number {
  return () => Math.round(clock.now() - startMs);
}

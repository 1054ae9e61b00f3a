import { RETRY_DELAY_MS, RETRY_DELAY_MS_MAX } from "./limits.ts";

/** The pause after this many pauses before it. */
export function retryDelayMs(earlier: number): number {
  return Math.min(RETRY_DELAY_MS * 2 ** earlier, RETRY_DELAY_MS_MAX);
}

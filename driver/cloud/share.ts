/**
 * A coordinator's share of the account. A run that is let alone takes every slot that one of its tasks frees, so
 * neither a gate nor another run would get one. It therefore always leaves a few, and once Lambda has throttled it,
 * it keeps to an equal share for a while.
 */
import {
  COORDINATOR_INVOKES_MAX,
  FAIR_SHARE_MS,
  LEDGER_KEPT_MS,
  SPARE_SHARE,
  UNASKED_INVOKES_MAX,
} from "../../core/limits.ts";
import type { Backend, InvokeOptions, Outcome } from "../backends/backend.ts";
import type { Clock } from "../clock.ts";
import type { StoredLedger } from "./ledger-store.ts";

const NO_ROOM: Outcome = {
  kind: "throttled",
  message: "The run has its share of the account's concurrency.",
};

export function withShare(backend: Backend, readLedger: () => Promise<StoredLedger>, clock: Clock): Backend {
  let inFlight = 0;
  let throttledMs = -Infinity;
  let known: { atMs: number; ledger: Promise<StoredLedger | undefined> } | undefined;

  async function share(): Promise<number> {
    if (!known || clock.now() - known.atMs > LEDGER_KEPT_MS)
      known = { atMs: clock.now(), ledger: readLedger().catch(() => undefined) };
    const { concurrency, holders = [] } = (await known.ledger) ?? {};
    if (concurrency === undefined) return Infinity;
    const runs = Math.max(1, holders.length);
    const forTasks = concurrency - runs - Math.ceil(concurrency * SPARE_SHARE);
    const isFull = clock.now() - throttledMs < FAIR_SHARE_MS;
    return Math.max(UNASKED_INVOKES_MAX, isFull ? Math.floor(forTasks / runs) : forTasks - (runs - 1));
  }

  async function invoke(payload: string, options: InvokeOptions): Promise<Outcome> {
    const most = inFlight < UNASKED_INVOKES_MAX ? Infinity : await share();
    // Each holds a descriptor too, whatever concurrency the run asks for.
    if (inFlight >= Math.min(most, COORDINATOR_INVOKES_MAX)) return NO_ROOM;
    inFlight++;
    const outcome = await backend.invoke(payload, options);
    inFlight--;
    if (outcome.kind === "throttled") throttledMs = clock.now();
    return outcome;
  }

  return {
    ...backend,
    concurrency: Math.min(backend.concurrency, COORDINATOR_INVOKES_MAX),
    invoke,
    sizeFor: (memoryMb) => backend.sizeFor(memoryMb),
    nextSize: (memoryMb) => backend.nextSize?.(memoryMb),
    close: () => backend.close(),
  };
}

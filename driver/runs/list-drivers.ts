import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import type { DriverInfo, RunRecord } from "../../core/runs/record.ts";

/** `started` is all that can be said of a driver on another machine. */
export type DriverState = "waiting" | "started" | "dead";

/** What this machine can tell of the driver of a run that has not ended. */
export function driverStateOf({ driver }: RunRecord): DriverState {
  if (!driver || driver.hasLeft) return "waiting";
  return isDead(driver.process) ? "dead" : "started";
}

export function isDead(driver: DriverInfo["process"]): boolean {
  return driver?.host === hostname() && hasEnded(driver.pid);
}

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // In a container, an orphan that has ended may never be reaped.
    return /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

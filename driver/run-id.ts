import { randomBytes } from "node:crypto";

/** Sorts by time. */
export function newRunId(): string {
  return `${new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, "")
    .replace("T", "-")}-${randomBytes(4).toString("hex")}`;
}

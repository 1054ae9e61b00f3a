/** A run with no record may leave a mark in its scratch, by which `clean` can tell that its driver is dead. */
import { hostname } from "node:os";
import { hasCode } from "../../core/errors.ts";
import type { RunSettings } from "../../core/messages.ts";
import { type DriverInfo, isProcess, RUN_FORMAT_VERSION } from "../../core/runs/record.ts";
import type { RunStore } from "../../core/runs/run-store.ts";
import { parseVersioned, shape } from "../../core/runs/stored-json.ts";
import { repliesFolder } from "../../core/scratch.ts";
import type { Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";

type Run = Pick<RunSettings, "id" | "store">;

function ownerUrl(run: Run): string {
  return joinUrl(repliesFolder(run), "owner.json");
}

export async function markOwn(run: Run, store: Store): Promise<void> {
  const mark = { version: RUN_FORMAT_VERSION, process: { host: hostname(), pid: process.pid } };
  await store.put(ownerUrl(run), Buffer.from(JSON.stringify(mark)));
}

export async function ownerOf(runs: RunStore, id: string): Promise<DriverInfo["process"]> {
  const url = ownerUrl({ id, store: runs.root });
  try {
    const json = await runs.textAt(url);
    if (json === undefined) return undefined;
    return parseVersioned<DriverInfo>(json, url, RUN_FORMAT_VERSION, shape({ process: isProcess })).process;
  } catch (error) {
    if (hasCode(error, "CORRUPT_DATA", "NEWER_FORMAT")) return undefined;
    throw error;
  }
}

import { hasCode } from "../../core/errors.ts";
import { RUNS_FOLDER } from "../../core/runs/run-store.ts";
import {
  isCount,
  isNumber,
  isText,
  listOf,
  optional,
  parseVersioned,
  shape,
} from "../../core/runs/stored-json.ts";
import { readAll, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import type { Ledger } from "./ledger.ts";

const LEDGER_FORMAT_VERSION = 1;

export interface StoredLedger extends Ledger {
  /** The account's, as a gate last knew it. */
  readonly concurrency?: number;
  /** Absent before the first write. */
  readonly etag?: string;
}

const isLedger = shape({
  holders: listOf(shape({ key: isText, by: isText, seenMs: isNumber })),
  served: listOf(isText),
  concurrency: optional(isCount),
});

/** Stacks may share a bucket. An execution's ARN ends with its state machine's name, and then its own. */
export function queueFolder(bucket: string, executionArn: string): string {
  return joinUrl(`s3://${bucket}`, RUNS_FOLDER, "queue", executionArn.split(":").at(-2) as string);
}

export async function readLedger(store: Store, folder: string): Promise<StoredLedger> {
  const url = joinUrl(folder, "ledger.json");
  for (;;) {
    const etag = (await store.head(url))?.version;
    if (etag === undefined) return { holders: [], served: [] };
    try {
      const json = String(await readAll(store, url, { version: etag }));
      return { ...parseVersioned<StoredLedger>(json, url, LEDGER_FORMAT_VERSION, isLedger), etag };
    } catch (error) {
      if (!hasCode(error, "OBJECT_CHANGED")) throw error;
    }
  }
}

/** Replaces the version that `etag` names. Gives the new one, or `undefined` if another gate wrote first. */
export async function writeLedger(
  store: Store,
  folder: string,
  { holders, served, concurrency, etag }: StoredLedger,
): Promise<string | undefined> {
  // An ETag follows from the bytes. With the one before among them, none comes twice.
  const json = JSON.stringify({ version: LEDGER_FORMAT_VERSION, after: etag, concurrency, holders, served });
  const condition = etag === undefined ? ({ ifAbsent: true } as const) : { ifVersion: etag };
  try {
    return await store.put(joinUrl(folder, "ledger.json"), Buffer.from(json), condition);
  } catch (error) {
    if (hasCode(error, "PRECONDITION_FAILED")) return undefined;
    throw error;
  }
}

/** Where a run's scratch lies in the store. */
import { SCRATCH_FOLDERS } from "./deployment.ts";
import { hashString } from "./keys/hash.ts";
import type { RunSettings } from "./messages.ts";
import { joinUrl } from "./store/url.ts";

export function codeFolder(run: RunSettings): string {
  return joinUrl(run.store, SCRATCH_FOLDERS.code, run.id);
}

export function repliesFolder(run: RunSettings): string {
  return joinUrl(run.store, SCRATCH_FOLDERS.results, run.id);
}

/** S3 limits requests by prefix. The digit spreads a run over 16 of them, and so too the pieces of one partition. */
export function shuffleFolder(run: RunSettings, stage: number, partition: number, piece = ""): string {
  const digit = (hashString(`${stage}/${partition}${piece}`) & 15).toString(16);
  return joinUrl(run.store, SCRATCH_FOLDERS.shuffle, digit, run.id);
}

export function blocksFolder(run: RunSettings, stage: number, partition: number, piece?: string): string {
  return joinUrl(shuffleFolder(run, stage, partition, piece), `stage=${stage}`, `partition=${partition}`);
}

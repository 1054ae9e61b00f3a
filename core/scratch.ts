/** Where a run's scratch lies in the store. */
import { SCRATCH_FOLDERS } from "./deployment.ts";
import { hashString } from "./keys/hash.ts";
import type { RunSettings } from "./messages.ts";
import { joinUrl } from "./store/url.ts";

type Run = Pick<RunSettings, "id" | "store">;

export function codeFolder(run: Run): string {
  return joinUrl(run.store, SCRATCH_FOLDERS.code, run.id);
}

export function repliesFolder(run: Run): string {
  return joinUrl(run.store, SCRATCH_FOLDERS.results, run.id);
}

/** S3 limits requests by prefix. The digit spreads a run over 16 of them, and so too the pieces of one partition. */
export function shuffleFolder(run: Run, stage: number, partition: number, piece = ""): string {
  const digit = (hashString(`${stage}/${partition}${piece}`) & 15).toString(16);
  return joinUrl(run.store, SCRATCH_FOLDERS.shuffle, digit, run.id);
}

export function blocksFolder(run: Run, stage: number, partition: number, piece?: string): string {
  return joinUrl(shuffleFolder(run, stage, partition, piece), `stage=${stage}`, `partition=${partition}`);
}

/** Every folder that may hold scratch of the run. */
export function allScratchFolders(run: Run): string[] {
  const shuffles = Array.from({ length: 16 }, (_, digit) =>
    joinUrl(SCRATCH_FOLDERS.shuffle, digit.toString(16)),
  );
  return [SCRATCH_FOLDERS.code, SCRATCH_FOLDERS.results, ...shuffles].map((name) =>
    joinUrl(run.store, name, run.id),
  );
}

/** Where a task whose driver may be gone stores its reply. `key` says what the task is, and `name` which attempt. */
export function replyUrl(run: Run, key: string, name: string): string {
  return joinUrl(repliesFolder(run), `${key}-${name}.reply`);
}

export function keyOfReply(url: string): { key: string; name: string } | undefined {
  const [, key, name] = /\/(\w+)-(\w+)\.reply$/.exec(url) ?? [];
  return key === undefined ? undefined : { key, name };
}

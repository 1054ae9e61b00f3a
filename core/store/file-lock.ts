import { mkdirSync, readdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FILE_LOCK_POLL_MS, FILE_LOCK_STALE_MS } from "../limits.ts";
import { errnoOf, isAbsent } from "./file-errors.ts";
import { lockPathFor, tempPathFor } from "./file-names.ts";

/**
 * Renames `temp` to `target` if `holds()`, with no other such rename in between, in any process.
 *
 * The lock is a folder that contains its holder's new file:
 *
 *     take:    rename(own folder with the file in it, lock)   fails unless the lock is absent or empty
 *     commit:  rename(lock/file, target)                      which also frees the lock
 *     evict:   rename(lock/file, temp)                        by anyone who has waited too long
 *
 * A waiter need not know whether a holder is dead or merely slow. Once evicted, a holder has nothing to
 * commit, so a check that has gone stale can do no harm: it takes the lock and checks again.
 */
export function renameIf(temp: string, target: string, holds: () => boolean): Promise<boolean> {
  return commitIf(temp, target, holds, (held) => renameUnlessGone(held, target));
}

/** Deletes `target` under the same lock. What the holder has in it is a folder, into which it moves the target. */
export async function removeIf(target: string, holds: () => boolean): Promise<boolean> {
  const bin = tempPathFor(target);
  mkdirSync(bin);
  try {
    return await commitIf(bin, target, holds, (held) => renameUnlessGone(target, join(held, "removed")));
  } finally {
    rmSync(bin, { recursive: true, force: true });
  }
}

async function commitIf(
  temp: string,
  target: string,
  holds: () => boolean,
  commit: (held: string) => boolean,
): Promise<boolean> {
  const lock = lockPathFor(target);
  const held = join(lock, basename(temp));
  for (;;) {
    await take(lock, temp);
    try {
      if (!holds()) return false;
      if (commit(held)) return true;
    } finally {
      renameUnlessGone(held, temp);
      removeIfEmpty(lock);
    }
  }
}

async function take(lock: string, temp: string): Promise<void> {
  const own = tempPathFor(temp);
  mkdirSync(own);
  try {
    renameSync(temp, join(own, basename(temp)));
    while (!renameUnlessTaken(own, lock)) await outwaitHolder(lock);
  } catch (error) {
    rmSync(own, { recursive: true, force: true });
    throw error;
  }
}

async function outwaitHolder(lock: string): Promise<void> {
  const holder = holderOf(lock);
  if (holder === undefined) return;
  for (let waitedMs = 0; waitedMs < FILE_LOCK_STALE_MS; waitedMs += FILE_LOCK_POLL_MS) {
    await sleep(FILE_LOCK_POLL_MS);
    if (holderOf(lock) !== holder) return;
  }
  renameUnlessGone(join(lock, holder), join(dirname(lock), holder));
}

function holderOf(lock: string): string | undefined {
  try {
    return readdirSync(lock)[0];
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

function renameUnlessTaken(own: string, lock: string): boolean {
  try {
    renameSync(own, lock);
    return true;
  } catch (error) {
    if (["ENOTEMPTY", "EEXIST"].includes(errnoOf(error))) return false;
    throw error;
  }
}

function renameUnlessGone(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch (error) {
    if (isAbsent(error)) return false;
    throw error;
  }
}

function removeIfEmpty(lock: string): void {
  try {
    rmdirSync(lock);
  } catch {
    // The next writer holds it already, or has removed it.
  }
}

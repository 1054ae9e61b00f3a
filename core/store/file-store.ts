import * as fs from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { FILE_CHUNK_BYTES_MAX } from "../limits.ts";
import { objectChanged, objectNotFound, preconditionFailed, stagedNotFound } from "./faults.ts";
import { errnoOf, fileError, isAbsent, isOutOfRoom, onFile } from "./file-errors.ts";
import { removeIf, renameIf } from "./file-lock.ts";
import { isWorkingName, publishedNameOf, stagedPathFor, tempPathFor } from "./file-names.ts";
import { removeFolder } from "./file-remove.ts";
import { versionOf, writeNewFile } from "./file-write.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Skips, Staged, Store } from "./store.ts";

const CHUNKS_PER_TURN = 4;

/**
 * Objects as local files. A local shuffle makes thousands of small calls, each far quicker than a trip to
 * the thread pool, so small calls are synchronous. Nothing is flushed to disk: a write survives the end of
 * its process, but not a power cut.
 */
export class FileStore implements Store {
  async head(url: string): Promise<ObjectInfo | undefined> {
    const stats = onFile("read", url, () => statIfPresent(url));
    return stats?.isFile() ? infoOf(url, stats) : undefined;
  }

  async *read(url: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    const fd = onFile("read", url, () => openToRead(url));
    try {
      const opened = onFile("read", url, () => fs.fstatSync(fd, { bigint: true }));
      if (!opened.isFile()) throw objectNotFound(url);
      if (options.version !== undefined && options.version !== versionOf(opened)) throw objectChanged(url);

      let position = Math.max(options.start ?? 0, 0);
      const end = Math.min(options.end ?? Infinity, Number(opened.size));
      for (let chunks = 1; position < end; chunks++) {
        // Reading at once is quicker than in the background, but timers and signals need their turn.
        if (chunks % CHUNKS_PER_TURN === 0) await setImmediate();
        const chunk = Buffer.allocUnsafe(Math.min(end - position, FILE_CHUNK_BYTES_MAX));
        let length: number;
        try {
          length = fs.readSync(fd, chunk, 0, chunk.length, position);
          if (length === 0 || wasWrittenSince(fd, opened)) throw objectChanged(url);
        } catch (error) {
          throw fileError("read", url, error);
        }
        position += length;
        yield length === chunk.length ? chunk : chunk.subarray(0, length);
      }
    } finally {
      fs.closeSync(fd);
    }
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    const temp = tempPathFor(url);
    const written = await writeNewFile(temp, url, body);
    try {
      if (!condition) fs.renameSync(temp, url);
      else if (!(await renameIf(temp, url, () => meets(url, condition)))) {
        throw preconditionFailed(url, condition);
      }
    } catch (error) {
      fs.rmSync(temp, { force: true });
      throw fileError("write", url, error);
    }
    return versionOf(written);
  }

  list(folder: string, skips?: Skips): AsyncIterable<ObjectInfo> {
    return listFolder(resolve(folder), skips);
  }

  async delete(urls: readonly string[], version?: string): Promise<void> {
    for (const url of urls) {
      if (version === undefined) onFile("delete", url, () => unlinkIfPresent(url));
      else await deleteVersion(url, version);
    }
  }

  async clear(folder: string): Promise<void> {
    // With a slash at its end, the path of a link would name what the link points to.
    const path = resolve(folder);
    try {
      if (statIfPresent(path)?.isDirectory()) await removeFolder(path);
    } catch (error) {
      throw fileError("delete", path, error);
    }
  }

  async stage(url: string, body: Body): Promise<Staged> {
    const path = stagedPathFor(url);
    const written = await writeNewFile(path, url, body);
    return { url, size: Number(written.size), token: `${versionOf(written)}/${basename(path)}` };
  }

  async publish({ url, token }: Staged): Promise<void> {
    const [version, name] = token.split("/");
    try {
      fs.renameSync(join(dirname(url), name), url);
    } catch (error) {
      if (!isAbsent(error)) throw fileError("write", url, error);
      if ((await this.head(url))?.version !== version) throw stagedNotFound(url);
    }
  }

  async discard(folder: string, tag: string): Promise<void> {
    for (const entry of await entriesOf(folder)) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) await this.discard(path, tag);
      else if (publishedNameOf(entry.name)?.includes(tag)) await this.delete([path]);
    }
  }
}

function openToRead(path: string): number {
  try {
    // Opening a named pipe would otherwise wait for a writer.
    return fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  } catch (error) {
    throw isAbsent(error) ? objectNotFound(path) : error;
  }
}

/** A descriptor outlasts a rename over its file, but is no shield from a program that writes into it. */
function wasWrittenSince(fd: number, opened: fs.BigIntStats): boolean {
  const now = fs.fstatSync(fd, { bigint: true });
  return now.size !== opened.size || now.mtimeNs !== opened.mtimeNs;
}

async function* listFolder(root: string, skips: Skips | undefined): AsyncIterable<ObjectInfo> {
  const rootStats = onFile("list", root, () => statIfPresent(root));
  if (!rootStats?.isDirectory()) return;
  // Each folder carries the identities of those on the way to it, since a link to any of them is a loop.
  const folders = [{ path: root, trail: [identityOf(rootStats)] }];
  for (let folder = folders.pop(); folder; folder = folders.pop()) {
    for (const { name } of await entriesOf(folder.path)) {
      if (isWorkingName(name)) continue;
      const path = join(folder.path, name);
      const stats = onFile("list", path, () => statIfPresent(path));
      if (stats?.isFile()) yield infoOf(path, stats);
      else if (stats?.isDirectory() && !folder.trail.includes(identityOf(stats)) && !skips?.(path)) {
        folders.push({ path, trail: [...folder.trail, identityOf(stats)] });
      }
    }
  }
}

async function entriesOf(folder: string): Promise<fs.Dirent[]> {
  try {
    return await readdir(folder, { withFileTypes: true });
  } catch (error) {
    if (isAbsent(error)) return [];
    throw fileError("list", folder, error);
  }
}

/** Follows links. One that dangles, or only leads back to itself, is as good as absent. */
function statIfPresent(path: string): fs.BigIntStats | undefined {
  try {
    return fs.statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (isAbsent(error) || errnoOf(error) === "ELOOP") return undefined;
    throw error;
  }
}

function unlinkIfPresent(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch (error) {
    // A folder is not an object. Systems disagree on the error for one, so look at what is there.
    if (!isAbsent(error) && !statIfPresent(path)?.isDirectory()) throw error;
  }
}

async function deleteVersion(path: string, ifVersion: string): Promise<void> {
  const holds = (): boolean => meets(path, { ifVersion });
  try {
    if (!(await removeIf(path, holds))) throw preconditionFailed(path, { ifVersion });
  } catch (error) {
    const fault = fileError("delete", path, error);
    // Where there is no room for the lock, no rival has room for its file.
    if (isOutOfRoom(fault) && holds()) onFile("delete", path, () => unlinkIfPresent(path));
    else if (!isAbsent(error)) throw fault;
  }
}

function meets(path: string, condition: PutCondition): boolean {
  const stats = statIfPresent(path);
  if (!stats?.isFile()) return "ifAbsent" in condition;
  return "ifVersion" in condition && condition.ifVersion === versionOf(stats);
}

function infoOf(url: string, stats: fs.BigIntStats): ObjectInfo {
  return { url, size: Number(stats.size), version: versionOf(stats), modifiedMs: Number(stats.mtimeMs) };
}

function identityOf(stats: fs.BigIntStats): string {
  return `${stats.dev}:${stats.ino}`;
}

import * as fs from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { FILE_CHUNK_BYTES_MAX, FILE_CREATE_RETRIES } from "../limits.ts";
import { errnoOf, fileError, onFile, reasonOf } from "./file-errors.ts";
import { tempPathFor } from "./file-names.ts";
import type { Body } from "./store.ts";

const write = promisify(fs.write);

/** Leaves out the change time, which moves when a file is only renamed, or replaced under a reader. */
export function versionOf(stats: fs.BigIntStats): string {
  return `${stats.ino.toString(36)}-${stats.size.toString(36)}-${stats.mtimeNs.toString(36)}`;
}

/** Writes a new file at `path` on behalf of `url`, or leaves none. What `body` throws passes unchanged. */
export async function writeNewFile(path: string, url: string, body: Body): Promise<fs.BigIntStats> {
  const fd = onFile("write", url, () => create(path));
  try {
    try {
      if (body instanceof Uint8Array) await append(fd, url, body);
      else for await (const chunk of body) await append(fd, url, chunk);
      return onFile("write", url, () => stamp(fd));
    } finally {
      // A network file system may report a full disk only now.
      onFile("write", url, () => fs.closeSync(fd));
    }
  } catch (error) {
    fs.rmSync(path, { force: true });
    throw error;
  }
}

/** For a file that the user named. If the text does not fit, what was there stays. An error gives only the reason. */
export function writeWhole(path: string, text: string): void {
  try {
    fs.mkdirSync(dirname(path), { recursive: true });
    // A rename would take the place of a link, a pipe or a device.
    const isPlain = fs.lstatSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
    if (!isPlain || !replace(path, text)) fs.writeFileSync(path, text);
  } catch (cause) {
    throw new Error(reasonOf(cause), { cause });
  }
}

/** Gives false if the file can only be written where it is, as when it is mounted by itself. */
function replace(path: string, text: string): boolean {
  const temp = tempPathFor(path);
  try {
    fs.writeFileSync(temp, text);
    fs.renameSync(temp, path);
    return true;
  } catch (error) {
    if (["EACCES", "EPERM", "EROFS", "EBUSY"].includes(errnoOf(error))) return false;
    throw error;
  } finally {
    if (fs.existsSync(temp)) fs.rmSync(temp);
  }
}

function create(path: string): number {
  for (let retries = 0; ; retries++) {
    try {
      if (retries > 0) fs.mkdirSync(dirname(path), { recursive: true });
      return fs.openSync(path, "wx");
    } catch (error) {
      if (errnoOf(error) !== "ENOENT" || retries === FILE_CREATE_RETRIES) throw error;
    }
  }
}

async function append(fd: number, url: string, bytes: Uint8Array): Promise<void> {
  try {
    for (let done = 0; done < bytes.length;) {
      const left = bytes.length - done;
      done +=
        left <= FILE_CHUNK_BYTES_MAX
          ? fs.writeSync(fd, bytes, done, left)
          : (await write(fd, bytes, done, left)).bytesWritten;
    }
  } catch (error) {
    throw fileError("write", url, error);
  }
}

/**
 * The kernel dates files by a clock that ticks every few milliseconds, and reuses a freed inode at once, so
 * two quick writes of one size could share a version. Dated to the microsecond they cannot.
 */
function stamp(fd: number): fs.BigIntStats {
  const seconds = (Date.now() + (performance.now() % 1)) / 1000;
  lastStampSeconds = Math.max(seconds, lastStampSeconds + STAMP_STEP_SECONDS);
  fs.futimesSync(fd, lastStampSeconds, lastStampSeconds);
  return fs.fstatSync(fd, { bigint: true });
}

/** Two microseconds, so that rounding to whole ones cannot make neighbours equal. */
const STAMP_STEP_SECONDS = 2e-6;
let lastStampSeconds = 0;

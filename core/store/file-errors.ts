import { FanwiseError, messageOf } from "../errors.ts";

export type FileAction = "read" | "write" | "list" | "delete";

const NO_PERMISSION = "permission is denied. Check the owner and mode of it and of the folders above it.";
const FILE_IN_THE_WAY = "part of the path is a file where a folder is needed. Move it or use another path.";

const DENIALS: Record<string, string | undefined> = {
  EACCES: NO_PERMISSION,
  EPERM: NO_PERMISSION,
  EROFS: "the file system is read-only. Use a path on another one.",
};

const FAILURES: Record<string, string | undefined> = {
  ENOSPC: "the disk is full. Free some space, or use a path on another disk.",
  EDQUOT: "the disk quota is used up. Free some space, or use a path on another disk.",
  EFBIG: "the file is larger than this process or its file system allows. Check `ulimit -f`.",
  ENOTDIR: FILE_IN_THE_WAY,
  EEXIST: FILE_IN_THE_WAY,
  EISDIR: "a folder has that name. Move it or use another path.",
  ENAMETOOLONG: "the path, or a name in it, is too long for the file system. Use a shorter one.",
  ELOOP: "its symbolic links form a loop. Mend or remove them.",
  EMFILE: "this process has too many open files. Raise the limit with `ulimit -n`.",
  ENFILE: "the system has too many open files. Lower --concurrency.",
};

export function errnoOf(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? "";
}

/** Whether a call failed because its path leads nowhere. */
export function isAbsent(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR"].includes(errnoOf(error));
}

/** Whether a call of the file store failed for lack of room, in which case it has changed nothing. */
export function isOutOfRoom(error: unknown): boolean {
  return error instanceof FanwiseError && ["ENOSPC", "EDQUOT", "EFBIG"].includes(errnoOf(error.cause));
}

/** Puts a system call's fault in the store's terms. */
export function fileError(action: FileAction, path: string, cause: unknown): FanwiseError {
  if (cause instanceof FanwiseError) return cause;
  const code = DENIALS[errnoOf(cause)] ? "STORE_DENIED" : "STORE_FAILED";
  return new FanwiseError(code, `Cannot ${action} ${path}: ${reasonOf(cause)}`, { cause });
}

/** With its remedy, and worded to follow a colon. */
export function reasonOf(cause: unknown): string {
  return DENIALS[errnoOf(cause)] ?? FAILURES[errnoOf(cause)] ?? messageOf(cause);
}

export function onFile<T>(action: FileAction, path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw fileError(action, path, error);
  }
}

import { hasCode } from "../errors.ts";
import { LISTING_TRIES } from "../limits.ts";

/**
 * Everything that fanwise reads or writes goes through a `Store`. Objects are named by URL: an absolute
 * local path, or `s3://bucket/key` with the key as it is (nothing in a URL is escaped).
 *
 * Faults are `FanwiseError`s that name the URL: `OBJECT_NOT_FOUND`, `OBJECT_CHANGED`, `PRECONDITION_FAILED`,
 * `STORE_DENIED` (no permission, no such bucket, archived) and `STORE_FAILED` (anything else, after the
 * store's own retries).
 */
export interface Store {
  /** Resolves to `undefined` if there is no such object. A folder is not an object. */
  head(url: string): Promise<ObjectInfo | undefined>;

  /**
   * Streams an object, or a range of it, in chunks that the caller may keep. All chunks come from one
   * version. A range is clipped to the object, so it may be empty. Leaving the loop early frees everything.
   */
  read(url: string, options?: ReadOptions): AsyncIterable<Uint8Array>;

  /**
   * Writes a whole object atomically: a reader sees the old bytes or the new. A stream that throws leaves
   * nothing behind. Resolves to the new version.
   */
  put(url: string, body: Body, condition?: PutCondition): Promise<string>;

  /**
   * Every object under a folder, at any depth and in any order. A folder that is not there is empty.
   * A store that walks folders may leave out those that `skips`.
   */
  list(folder: string, skips?: Skips): AsyncIterable<ObjectInfo>;

  /**
   * Objects that are not there count as deleted. With a `version`, an object of any other is left, and the call fails
   * with `PRECONDITION_FAILED`. It may then fail so for one that is not there, too.
   */
  delete(urls: readonly string[], version?: string): Promise<void>;

  /** Deletes a folder with all its objects. */
  clear(folder: string): Promise<void>;

  /** Uploads an object that no `head`, `read` or `list` sees until some process publishes it. */
  stage(url: string, body: Body): Promise<Staged>;

  /** Makes a staged object visible, atomically. Publishing it again is harmless. */
  publish(staged: Staged): Promise<void>;

  /** Drops whatever is still staged under a folder, at any depth, with `tag` in its name. */
  discard(folder: string, tag: string): Promise<void>;
}

/** Whether nothing under this folder is wanted. */
export type Skips = (folder: string) => boolean;

export type Body = Uint8Array | AsyncIterable<Uint8Array>;

export interface ObjectInfo {
  readonly url: string;
  readonly size: number;
  /** Changes whenever the bytes do. On S3, the ETag. */
  readonly version: string;
  readonly modifiedMs: number;
  /** Set where even an empty object is known not to stand for a folder of its name. */
  readonly isFile?: true;
}

export interface ReadOptions {
  readonly start?: number;
  /** Excluded. */
  readonly end?: number;
  /** Fail with `OBJECT_CHANGED` unless the object has this version. */
  readonly version?: string;
  /** In a bucket that keeps old versions: the one to read, in place of the latest. */
  readonly versionId?: string;
}

/** Of several writers with the same condition one wins. The others get `PRECONDITION_FAILED`. */
export type PutCondition = { readonly ifAbsent: true } | { readonly ifVersion: string };

/** Survives JSON, so that a task can stage what the driver publishes. */
export interface Staged {
  readonly url: string;
  readonly size: number;
  /** Means something only to the store that made it. */
  readonly token: string;
}

/** Unless a version is asked for, it starts over if the object is replaced midway. */
export async function readAll(store: Store, url: string, options?: ReadOptions): Promise<Buffer> {
  for (let tries = 1; ; tries++) {
    const chunks: Uint8Array[] = [];
    try {
      for await (const chunk of store.read(url, options)) chunks.push(chunk);
      return chunks.length === 1 ? asBuffer(chunks[0]) : Buffer.concat(chunks);
    } catch (error) {
      const isPinned = options?.version !== undefined;
      if (isPinned || tries === LISTING_TRIES || !hasCode(error, "OBJECT_CHANGED")) throw error;
    }
  }
}

export async function listAll(store: Store, folder: string, skips?: Skips): Promise<ObjectInfo[]> {
  const objects: ObjectInfo[] = [];
  for await (const object of store.list(folder, skips)) objects.push(object);
  return objects;
}

/** The same memory, with `Buffer`'s methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

import { FanwiseError, hasCode } from "../errors.ts";
import type { Trigger, Upload } from "../runs/record.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Skips, Staged, Store } from "../store/store.ts";
import { checkFileStartsNothing } from "./watch.ts";

/** The store under a trigger's rules. `root` is the URL of the run's store. */
export function storeFor(trigger: Trigger | undefined, root: string, inner: Store): Store {
  return trigger?.watches ? new TriggeredStore(trigger, root, inner) : inner;
}

/**
 * Shows the uploaded object as its event has it, and writes nothing that would fire the trigger again.
 *
 * An object that is uploaded twice in a row starts two runs. If both read what lies there now, a job that appends
 * would add the second upload twice and the first never, and no error would say so.
 */
class TriggeredStore implements Store {
  readonly #trigger: Trigger;
  readonly #root: string;
  readonly #inner: Store;

  constructor(trigger: Trigger, root: string, inner: Store) {
    this.#trigger = trigger;
    this.#root = root;
    this.#inner = inner;
  }

  /** S3 is not asked about the upload, so every driver of the run plans alike, whatever has become of it. */
  async head(url: string): Promise<ObjectInfo | undefined> {
    const { upload } = this.#trigger;
    if (upload?.url !== url) return this.#inner.head(url);
    return { url, size: upload.size, version: upload.version, modifiedMs: upload.modifiedMs, isFile: true };
  }

  read(url: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    const { upload } = this.#trigger;
    // Another version was found by listing the folder, which shows it as it is now.
    return upload?.url === url && (options.version ?? upload.version) === upload.version
      ? this.#readUpload(upload, options)
      : this.#inner.read(url, options);
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    checkFileStartsNothing(this.#trigger, this.#root, url);
    return this.#inner.put(url, body, condition);
  }

  list(folder: string, skips?: Skips): AsyncIterable<ObjectInfo> {
    return this.#inner.list(folder, skips);
  }

  delete(urls: readonly string[], version?: string): Promise<void> {
    return this.#inner.delete(urls, version);
  }

  clear(folder: string): Promise<void> {
    return this.#inner.clear(folder);
  }

  stage(url: string, body: Body): Promise<Staged> {
    return this.#inner.stage(url, body);
  }

  publish(staged: Staged): Promise<void> {
    return this.#inner.publish(staged);
  }

  discard(folder: string, tag: string): Promise<void> {
    return this.#inner.discard(folder, tag);
  }

  async *#readUpload({ url, version, versionId }: Upload, options: ReadOptions): AsyncIterable<Uint8Array> {
    try {
      yield* this.#inner.read(url, { ...options, version, versionId });
    } catch (error) {
      if (!hasCode(error, "OBJECT_CHANGED", "OBJECT_NOT_FOUND")) throw error;
      const fate = error.code === "OBJECT_CHANGED" ? "replaced" : "deleted";
      const remedy =
        versionId === undefined
          ? "Give each upload a key of its own, or turn on the bucket's versioning."
          : "Keep the bucket's old versions for longer.";
      throw new FanwiseError(
        "INPUT_CHANGED",
        `${url} was ${fate} before this run had read it, so the upload that started the run is lost. ` +
          `A later upload has a run of its own. ${remedy}`,
        { cause: error },
      );
    }
  }
}

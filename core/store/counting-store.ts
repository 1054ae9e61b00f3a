import { S3_PAGE_KEYS_MAX, UPLOAD_PART_BYTES } from "../limits.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Skips, Staged, Store } from "./store.ts";

/**
 * Counts the requests that calls would make on S3, by price class, whichever store serves them. That is how
 * a local run knows its cost on AWS. Deletes are free, and retries are out of its sight.
 */
export class CountingStore implements Store {
  readonly requests: { get: number; put: number; list: number };
  readonly #inner: Store;

  constructor(inner: Store, requests = { get: 0, put: 0, list: 0 }) {
    this.requests = requests;
    this.#inner = inner;
  }

  head(url: string): Promise<ObjectInfo | undefined> {
    this.requests.get++;
    return this.#inner.head(url);
  }

  read(url: string, options?: ReadOptions): AsyncIterable<Uint8Array> {
    this.requests.get++;
    return this.#inner.read(url, options);
  }

  put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    this.requests.put++;
    return this.#inner.put(url, body instanceof Uint8Array ? body : this.#countingParts(body), condition);
  }

  async *list(folder: string, skips?: Skips): AsyncIterable<ObjectInfo> {
    this.requests.list++;
    let keys = 0;
    for await (const object of this.#inner.list(folder, skips)) {
      if (keys > 0 && keys % S3_PAGE_KEYS_MAX === 0) this.requests.list++;
      keys++;
      yield object;
    }
  }

  delete(urls: readonly string[], version?: string): Promise<void> {
    return this.#inner.delete(urls, version);
  }

  /** Counts the first page only: to learn of more would take a second listing. */
  clear(folder: string): Promise<void> {
    this.requests.list++;
    return this.#inner.clear(folder);
  }

  async stage(url: string, body: Body): Promise<Staged> {
    this.requests.put++;
    const staged = await this.#inner.stage(url, body);
    this.requests.put += partsFor(staged.size);
    return staged;
  }

  publish(staged: Staged): Promise<void> {
    this.requests.put++;
    return this.#inner.publish(staged);
  }

  discard(folder: string, tag: string): Promise<void> {
    this.requests.list++;
    return this.#inner.discard(folder, tag);
  }

  /** A stream that outgrows one part adds its parts, and the request that completes them. */
  async *#countingParts(body: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    let size = 0;
    for await (const chunk of body) {
      size += chunk.length;
      yield chunk;
    }
    if (size > UPLOAD_PART_BYTES) this.requests.put += partsFor(size) + 1;
  }
}

function partsFor(size: number): number {
  return Math.max(1, Math.ceil(size / UPLOAD_PART_BYTES));
}

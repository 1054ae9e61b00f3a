import { digest } from "../digest.ts";
import { FanwiseError } from "../errors.ts";
import { readAll, type Store } from "../store/store.ts";
import { joinUrl } from "../store/url.ts";
import type { Payload } from "./closure.ts";

/** Keeps the most recently used values, up to a total size. */
export class Cache<T> {
  private readonly entries = new Map<string, { value: T; bytes: number }>();
  private bytes = 0;

  get(key: string): T | undefined {
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry?.value;
  }

  /** The newest entry stays whatever its size: the task that is running needs it anyway. */
  set(key: string, value: T, bytes: number, bytesMax: number): void {
    if (this.entries.has(key)) return;
    this.bytes += bytes;
    for (const [oldKey, old] of this.entries) {
      if (this.bytes <= bytesMax) break;
      this.entries.delete(oldKey);
      this.bytes -= old.bytes;
    }
    this.entries.set(key, { value, bytes });
  }
}

/** Named by content, so it is safe to keep across tasks and runs. */
const fetched = new Cache<Buffer>();

/** Fetches what the driver stored for a run's tasks. */
export class Payloads {
  readonly cacheBytes: number;
  private readonly store: Store;
  private readonly folder: string;

  constructor(store: Store, folder: string, cacheBytes: number) {
    this.store = store;
    this.folder = folder;
    this.cacheBytes = cacheBytes;
  }

  /** For what other tasks will want too. */
  async cached(payload: Payload): Promise<Buffer> {
    if ("inline" in payload) return this.fetch(payload);
    const bytes = fetched.get(payload.digest) ?? (await this.fetch(payload));
    fetched.set(payload.digest, bytes, bytes.length, this.cacheBytes);
    return bytes;
  }

  async fetch(payload: Payload): Promise<Buffer> {
    if ("inline" in payload) return Buffer.from(payload.inline, "base64");
    const url = joinUrl(this.folder, payload.digest);
    const bytes = await readAll(this.store, url);
    if (digest(bytes) === payload.digest) return bytes;
    throw new FanwiseError(
      "CORRUPT_DATA",
      `${url} is not what the driver stored. Check what else writes there.`,
    );
  }
}

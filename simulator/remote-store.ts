import { S3_PAGE_KEYS_MAX, UPLOAD_PART_BYTES } from "../core/limits.ts";
import {
  type Body,
  listAll,
  type ObjectInfo,
  type PutCondition,
  type ReadOptions,
  type Staged,
  type Store,
} from "../core/store/store.ts";
import { joinUrl } from "../core/store/url.ts";
import type { Caller } from "./caller.ts";
import { contentOf, type MemoryStore, sizeOf } from "./memory-store.ts";

/**
 * The objects as one caller sees them: through the requests that the real S3 store would make. wire.ts runs that very
 * store, which needs real bytes and cannot be timed by size. This model of it serves terabytes that are only imagined.
 */
export class RemoteStore implements Store {
  private readonly objects: MemoryStore;
  private readonly caller: Caller;

  constructor(objects: MemoryStore, caller: Caller) {
    this.objects = objects;
    this.caller = caller;
  }

  async head(url: string): Promise<ObjectInfo | undefined> {
    await (this.caller.look?.(url) ?? this.caller.request("get", url));
    return this.objects.head(url);
  }

  async *read(url: string, options: ReadOptions = {}): AsyncGenerator<Uint8Array> {
    const end = Math.min(options.end ?? Infinity, sizeOf(this.objects.contentAt(url) ?? 0));
    await this.caller.request("get", url, Math.max(0, end - (options.start ?? 0)));
    yield* this.objects.read(url, options);
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    const content = await contentOf(body);
    const isInParts = !(body instanceof Uint8Array) && content.length > UPLOAD_PART_BYTES;
    if (isInParts) await this.upload(url, content.length);
    await this.caller.request("put", url, isInParts ? 0 : content.length);
    const version = this.objects.set(url, content, condition);
    this.caller.wrote(url);
    return version;
  }

  async *list(folder: string): AsyncGenerator<ObjectInfo> {
    let keys = 0;
    await this.caller.request("list", joinUrl(folder, ""));
    for await (const object of this.objects.list(folder)) {
      if (keys > 0 && keys % S3_PAGE_KEYS_MAX === 0) await this.caller.request("list", object.url);
      keys++;
      yield object;
    }
  }

  async delete(urls: readonly string[], version?: string): Promise<void> {
    for (let at = 0; at < urls.length; at += S3_PAGE_KEYS_MAX) {
      await this.caller.request("delete", urls[at]);
      await this.objects.delete(urls.slice(at, at + S3_PAGE_KEYS_MAX), version);
    }
  }

  async clear(folder: string): Promise<void> {
    await this.delete((await listAll(this, folder)).map(({ url }) => url));
  }

  async stage(url: string, body: Body): Promise<Staged> {
    const content = await contentOf(body);
    await this.upload(url, content.length);
    const staged = this.objects.setAside(url, content);
    this.caller.wrote(url);
    return staged;
  }

  async publish(staged: Staged): Promise<void> {
    await this.caller.request("put", staged.url);
    await this.objects.publish(staged);
    this.caller.wrote(staged.url);
  }

  async discard(folder: string, tag: string): Promise<void> {
    await this.caller.request("list", joinUrl(folder, ""));
    await this.objects.discard(folder, tag);
  }

  /** Opens a multipart upload and sends its parts. */
  private async upload(url: string, bytes: number): Promise<void> {
    await this.caller.request("put", url);
    await Promise.all(partsOf(bytes).map((part) => this.caller.request("put", url, part)));
  }
}

export function partsOf(bytes: number): number[] {
  const length = Math.max(1, Math.ceil(bytes / UPLOAD_PART_BYTES));
  return Array.from({ length }, (_, at) => Math.min(UPLOAD_PART_BYTES, bytes - at * UPLOAD_PART_BYTES));
}

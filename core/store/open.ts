import { FileStore } from "./file-store.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Skips, Staged, Store } from "./store.ts";
import { isS3 } from "./url.ts";

/** A store for every kind of URL. Keep it for the life of the process, so that it reuses its connections. */
export function openStore(): Store {
  return new RoutingStore();
}

class RoutingStore implements Store {
  readonly #files = new FileStore();
  #s3: Promise<Store> | undefined;

  async head(url: string): Promise<ObjectInfo | undefined> {
    return (await this.#storeFor(url)).head(url);
  }

  read(url: string, options?: ReadOptions): AsyncIterable<Uint8Array> {
    return this.#iterate(url, (store) => store.read(url, options));
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    return (await this.#storeFor(url)).put(url, body, condition);
  }

  list(folder: string, skips?: Skips): AsyncIterable<ObjectInfo> {
    return this.#iterate(folder, (store) => store.list(folder, skips));
  }

  async delete(urls: readonly string[], version?: string): Promise<void> {
    await this.#files.delete(
      urls.filter((url) => !isS3(url)),
      version,
    );
    const remote = urls.filter(isS3);
    if (remote.length > 0) await (await this.#storeFor(remote[0])).delete(remote, version);
  }

  async clear(folder: string): Promise<void> {
    return (await this.#storeFor(folder)).clear(folder);
  }

  async stage(url: string, body: Body): Promise<Staged> {
    return (await this.#storeFor(url)).stage(url, body);
  }

  async publish(staged: Staged): Promise<void> {
    return (await this.#storeFor(staged.url)).publish(staged);
  }

  async discard(folder: string, tag: string): Promise<void> {
    return (await this.#storeFor(folder)).discard(folder, tag);
  }

  #storeFor(url: string): Store | Promise<Store> {
    if (!isS3(url)) return this.#files;
    // The AWS SDK takes longer to load than a small local job takes to run.
    return (this.#s3 ??= import("./s3-store.ts").then(({ S3Store }) => new S3Store()));
  }

  #iterate<T>(url: string, open: (store: Store) => AsyncIterable<T>): AsyncIterable<T> {
    const store = this.#storeFor(url);
    if (!(store instanceof Promise)) return open(store);
    return (async function* () {
      yield* open(await store);
    })();
  }
}

import { FILE_NAME_BYTES_MAX, S3_KEY_BYTES_MAX } from "../limits.ts";
import { preconditionFailed } from "./faults.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Skips, Staged, Store } from "./store.ts";
import { isS3, joinUrl, splitS3 } from "./url.ts";

type Versioned = Pick<ObjectInfo, "url" | "version">;

/** The version of a stand-in starts with this, and says where it lies. So a pinned read needs no look-up. */
const MARK = "rehearsed:";

/**
 * Lets a job write, and read back what it wrote, while nothing real changes. Each write goes to a stand-in under
 * `folder`, which reads then find in place of the real object. A real object that is deleted is only hidden, and
 * only from this process.
 */
export class RehearsalStore implements Store {
  readonly #inner: Store;
  readonly #folder: string;
  readonly #open: readonly string[];
  readonly #hidden = new Set<string>();

  /** What lies in the `open` folders is written as usual. */
  constructor(inner: Store, folder: string, open: readonly string[] = []) {
    this.#inner = inner;
    this.#folder = folder;
    this.#open = open.map((each) => joinUrl(each, ""));
  }

  async head(url: string): Promise<ObjectInfo | undefined> {
    if (this.#isOpen(url)) return this.#inner.head(url);
    const [own, real] = await Promise.all([this.#headOwn(url), this.#inner.head(url)]);
    return own ?? (this.#hidden.has(url) ? undefined : real);
  }

  async *read(url: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    if (this.#isOpen(url)) return yield* this.#inner.read(url, options);
    const version = options.version ?? (await this.#headOwn(url))?.version;
    const own = version === undefined ? undefined : standInOf(version);
    if (own) yield* this.#inner.read(own.url, { ...options, version: options.version && own.version });
    else if (this.#hidden.has(url)) yield* this.#inner.read(this.#standIn(url), options);
    else yield* this.#inner.read(url, options);
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    if (this.#isOpen(url)) return this.#inner.put(url, body, condition);
    const standIn = this.#standIn(url);
    const version = await this.#inner.put(
      standIn,
      body,
      condition && (await this.#onStandIn(url, condition)),
    );
    return marked({ url: standIn, version });
  }

  async *list(folder: string, skips?: Skips): AsyncIterable<ObjectInfo> {
    if (this.#isOpen(folder)) return yield* this.#inner.list(folder, skips);
    const own = new Set<string>();
    const standIn = this.#standIn(folder);
    for await (const object of canExist(standIn) ? this.#inner.list(standIn) : []) {
      const shown = this.#shown(object);
      own.add(shown.url);
      yield shown;
    }
    for await (const object of this.#inner.list(folder, skips))
      if (!own.has(object.url) && !this.#hidden.has(object.url)) yield object;
  }

  async delete(urls: readonly string[], ifVersion?: string): Promise<void> {
    if (ifVersion !== undefined) for (const url of urls) await this.#onStandIn(url, { ifVersion });
    for (const url of urls) if (!this.#isOpen(url)) this.#hidden.add(url);
    return this.#inner.delete(urls.map((url) => this.#target(url)));
  }

  async clear(folder: string): Promise<void> {
    if (!this.#isOpen(folder)) for await (const { url } of this.#inner.list(folder)) this.#hidden.add(url);
    await this.#inner.clear(this.#target(folder));
  }

  async stage(url: string, body: Body): Promise<Staged> {
    return { ...(await this.#inner.stage(this.#target(url), body)), url };
  }

  publish(staged: Staged): Promise<void> {
    return this.#inner.publish({ ...staged, url: this.#target(staged.url) });
  }

  discard(folder: string, tag: string): Promise<void> {
    return this.#inner.discard(this.#target(folder), tag);
  }

  /** The condition that the stand-in must meet, if the object as it is shown meets this one. */
  async #onStandIn(url: string, condition: PutCondition): Promise<PutCondition> {
    const now = (await this.head(url))?.version;
    if (now !== ("ifVersion" in condition ? condition.ifVersion : undefined))
      throw preconditionFailed(url, condition);
    const own = now === undefined ? undefined : standInOf(now);
    return own ? { ifVersion: own.version } : { ifAbsent: true };
  }

  async #headOwn(url: string): Promise<ObjectInfo | undefined> {
    const standIn = this.#standIn(url);
    const object = canExist(standIn) ? await this.#inner.head(standIn) : undefined;
    return object && this.#shown(object);
  }

  #isOpen(url: string): boolean {
    const path = joinUrl(url, "");
    return this.#open.some((folder) => path.startsWith(folder)) && !path.includes("/../");
  }

  #target(url: string): string {
    return this.#isOpen(url) ? url : this.#standIn(url);
  }

  /** A key may have `..` for a name, which on a disk would lead out of the folder. */
  #standIn(url: string): string {
    const names = url.replace(/^s3:\/\/|^\//, "").replace(/\/$/, "");
    const safe = names === "" ? [] : names.split("/").map((name) => name.replace(/^(?=\.{0,2}$|%)/, "%"));
    return joinUrl(this.#folder, isS3(url) ? "s3" : "disk", ...safe);
  }

  #shown(object: ObjectInfo): ObjectInfo {
    const [kind, ...names] = object.url.slice(this.#folder.length + 1).split("/");
    const url = (kind === "s3" ? "s3://" : "/") + names.map((name) => name.replace(/^%/, "")).join("/");
    return { ...object, url, version: marked(object) };
  }
}

export function isRehearsed({ version }: Pick<Versioned, "version">): boolean {
  return version.startsWith(MARK);
}

/** Where the bytes of a listed object lie, for a reader that passes the store by. */
export function placeOf({ url, version }: Versioned): string {
  return standInOf(version)?.url ?? url;
}

function marked({ url, version }: Versioned): string {
  return MARK + JSON.stringify({ url, version });
}

function standInOf(version: string): Versioned | undefined {
  return isRehearsed({ version }) ? (JSON.parse(version.slice(MARK.length)) as Versioned) : undefined;
}

/** A real object's name may be too long for a stand-in, and a store fails when it is asked for one. */
function canExist(url: string): boolean {
  if (isS3(url)) return Buffer.byteLength(splitS3(url).key) < S3_KEY_BYTES_MAX;
  return url.split("/").every((name) => Buffer.byteLength(name) <= FILE_NAME_BYTES_MAX);
}

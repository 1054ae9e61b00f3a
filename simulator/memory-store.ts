import { objectChanged, objectNotFound, preconditionFailed, stagedNotFound } from "../core/store/faults.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Staged, Store } from "../core/store/store.ts";
import { joinUrl, nameOf } from "../core/store/url.ts";

const EPOCH_MS = Date.UTC(2026, 0, 1);
const FILLER = `${"x".repeat(99)}\n`;

/** A number stands for that many bytes which nobody keeps. They read as lines of filler. */
export type Content = Buffer | number;

interface Stored {
  readonly content: Content;
  readonly version: string;
}

/** Objects in memory. Its calls take no time. */
export class MemoryStore implements Store {
  private readonly objects = new Map<string, Stored>();
  private readonly staged = new Map<string, Stored & { readonly url: string }>();
  /** Folders whose files are made up when they are asked for, so that a million of them take no memory. */
  private readonly imagined = new Map<string, { readonly count: number; readonly size: number }>();
  /** The objects under each of the first few levels of folders, so that a listing does not go through all. */
  private readonly folders = new Map<string, Set<string>>();
  private writes = 0;
  /** Is told of each object that has come, changed or gone. */
  onChange: ((url: string) => void) | undefined;

  async head(url: string): Promise<ObjectInfo | undefined> {
    const stored = this.find(url);
    return stored && infoOf(url, stored);
  }

  async *read(url: string, { start = 0, end = Infinity, version }: ReadOptions = {}): AsyncGenerator<Buffer> {
    const stored = this.find(url);
    if (stored === undefined) throw objectNotFound(url);
    if (version !== undefined && version !== stored.version) throw objectChanged(url);
    const { content } = stored;
    const [from, to] = [Math.max(0, start), Math.min(end, sizeOf(content))];
    if (from >= to) return;
    yield typeof content === "number"
      ? Buffer.alloc(to - from, FILLER)
      : Buffer.from(content.subarray(from, to));
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    return this.set(url, await contentOf(body), condition);
  }

  set(url: string, content: Content, condition?: PutCondition): string {
    if (condition && this.find(url)?.version !== ("ifVersion" in condition ? condition.ifVersion : undefined))
      throw preconditionFailed(url, condition);
    const version = versionOf(++this.writes);
    this.keep(url, { content, version });
    return version;
  }

  /** In the order of writing. That of names would depend on the random ones of attempts. */
  async *list(folder: string): AsyncGenerator<ObjectInfo> {
    yield* this.under(folder).map((url) => infoOf(url, this.objects.get(url) as Stored));
    for (const [own, { count, size }] of this.imagined) {
      for (let at = 0; own.startsWith(joinUrl(folder, "")) && at < count; at++) {
        const url = [own, "file-", String(at).padStart(9, "0"), ".txt"].join("");
        yield infoOf(url, { content: size, version: versionOf(at) });
      }
    }
  }

  async delete(urls: readonly string[], ifVersion?: string): Promise<void> {
    for (const url of urls) {
      if (ifVersion && this.find(url)?.version !== ifVersion) throw preconditionFailed(url, { ifVersion });
      this.objects.delete(url);
      for (const folder of indexedFolders(url)) this.folders.get(folder)?.delete(url);
      this.onChange?.(url);
    }
  }

  clear(folder: string): Promise<void> {
    return this.delete(this.under(folder));
  }

  async stage(url: string, body: Body): Promise<Staged> {
    return this.setAside(url, await contentOf(body));
  }

  setAside(url: string, content: Content): Staged {
    const version = versionOf(++this.writes);
    this.staged.set(version, { url, content, version });
    return { url, size: sizeOf(content), token: version };
  }

  async publish({ url, token }: Staged): Promise<void> {
    const staged = this.staged.get(token);
    if (staged) this.keep(url, staged);
    else if (this.find(url)?.version !== token) throw stagedNotFound(url);
    this.staged.delete(token);
  }

  async discard(folder: string, tag: string): Promise<void> {
    for (const [token, { url }] of this.staged)
      if (url.startsWith(joinUrl(folder, "")) && nameOf(url).includes(tag)) this.staged.delete(token);
  }

  /** Gives a folder `count` text files of `size` bytes each, for modelled tasks. */
  imagine(folder: string, count: number, size: number): void {
    this.imagined.set(joinUrl(folder, ""), { count, size });
  }

  /** Flips a bit, at this share of the way through. The version stays. */
  damage(url: string, share: number): void {
    const content = this.objects.get(url)?.content;
    if (typeof content === "object") content[Math.floor(share * content.length)] ^= 1;
  }

  contentAt(url: string): Content | undefined {
    return this.find(url)?.content;
  }

  under(folder: string): string[] {
    const start = joinUrl(folder, "");
    const urls = this.folders.get(indexedFolders(start).at(-1) as string) ?? [];
    return [...urls].filter((url) => url.startsWith(start));
  }

  private keep(url: string, stored: Stored): void {
    this.objects.set(url, stored);
    for (const folder of indexedFolders(url))
      this.folders.set(folder, (this.folders.get(folder) ?? new Set<string>()).add(url));
    this.onChange?.(url);
  }

  private find(url: string): Stored | undefined {
    const stored = this.objects.get(url);
    if (stored || this.imagined.size === 0) return stored;
    const [, folder, digits] = /^(.*\/)file-(\d{9})\.txt$/.exec(url) ?? [];
    const files = this.imagined.get(folder);
    return files && Number(digits) < files.count
      ? { content: files.size, version: versionOf(Number(digits)) }
      : undefined;
  }
}

export async function contentOf(body: Body): Promise<Buffer> {
  if (body instanceof Uint8Array) return Buffer.from(body);
  const chunks: Uint8Array[] = [];
  for await (const chunk of body) chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks);
}

export function sizeOf(content: Content): number {
  return typeof content === "number" ? content : content.length;
}

/** The bucket, and three levels of folders. */
function indexedFolders(url: string): string[] {
  const folders: string[] = [];
  for (let end = "s3:/".length; folders.length < 4 && (end = url.indexOf("/", end + 1)) > 0;)
    folders.push(url.slice(0, end));
  return folders;
}

function infoOf(url: string, { content, version }: Stored): ObjectInfo {
  return { url, size: sizeOf(content), version, modifiedMs: EPOCH_MS };
}

/** As long as an ETag, and as much a string of its own. */
function versionOf(number: number): string {
  return ['"', number.toString(16).padStart(32, "0"), '"'].join("");
}

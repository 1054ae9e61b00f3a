/**
 * The samples and footers that planning reads. A resumed run plans its finished actions again, perhaps after the job
 * has overwritten their input. So these bytes are held, and journalled only once they are about to be needed.
 */
import { digest } from "../../core/digest.ts";
import { JOURNAL_READ_BYTES_MAX } from "../../core/limits.ts";
import { asBuffer, type ReadOptions, type Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";
import type { Entry } from "./entries.ts";
import type { Past } from "./past.ts";

interface Held {
  readonly url: string;
  readonly chunks: Buffer[];
  bytes: number;
  isWhole: boolean;
}

export class Reads {
  private readonly past: Past;
  private readonly add: (entry: Entry) => void;
  private readonly held = new Map<string, Held>();
  private room = JOURNAL_READ_BYTES_MAX;

  constructor(past: Past, add: Reads["add"]) {
    this.past = past;
    this.add = add;
  }

  /** The same store, but for reads that pin a version. */
  through(store: Store): Store {
    const read: Store["read"] = (url, options) =>
      options?.version === undefined ? store.read(url, options) : this.read(store, url, options);
    return new Proxy(store, {
      get: (_, name: keyof Store) => (name === "read" ? read : store[name].bind(store)),
    });
  }

  /** Journals what was read from a folder, or from anywhere. */
  keep(folder?: string): void {
    for (const [id, { url, chunks, isWhole }] of this.held) {
      if (folder !== undefined && !url.startsWith(joinUrl(folder, ""))) continue;
      this.add({ kind: "read", id, chunks: chunks.map((chunk) => chunk.toString("base64")), isWhole });
      this.held.delete(id);
    }
  }

  private async *read(store: Store, url: string, options: ReadOptions): AsyncGenerator<Uint8Array> {
    const id = digest(JSON.stringify([url, options.version, options.start, options.end]));
    const known = this.past.reads.get(id);
    const held: Held = { url, chunks: [], bytes: 0, isWhole: false };
    for (const text of known?.chunks ?? []) {
      const chunk = Buffer.from(text, "base64");
      held.chunks.push(chunk);
      held.bytes += chunk.length;
      yield Buffer.from(chunk);
    }
    if (known?.isWhole) return;
    let fits = true;
    for await (const chunk of store.read(url, { ...options, start: (options.start ?? 0) + held.bytes })) {
      fits &&= chunk.length <= this.room;
      if (fits) {
        // A copy, as the caller may change its own.
        held.chunks.push(Buffer.from(asBuffer(chunk)));
        held.bytes += chunk.length;
        this.room -= chunk.length;
        if (held.bytes >= (this.held.get(id)?.bytes ?? 0)) this.held.set(id, held);
      }
      yield chunk;
    }
    held.isWhole = fits;
  }
}

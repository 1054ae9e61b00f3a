import type { Payload } from "../../core/code/closure.ts";
import { mapConcurrently } from "../../core/concurrently.ts";
import { digest } from "../../core/digest.ts";
import { FanwiseError } from "../../core/errors.ts";
import {
  MAP_SIZE_MAX,
  MIB,
  PAYLOAD_BYTES_MAX,
  PAYLOAD_INLINE_BYTES_MAX,
  STORE_REQUESTS_AT_ONCE,
} from "../../core/limits.ts";
import type { Store } from "../../core/store/store.ts";
import { joinUrl } from "../../core/store/url.ts";

export function payloadTooLarge(
  what: string,
  remedy = "Read it as a dataset, and join the two.",
): FanwiseError {
  return new FanwiseError(
    "CANNOT_CAPTURE",
    `${what} is over the limit of ${PAYLOAD_BYTES_MAX / MIB} MiB, or of ${MAP_SIZE_MAX.toLocaleString("en-US")} ` +
      `objects in one value. ${remedy}`,
  );
}

/** Gets bytes to a run's tasks: small ones in the message, large ones through the store, once each. */
export class PayloadStore {
  readonly folder: string;
  private readonly store: Store;
  private readonly named = new Set<string>();
  private readonly waiting = new Map<string, Buffer>();
  private readonly signals = new Set<Promise<unknown>>();
  private flushed: Promise<unknown> = Promise.resolve();

  constructor(store: Store, folder: string) {
    this.store = store;
    this.folder = folder;
  }

  get isUsed(): boolean {
    return this.named.size > 0;
  }

  /** Keeps `bytes`, which must not change, until the next `flush`. `what` names them in an error. */
  add(bytes: Buffer, what: () => string, inlineBytesMax = PAYLOAD_INLINE_BYTES_MAX): Payload {
    if (bytes.length <= inlineBytesMax) return { inline: bytes.toString("base64") };
    if (bytes.length > PAYLOAD_BYTES_MAX) throw payloadTooLarge(what());
    const name = digest(bytes);
    if (!this.named.has(name)) this.waiting.set(name, bytes);
    this.named.add(name);
    return { digest: name, bytes: bytes.length };
  }

  /** Resolves once all that was added is in the store. */
  async flush(): Promise<void> {
    if (this.waiting.size === 0) return;
    const upload = (): Promise<unknown> =>
      mapConcurrently([...this.waiting], STORE_REQUESTS_AT_ONCE, async ([name, bytes]) => {
        await this.store.put(joinUrl(this.folder, name), bytes);
        this.waiting.delete(name);
      });
    await (this.flushed = this.flushed.then(upload, upload));
  }

  /** Makes an empty object in the folder. Nothing depends on its arrival. */
  signal(url: string): void {
    this.named.add(url);
    const sent = this.store.put(url, new Uint8Array()).catch(() => undefined);
    this.signals.add(sent);
    void sent.then(() => this.signals.delete(sent));
  }

  /** Resolves once no upload is under way. */
  async idle(): Promise<void> {
    await Promise.allSettled([this.flushed, ...this.signals]);
  }
}

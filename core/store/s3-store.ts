import { DeleteObjectCommand, DeleteObjectsCommand } from "@aws-sdk/client-s3";
import { mapConcurrently } from "../concurrently.ts";
import { S3_PAGE_KEYS_MAX, STORE_REQUESTS_AT_ONCE } from "../limits.ts";
import { preconditionFailed } from "./faults.ts";
import { replyStatusOf } from "./s3-errors.ts";
import { S3Link, type S3Options } from "./s3-link.ts";
import { objectPages, openUploads } from "./s3-list.ts";
import { cutIntoParts } from "./s3-parts.ts";
import { headObject, isFolderMarker, readObject } from "./s3-read.ts";
import { abortUpload, completeUpload, putWhole, Upload, type UploadedParts } from "./s3-write.ts";
import type { Body, ObjectInfo, PutCondition, ReadOptions, Staged, Store } from "./store.ts";
import { nameOf, splitS3 } from "./url.ts";

/** Objects in S3, or in whatever `AWS_ENDPOINT_URL` names. A staged object is an open multipart upload. */
export class S3Store implements Store {
  readonly #link: S3Link;

  constructor(options: S3Options = {}) {
    this.#link = new S3Link(options);
  }

  async head(url: string): Promise<ObjectInfo | undefined> {
    return (await headObject(this.#link, url))?.info;
  }

  read(url: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    return readObject(this.#link, url, options);
  }

  async put(url: string, body: Body, condition?: PutCondition): Promise<string> {
    if (body instanceof Uint8Array) return putWhole(this.#link, url, body, condition);
    const upload = new Upload(this.#link, url);
    try {
      for await (const { bytes, only } of cutIntoParts(body)) {
        if (only) return await putWhole(this.#link, url, bytes, condition);
        await upload.add(bytes);
      }
      return await completeUpload(this.#link, url, await upload.finish(), condition);
    } catch (error) {
      await upload.abandon();
      throw error;
    }
  }

  async *list(folder: string): AsyncIterable<ObjectInfo> {
    for await (const page of objectPages(this.#link, folder)) {
      yield* page.filter(({ url, size }) => !isFolderMarker(url, size));
    }
  }

  async delete(urls: readonly string[], version?: string): Promise<void> {
    if (version !== undefined) {
      for (const url of urls) await this.#deleteOne(url, version);
      return;
    }
    const keysByBucket = new Map<string, string[]>();
    for (const { bucket, key } of urls.map(splitS3)) {
      if (!keysByBucket.has(bucket)) keysByBucket.set(bucket, []);
      if (key !== "") keysByBucket.get(bucket)?.push(key);
    }
    for (const [bucket, keys] of keysByBucket) {
      for (const batch of batchesOf(keys, S3_PAGE_KEYS_MAX)) {
        // A request of its own gives each key that is left its retries, and an error that names it.
        const left = batch.length === 1 ? batch : await this.#deleteBatch(bucket, batch);
        await mapConcurrently(left, STORE_REQUESTS_AT_ONCE, (key) =>
          this.#deleteOne(`s3://${bucket}/${key}`),
        );
      }
    }
  }

  async clear(folder: string): Promise<void> {
    for await (const page of objectPages(this.#link, folder)) await this.delete(page.map(({ url }) => url));
  }

  async stage(url: string, body: Body): Promise<Staged> {
    const upload = new Upload(this.#link, url);
    try {
      let size = 0;
      for await (const { bytes } of cutIntoParts(body)) {
        await upload.add(bytes);
        size += bytes.length;
      }
      return { url, size, token: JSON.stringify(await upload.finish()) };
    } catch (error) {
      await upload.abandon();
      throw error;
    }
  }

  async publish({ url, token }: Staged): Promise<void> {
    await completeUpload(this.#link, url, JSON.parse(token) as UploadedParts);
  }

  async discard(folder: string, tag: string): Promise<void> {
    const tagged = (await openUploads(this.#link, folder)).filter(({ url }) => nameOf(url).includes(tag));
    await mapConcurrently(tagged, STORE_REQUESTS_AT_ONCE, ({ url, id }) => abortUpload(this.#link, url, id));
  }

  /** Resolves to the keys that it did not delete. */
  async #deleteBatch(bucket: string, keys: string[]): Promise<string[]> {
    const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
    try {
      const reply = await this.#link.send("delete", `s3://${bucket}/${keys[0]}`, (s3, { Bucket }) =>
        s3.send(new DeleteObjectsCommand({ Bucket, Delete })),
      );
      return (reply.Errors ?? []).flatMap(({ Key }) => Key ?? keys);
    } catch (error) {
      // Some stores refuse the checksum that this request always carries, and XML cannot carry every key.
      if ([400, 405, 501].includes(replyStatusOf(error) ?? 0)) return keys;
      throw error;
    }
  }

  async #deleteOne(url: string, IfMatch?: string): Promise<void> {
    try {
      await this.#link.send("delete", url, (s3, at) => s3.send(new DeleteObjectCommand({ ...at, IfMatch })));
    } catch (error) {
      // Not every store has conditional deletes.
      if (IfMatch && [400, 501].includes(replyStatusOf(error) ?? 0)) return this.#deleteOne(url);
      if (IfMatch && replyStatusOf(error) === 412) throw preconditionFailed(url, { ifVersion: IfMatch });
      if (replyStatusOf(error) !== 404) throw error;
    }
  }
}

function* batchesOf<T>(items: readonly T[], size: number): Iterable<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** What S3 does with each command of the SDK that the store sends. It takes no time, and never fails by chance. */
import type * as sdk from "@aws-sdk/client-s3";
import { hasCode } from "../core/errors.ts";
import { type PutCondition, readAll } from "../core/store/store.ts";
import type { MemoryStore } from "./memory-store.ts";

type Metadata = Record<string, string> | undefined;
type Place = { readonly Bucket?: string; readonly Key?: string; readonly Prefix?: string };
type Conditions = Pick<sdk.PutObjectRequest, "IfMatch" | "IfNoneMatch">;

interface Upload {
  readonly url: string;
  readonly metadata: Metadata;
  readonly parts: Uint8Array[];
}

/** Short, so that a listing of a few files is no snapshot either. */
const PAGE_KEYS = 8;

export function urlOf({ Bucket, Key, Prefix }: Place): string {
  return `s3://${Bucket}/${Key ?? Prefix ?? ""}`;
}

/** As the SDK throws it. */
export function httpError(httpStatusCode: number, name: string): Error {
  return Object.assign(new Error(`Simulated ${name}`), { name, $metadata: { httpStatusCode } });
}

/** Each method has the name of its command. */
export class S3Api {
  readonly #objects: MemoryStore;
  /** By version. */
  readonly #metadata = new Map<string, Metadata>();
  readonly #uploads = new Map<string, Upload>();
  #uploadsBegun = 0;

  constructor(objects: MemoryStore) {
    this.#objects = objects;
  }

  async HeadObject(input: Place): Promise<sdk.HeadObjectOutput & { ContentLength: number }> {
    const info = await this.#objects.head(urlOf(input));
    if (!info) throw httpError(404, "NotFound");
    return {
      ContentLength: info.size,
      ETag: info.version,
      LastModified: new Date(info.modifiedMs),
      Metadata: this.#metadata.get(info.version),
    };
  }

  /** The body is for the wire to stream. */
  async GetObject(input: sdk.GetObjectRequest): Promise<sdk.GetObjectOutput & { bytes: Buffer }> {
    const { ContentLength: size, ETag } = await this.HeadObject(input);
    if (input.IfMatch !== undefined && input.IfMatch !== ETag) throw httpError(412, "PreconditionFailed");
    const [start = 0, last = Infinity] = input.Range?.match(/\d+/g)?.map(Number) ?? [];
    if (input.Range && start >= size) throw httpError(416, "InvalidRange");
    const bytes = await readAll(this.#objects, urlOf(input), { start, end: last + 1 });
    const ContentRange = input.Range && `bytes ${start}-${start + bytes.length - 1}/${size}`;
    return { ETag, ContentLength: bytes.length, ContentRange, bytes };
  }

  PutObject(input: sdk.PutObjectRequest): sdk.PutObjectOutput {
    return this.#write(urlOf(input), [input.Body as unknown as Uint8Array], input.Metadata, input);
  }

  /** A token holds the keys that were left when the listing began. */
  async ListObjectsV2(input: sdk.ListObjectsV2Request): Promise<sdk.ListObjectsV2Output> {
    const { ContinuationToken: token } = input;
    const urls = token ? (JSON.parse(token) as string[]) : this.#objects.under(urlOf(input));
    const infos = await Promise.all(urls.splice(0, PAGE_KEYS).map((url) => this.#objects.head(url)));
    return {
      IsTruncated: urls.length > 0,
      NextContinuationToken: urls.length > 0 ? JSON.stringify(urls) : undefined,
      Contents: infos
        .filter((info) => info !== undefined)
        .map(({ url, size, version, modifiedMs }) => ({
          Key: keyOf(url),
          Size: size,
          ETag: version,
          LastModified: new Date(modifiedMs),
        })),
    };
  }

  async DeleteObject(input: sdk.DeleteObjectRequest): Promise<void> {
    if (input.IfMatch !== undefined) await this.GetObject(input);
    return this.#objects.delete([urlOf(input)]);
  }

  DeleteObjects({ Bucket, Delete }: sdk.DeleteObjectsRequest): Promise<void> {
    return this.#objects.delete((Delete?.Objects ?? []).map(({ Key }) => urlOf({ Bucket, Key })));
  }

  CreateMultipartUpload(input: sdk.CreateMultipartUploadRequest): sdk.CreateMultipartUploadOutput {
    const UploadId = String(++this.#uploadsBegun);
    this.#uploads.set(UploadId, { url: urlOf(input), metadata: input.Metadata, parts: [] });
    return { UploadId };
  }

  UploadPart({ UploadId, PartNumber = 1, Body }: sdk.UploadPartRequest): sdk.UploadPartOutput {
    this.#upload(UploadId).parts[PartNumber - 1] = Buffer.from(Body as unknown as Uint8Array);
    return { ETag: `"${PartNumber}"` };
  }

  CompleteMultipartUpload(input: sdk.CompleteMultipartUploadRequest): sdk.CompleteMultipartUploadOutput {
    const { url, parts, metadata } = this.#upload(input.UploadId);
    const reply = this.#write(url, parts, metadata, input);
    this.AbortMultipartUpload(input);
    return reply;
  }

  AbortMultipartUpload({ UploadId = "" }: sdk.AbortMultipartUploadRequest): void {
    this.#upload(UploadId);
    this.#uploads.delete(UploadId);
  }

  ListMultipartUploads(input: Place): sdk.ListMultipartUploadsOutput {
    const open = [...this.#uploads].filter(([, { url }]) => url.startsWith(urlOf(input)));
    return { Uploads: open.map(([UploadId, { url }]) => ({ UploadId, Key: keyOf(url) })) };
  }

  #upload(id = ""): Upload {
    const upload = this.#uploads.get(id);
    if (!upload) throw httpError(404, "NoSuchUpload");
    return upload;
  }

  #write(url: string, parts: Uint8Array[], metadata: Metadata, conditions: Conditions): { ETag: string } {
    try {
      const ETag = this.#objects.set(url, Buffer.concat(parts), conditionOf(conditions));
      this.#metadata.set(ETag, metadata);
      return { ETag };
    } catch (error) {
      if (!hasCode(error, "PRECONDITION_FAILED")) throw error;
      throw this.#objects.contentAt(url) ? httpError(412, "PreconditionFailed") : httpError(404, "NoSuchKey");
    }
  }
}

function conditionOf({ IfMatch, IfNoneMatch }: Conditions): PutCondition | undefined {
  if (IfMatch !== undefined) return { ifVersion: IfMatch };
  return IfNoneMatch === undefined ? undefined : { ifAbsent: true };
}

function keyOf(url: string): string {
  return url.slice(url.indexOf("/", "s3://".length) + 1);
}

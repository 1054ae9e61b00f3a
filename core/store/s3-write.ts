import { randomUUID } from "node:crypto";
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { FanwiseError } from "../errors.ts";
import { MIB, S3_PARTS_MAX, UPLOAD_PART_BYTES, UPLOAD_PARTS_AT_ONCE } from "../limits.ts";
import { preconditionFailed, stagedNotFound } from "./faults.ts";
import { replyStatusOf } from "./s3-errors.ts";
import type { S3Link } from "./s3-link.ts";
import { headObject, type S3Head } from "./s3-read.ts";
import type { PutCondition } from "./store.ts";

/**
 * A write may land and its reply be lost. The next try then fails on that very write: the key exists, or the
 * upload is gone. A random id in the object's metadata tells a writer's own object from a rival's.
 */
const WRITE_ID = "fanwise-write";

/** All that another process needs to complete an upload. */
export interface UploadedParts {
  readonly uploadId: string;
  readonly writeId: string;
  readonly parts: CompletedPart[];
}

export async function putWhole(
  link: S3Link,
  url: string,
  bytes: Uint8Array,
  condition?: PutCondition,
): Promise<string> {
  const writeId = randomUUID();
  const input = {
    Body: bytes,
    ...(condition && { Metadata: { [WRITE_ID]: writeId }, ...headersOf(condition) }),
  };
  let tries = 0;
  try {
    const reply = await link.send("write", url, (s3, at) => {
      tries++;
      return s3.send(new PutObjectCommand({ ...at, ...input }));
    });
    return reply.ETag ?? "";
  } catch (error) {
    // `If-Match` on a key that is not there gives 404.
    if (!condition || ![404, 412].includes(replyStatusOf(error) ?? 0)) throw error;
    const head = tries > 1 ? await headObject(link, url) : undefined;
    if (head?.metadata[WRITE_ID] === writeId) return head.info.version;
    throw preconditionFailed(url, condition);
  }
}

/** A multipart upload that begins with its first part, and sends parts while the caller makes the next. */
export class Upload {
  readonly #link: S3Link;
  readonly #url: string;
  readonly #writeId = randomUUID();
  readonly #sending: Promise<CompletedPart>[] = [];
  #begun: { readonly UploadId: string; readonly ChecksumAlgorithm?: "CRC32" } | undefined;

  constructor(link: S3Link, url: string) {
    this.#link = link;
    this.#url = url;
  }

  /** Resolves once the part is on its way, which waits for room among those before it. */
  async add(bytes: Uint8Array): Promise<void> {
    if (this.#sending.length === S3_PARTS_MAX) throw tooLarge(this.#url);
    const begun = (this.#begun ??= await this.#begin());
    await this.#sending.at(-UPLOAD_PARTS_AT_ONCE);
    const PartNumber = this.#sending.length + 1;
    const part = this.#link
      .send("write", this.#url, (s3, at) =>
        s3.send(new UploadPartCommand({ ...at, ...begun, PartNumber, Body: bytes })),
      )
      .then(({ ETag, ChecksumCRC32 }) => ({
        PartNumber,
        ETag,
        ...(begun.ChecksumAlgorithm && { ChecksumCRC32 }),
      }));
    // A later `add`, or `finish`, reports the failure. Until then it must not count as unhandled.
    part.catch(() => undefined);
    this.#sending.push(part);
  }

  async finish(): Promise<UploadedParts> {
    const parts = await Promise.all(this.#sending);
    return { uploadId: this.#begun?.UploadId ?? "", writeId: this.#writeId, parts };
  }

  /** Never rejects, so as not to hide the fault that led here. `discard` or a lifecycle rule gets what is left. */
  async abandon(): Promise<void> {
    // A part that lands after the abort would be kept, and billed.
    await Promise.allSettled(this.#sending);
    if (this.#begun) await abortUpload(this.#link, this.#url, this.#begun.UploadId).catch(() => undefined);
  }

  #begin(): Promise<{ UploadId: string; ChecksumAlgorithm?: "CRC32" }> {
    return this.#link.send("write", this.#url, async (s3, at) => {
      // If the SDK is going to add a checksum to each part, the upload has to declare it.
      const summed = (await s3.config.requestChecksumCalculation()) === "WHEN_SUPPORTED";
      const ChecksumAlgorithm = summed ? "CRC32" : undefined;
      const Metadata = { [WRITE_ID]: this.#writeId };
      const reply = await s3.send(new CreateMultipartUploadCommand({ ...at, ChecksumAlgorithm, Metadata }));
      return { UploadId: reply.UploadId ?? "", ChecksumAlgorithm };
    });
  }
}

/** Makes the object visible, and resolves to its version. An upload that is complete already is no fault. */
export async function completeUpload(
  link: S3Link,
  url: string,
  { uploadId, writeId, parts }: UploadedParts,
  condition?: PutCondition,
): Promise<string> {
  const input = {
    UploadId: uploadId,
    MultipartUpload: { Parts: parts },
    ...(condition && headersOf(condition)),
  };
  try {
    const reply = await link.send("write", url, (s3, at) =>
      s3.send(new CompleteMultipartUploadCommand({ ...at, ...input })),
    );
    return reply.ETag ?? "";
  } catch (error) {
    const status = replyStatusOf(error) ?? 0;
    if (![404, 409, 412].includes(status)) throw error;
    const head = await headObject(link, url);
    if (head?.metadata[WRITE_ID] === writeId) return head.info.version;
    if (condition && (status === 412 || !meets(head, condition))) throw preconditionFailed(url, condition);
    // After a conflict S3 wants the upload made anew, but the stream that fed it is spent.
    throw status === 404 && !condition ? stagedNotFound(url) : error;
  }
}

export async function abortUpload(link: S3Link, url: string, UploadId: string): Promise<void> {
  try {
    await link.send("delete", url, (s3, at) => s3.send(new AbortMultipartUploadCommand({ ...at, UploadId })));
  } catch (error) {
    if (replyStatusOf(error) !== 404) throw error;
  }
}

function headersOf(condition: PutCondition): { IfNoneMatch: "*" } | { IfMatch: string } {
  return "ifAbsent" in condition ? { IfNoneMatch: "*" } : { IfMatch: condition.ifVersion };
}

function meets(head: S3Head | undefined, condition: PutCondition): boolean {
  return "ifAbsent" in condition ? head === undefined : head?.info.version === condition.ifVersion;
}

function tooLarge(url: string): FanwiseError {
  return new FanwiseError(
    "STORE_FAILED",
    `Cannot write ${url}: it is larger than ${(S3_PARTS_MAX * UPLOAD_PART_BYTES) / MIB} MiB. ` +
      "Use more partitions, so that each file is smaller.",
  );
}

import type { Readable } from "node:stream";
import { GetObjectCommand, type GetObjectOutput, HeadObjectCommand } from "@aws-sdk/client-s3";
import { FanwiseError, messageOf } from "../errors.ts";
import { S3_ATTEMPTS_MAX } from "../limits.ts";
import { objectChanged, objectNotFound } from "./faults.ts";
import { replyStatusOf } from "./s3-errors.ts";
import type { S3Link } from "./s3-link.ts";
import type { ObjectInfo, ReadOptions } from "./store.ts";
import { splitS3 } from "./url.ts";

export interface S3Head {
  readonly info: ObjectInfo;
  readonly metadata: Readonly<Record<string, string | undefined>>;
}

/** What is left to read. `end` is excluded, and may be infinite. */
interface Span {
  readonly start: number;
  readonly end: number;
  readonly version: string | undefined;
  readonly versionId?: string;
}

/** Consoles and Hadoop show a folder by writing an empty object for it. */
export function isFolderMarker(url: string, size: number): boolean {
  return size === 0 && (url.endsWith("/") || url.endsWith("_$folder$"));
}

/** The reply to a HEAD has no body, so a missing bucket looks like a missing object. */
export async function headObject(link: S3Link, url: string, VersionId?: string): Promise<S3Head | undefined> {
  if (splitS3(url).key === "") return undefined;
  try {
    const reply = await link.send("read", url, (s3, at) =>
      s3.send(new HeadObjectCommand({ ...at, VersionId })),
    );
    const size = reply.ContentLength ?? 0;
    if (isFolderMarker(url, size)) return undefined;
    return {
      info: { url, size, version: reply.ETag ?? "", modifiedMs: reply.LastModified?.getTime() ?? 0 },
      metadata: reply.Metadata ?? {},
    };
  } catch (error) {
    if (replyStatusOf(error) === 404) return undefined;
    throw error;
  }
}

/** The SDK does not retry a body that is cut short. This asks for the rest, of the same version. */
export async function* readObject(
  link: S3Link,
  url: string,
  options: ReadOptions,
): AsyncIterable<Uint8Array> {
  let start = Math.max(options.start ?? 0, 0);
  let { end = Infinity, version } = options;
  const { versionId } = options;
  // S3 answers a range that is empty or reversed with the whole object.
  if (start >= end || splitS3(url).key === "") return await checkVersion(link, url, options);

  for (let cuts = 1; ; cuts++) {
    const reply = await getSpan(link, url, { start, end, version, versionId });
    if (!reply) return;
    const body = reply.Body as Readable;
    let cut: unknown;
    try {
      if (version !== undefined && reply.ETag !== version) throw objectChanged(url);
      version = reply.ETag;
      end = endOf(reply, url, { start, end, version });
      for await (const chunk of untilCut(body, (error) => (cut = error))) {
        start += chunk.length;
        if (start > end) throw wrongRange(url, "more bytes than it announced");
        // A slow reader's connection may be dropped any number of times. Only tries that bring nothing count.
        cuts = 1;
        yield chunk;
      }
    } finally {
      // A body that is neither read nor destroyed holds its socket for good.
      body.destroy();
    }
    if (start >= end || (end === Infinity && cut === undefined)) return;
    if (cuts >= S3_ATTEMPTS_MAX || version === undefined) throw keptBreaking(url, start, cut);
    await link.pause(cuts);
  }
}

/** A generator of its own, so that an error thrown into the reader's loop is not taken for a cut. */
async function* untilCut(body: Readable, onCut: (error: unknown) => void): AsyncIterable<Uint8Array> {
  try {
    yield* body;
  } catch (error) {
    onCut(error);
  }
}

/** Resolves to `undefined` if the span starts at or past the object's end. */
async function getSpan(link: S3Link, url: string, span: Span): Promise<GetObjectOutput | undefined> {
  const { start, end, version, versionId } = span;
  const Range =
    start === 0 && end === Infinity ? undefined : `bytes=${start}-${end === Infinity ? "" : end - 1}`;
  try {
    return await link.send("read", url, (s3, at) =>
      s3.send(new GetObjectCommand({ ...at, Range, IfMatch: version, VersionId: versionId })),
    );
  } catch (error) {
    const status = replyStatusOf(error);
    if (status === 404) throw objectNotFound(url);
    if (status === 412) throw objectChanged(url);
    if (status !== 416) throw error;
    // The span may lie past the end only because a shorter object has taken the place of ours.
    if (version !== undefined) await checkVersion(link, url, span);
    return undefined;
  }
}

/** Where a reply's bytes end in the object, once it is clear that they are the ones asked for. */
function endOf(reply: GetObjectOutput, url: string, { start, end }: Span): number {
  if (reply.ContentRange === undefined) {
    const size = reply.ContentLength ?? Infinity;
    if (size === 0 || (start === 0 && size <= end)) return size;
    throw wrongRange(url, "the whole object");
  }
  const [first, last, size] = (reply.ContentRange.match(/\d+/g) ?? []).map(Number);
  if (first === start && last + 1 === Math.min(end, size)) return last + 1;
  throw wrongRange(url, reply.ContentRange);
}

async function checkVersion(link: S3Link, url: string, { version, versionId }: ReadOptions): Promise<void> {
  const head = await headObject(link, url, versionId);
  if (!head) throw objectNotFound(url);
  if (version !== undefined && head.info.version !== version) throw objectChanged(url);
}

function wrongRange(url: string, answer: string): FanwiseError {
  return new FanwiseError(
    "STORE_FAILED",
    `Cannot read ${url}: asked for a range, the server sent ${answer}. ` +
      "Check that the endpoint, and any proxy on the way, supports Range requests.",
  );
}

function keptBreaking(url: string, position: number, cause: unknown): FanwiseError {
  const detail = cause === undefined ? "the reply ended early" : messageOf(cause);
  return new FanwiseError(
    "STORE_FAILED",
    `Cannot read ${url}: the connection kept breaking at byte ${position} (${detail}). Check the network.`,
    { cause },
  );
}

import { ListMultipartUploadsCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import { FanwiseError } from "../errors.ts";
import type { S3Link } from "./s3-link.ts";
import type { ObjectInfo } from "./store.ts";
import { splitS3 } from "./url.ts";

interface OpenUpload {
  readonly url: string;
  readonly id: string;
  readonly startedMs: number;
}

/** Every key under a folder, folder markers included, a page at a time. XML cannot carry all keys unencoded. */
export async function* objectPages(link: S3Link, folder: string): AsyncIterable<ObjectInfo[]> {
  let ContinuationToken: string | undefined;
  do {
    const page = await link.send("list", folder, (s3, { Bucket, Key }) =>
      s3.send(
        new ListObjectsV2Command({ Bucket, Prefix: prefixOf(Key), ContinuationToken, EncodingType: "url" }),
      ),
    );
    ContinuationToken = page.NextContinuationToken || undefined;
    if (page.IsTruncated && ContinuationToken === undefined) throw noWayOn(folder);
    yield (page.Contents ?? []).map((object) => ({
      url: urlOf(folder, keyOf(object.Key, page)),
      size: object.Size ?? 0,
      version: object.ETag ?? "",
      modifiedMs: object.LastModified?.getTime() ?? 0,
    }));
  } while (ContinuationToken !== undefined);
}

/**
 * Every multipart upload that is open under a folder. No encoding is asked for: some servers say that they encoded
 * these keys and have not, which cannot be told. The SDK reads the references that stand for control characters.
 */
export async function openUploads(link: S3Link, folder: string): Promise<OpenUpload[]> {
  const uploads: OpenUpload[] = [];
  for (let from = {}; ;) {
    const page = await link.send("list", folder, (s3, { Bucket, Key }) =>
      s3.send(new ListMultipartUploadsCommand({ Bucket, Prefix: prefixOf(Key), ...from })),
    );
    for (const upload of page.Uploads ?? []) {
      uploads.push({
        url: urlOf(folder, keyOf(upload.Key, page)),
        id: upload.UploadId ?? "",
        startedMs: upload.Initiated?.getTime() ?? Date.now(),
      });
    }
    if (!page.IsTruncated) return uploads;
    if (!page.NextKeyMarker) throw noWayOn(folder);
    from = { KeyMarker: keyOf(page.NextKeyMarker, page), UploadIdMarker: page.NextUploadIdMarker };
  }
}

/** Without its slash, `logs` would take in `logs-old`. */
function prefixOf(key: string): string {
  return key === "" || key.endsWith("/") ? key : `${key}/`;
}

/** The SDK leaves the decoding to us, and a server may not have encoded at all. */
function keyOf(listed = "", page: { EncodingType?: string }): string {
  return page.EncodingType === "url" ? decodeURIComponent(listed.replaceAll("+", " ")) : listed;
}

function urlOf(folder: string, key: string): string {
  return `s3://${splitS3(folder).bucket}/${key}`;
}

function noWayOn(folder: string): FanwiseError {
  return new FanwiseError(
    "STORE_FAILED",
    `Cannot list ${folder}: the server sent part of the listing and no way to ask for the rest. ` +
      "Check that the endpoint supports paged listings.",
  );
}

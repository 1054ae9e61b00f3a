// The requests that the S3 store makes, and replies that no emulator gives.
import { setImmediate as idle } from "node:timers/promises";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  HeadObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { mockClient } from "aws-sdk-client-mock";
import { beforeEach, describe, expect, test } from "vitest";
import { UPLOAD_PART_BYTES, UPLOAD_PARTS_AT_ONCE } from "../../core/limits.ts";
import { CountingStore } from "../../core/store/counting-store.ts";
import { S3Store } from "../../core/store/s3-store.ts";
import { listAll } from "../../core/store/store.ts";
import { bytes, failure, streamOf } from "./conformance.ts";
import { withoutSettings } from "./loopback.ts";

const s3 = mockClient(S3Client);
const url = "s3://bucket/key";
const part = Buffer.alloc(UPLOAD_PART_BYTES);
const inputs = (command) => s3.commandCalls(command).map((call) => call.args[0].input);
const reply = (httpStatusCode, name) =>
  Object.assign(new Error("Refused"), { name, $metadata: { httpStatusCode } });
let store;

beforeEach(() => {
  s3.reset();
  s3.on(PutObjectCommand).resolves({ ETag: "whole" });
  s3.on(CreateMultipartUploadCommand).resolves({ UploadId: "u" });
  s3.on(UploadPartCommand).resolves({ ETag: "part", ChecksumCRC32: "sum" });
  s3.on(CompleteMultipartUploadCommand).resolves({ ETag: "joined" });
  store = new S3Store({ retryDelayMs: 0 });
});

describe("an upload", () => {
  test.each([
    [0, []],
    [UPLOAD_PART_BYTES, []],
    [UPLOAD_PART_BYTES + 1, [UPLOAD_PART_BYTES, 1]],
    [2 * UPLOAD_PART_BYTES, [UPLOAD_PART_BYTES, UPLOAD_PART_BYTES]],
  ])(
    "of a stream of %i bytes has the parts %j, and the requests that are counted for it",
    async (size, parts) => {
      const counting = new CountingStore(store);
      expect(await counting.put(url, streamOf(Buffer.alloc(size)))).toBe(parts.length ? "joined" : "whole");
      expect(inputs(UploadPartCommand).map(({ Body }) => Body.length)).toEqual(parts);
      await counting.publish(await counting.stage(url, Buffer.alloc(size)));
      expect(s3.calls()).toHaveLength(counting.requests.put);
    },
  );

  test("makes the next part while others are on their way, and no more", async () => {
    const held = [];
    s3.on(UploadPartCommand).callsFake(() => new Promise((resolve) => held.push(resolve)));
    let made = 0;
    async function* parts() {
      while (made < 8) yield (made++, part);
    }
    const put = store.put(url, parts());
    await expect.poll(() => held.length, { timeout: 30_000 }).toBe(UPLOAD_PARTS_AT_ONCE);
    await idle();
    // Beyond those on their way: the part that waits, and the chunk that showed it was not the last.
    expect([held.length, made]).toEqual([UPLOAD_PARTS_AT_ONCE, UPLOAD_PARTS_AT_ONCE + 2]);

    s3.on(UploadPartCommand).resolves({ ETag: "part" });
    for (const resolve of held.reverse()) resolve({ ETag: "part" });
    await put;
    const [{ MultipartUpload }] = inputs(CompleteMultipartUploadCommand);
    expect(MultipartUpload.Parts.map(({ PartNumber }) => PartNumber)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  });

  test.each(["put", "stage"])(
    "by %s is aborted, and its source closed, when a part is refused",
    async (method) => {
      s3.on(UploadPartCommand).rejects(reply(403, "AccessDenied"));
      s3.on(AbortMultipartUploadCommand).rejects(reply(400, "InvalidRequest"));
      let closed = false;
      async function* endless() {
        try {
          for (;;) yield part;
        } finally {
          closed = true;
        }
      }
      await expect(store[method](url, endless())).rejects.toMatchObject(failure("STORE_DENIED", url));
      expect(inputs(AbortMultipartUploadCommand)).toEqual([{ Bucket: "bucket", Key: "key", UploadId: "u" }]);
      expect(closed).toBe(true);
    },
  );

  test("to AWS itself declares its parts' checksums, and repeats them at the end", async () => {
    withoutSettings("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3");
    await store.publish(await store.stage(url, bytes("x")));
    expect(inputs(CreateMultipartUploadCommand)).toMatchObject([{ ChecksumAlgorithm: "CRC32" }]);
    expect(inputs(CompleteMultipartUploadCommand)[0].MultipartUpload.Parts).toEqual([
      { PartNumber: 1, ETag: "part", ChecksumCRC32: "sum" },
    ]);
  });

  test("that conflicts with a rival's has failed its condition", async () => {
    s3.on(CompleteMultipartUploadCommand).rejects(reply(409, "ConditionalRequestConflict"));
    s3.on(HeadObjectCommand).resolves({ ETag: "rival", ContentLength: 1 });
    await expect(store.put(url, streamOf(part, part), { ifAbsent: true })).rejects.toMatchObject(
      failure("PRECONDITION_FAILED", url),
    );
    expect(inputs(AbortMultipartUploadCommand)).toHaveLength(1);
  });
});

describe("a listing", () => {
  test("follows the token past an empty page, and decodes only keys that were encoded", async () => {
    s3.on(ListObjectsV2Command)
      .resolvesOnce({
        EncodingType: "url",
        Contents: [{ Key: "d/a+b%2Bc%2520" }],
        NextContinuationToken: "1",
      })
      .resolvesOnce({ NextContinuationToken: "2" })
      .resolvesOnce({ Contents: [{ Key: "d/a+b%2B" }] });
    expect(await listAll(store, "s3://bucket/d")).toMatchObject([
      { url: "s3://bucket/d/a b+c%20" },
      { url: "s3://bucket/d/a+b%2B" },
    ]);
    expect(inputs(ListObjectsV2Command).map((input) => input.ContinuationToken)).toEqual([
      undefined,
      "1",
      "2",
    ]);
  });

  test("that is cut short with no token is an error, not a short answer", async () => {
    s3.on(ListObjectsV2Command).resolves({ IsTruncated: true, Contents: [{ Key: "d/a" }] });
    await expect(listAll(store, "s3://bucket/d")).rejects.toMatchObject(
      failure("STORE_FAILED", "part of the listing"),
    );
  });

  test("of open uploads is read to its last page", async () => {
    s3.on(ListMultipartUploadsCommand)
      .resolvesOnce({
        Uploads: [{ Key: "d/a+tag", UploadId: "1" }],
        EncodingType: "url",
        IsTruncated: true,
        NextKeyMarker: "d/a+tag",
        NextUploadIdMarker: "1",
      })
      .resolvesOnce({ Uploads: [{ Key: "d/b-tag", UploadId: "2" }] });
    s3.on(AbortMultipartUploadCommand).rejects(reply(404, "NoSuchUpload"));
    await store.discard("s3://bucket/d", "tag");
    expect(inputs(ListMultipartUploadsCommand)[1]).toMatchObject({
      KeyMarker: "d/a tag",
      UploadIdMarker: "1",
    });
    expect(inputs(AbortMultipartUploadCommand).map(({ Key }) => Key)).toEqual(["d/a tag", "d/b-tag"]);
  });
});

describe("a delete", () => {
  const urls = ["s3://bucket/a", "s3://bucket/b"];

  test("goes in batches of 1,000 keys of one bucket", async () => {
    s3.on(DeleteObjectsCommand).resolves({});
    await store.delete([...Array.from({ length: 1002 }, (_, n) => `s3://other/${n}`), ...urls]);
    expect(inputs(DeleteObjectsCommand).map(({ Bucket, Delete }) => [Bucket, Delete.Objects.length])).toEqual(
      [
        ["other", 1000],
        ["other", 2],
        ["bucket", 2],
      ],
    );
  });

  test("tries again a key that failed inside a 200", async () => {
    s3.on(DeleteObjectsCommand).resolves({ Errors: [{ Key: "b", Code: "InternalError" }] });
    await store.delete(urls);
    expect(inputs(DeleteObjectCommand)).toEqual([{ Bucket: "bucket", Key: "b" }]);
  });

  test("names a key that was denied inside a 200", async () => {
    s3.on(DeleteObjectsCommand).resolves({ Errors: [{ Key: "b", Code: "AccessDenied" }] });
    s3.on(DeleteObjectCommand).rejects(reply(403, "AccessDenied"));
    await expect(store.delete(urls)).rejects.toMatchObject(
      failure("STORE_DENIED", "Cannot delete s3://bucket/b"),
    );
  });

  test("goes key by key where batches are refused", async () => {
    s3.on(DeleteObjectsCommand).rejects(reply(400, "MissingContentMD5"));
    await store.delete(urls);
    expect(inputs(DeleteObjectCommand).map(({ Key }) => Key)).toEqual(["a", "b"]);
  });
});

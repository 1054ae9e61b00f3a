import { randomUUID } from "node:crypto";
import { CreateBucketCommand, DeleteBucketCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { S3Store } from "../../core/store/s3-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { emulator } from "../support/emulator.ts";
import { bytes, describeStore, failure } from "./conformance.ts";

describe.skipIf(!emulator)("on the emulator", () => {
  const Bucket = `store-${randomUUID()}`;
  const root = `s3://${Bucket}`;
  let s3;

  beforeAll(async () => {
    for (const [name, value] of Object.entries(emulator.env)) vi.stubEnv(name, value);
    s3 = new S3Client({ forcePathStyle: true });
    await s3.send(new CreateBucketCommand({ Bucket }));
  });

  afterAll(async () => {
    await new S3Store().clear(root);
    await s3.send(new DeleteBucketCommand({ Bucket }));
    vi.unstubAllEnvs();
  });

  describeStore("S3Store", () => ({ store: new S3Store(), root }));

  test("folder markers are not objects, yet are cleared", async () => {
    const store = new S3Store();
    const keys = ["d/", "d/sub/", "d/old_$folder$", "d/_SUCCESS"];
    for (const Key of keys) await s3.send(new PutObjectCommand({ Bucket, Key, Body: bytes("") }));
    expect(await listAll(store, root)).toMatchObject([{ url: `${root}/d/_SUCCESS` }]);
    expect([await store.head(`${root}/d/`), await store.head(root)]).toEqual([undefined, undefined]);

    await store.clear(`${root}/d`);
    for (const key of keys) await expect(readAll(store, `${root}/${key}`)).rejects.toThrow("does not exist");
  });

  test("a missing bucket is told apart from a missing object", async () => {
    const store = new S3Store();
    const url = `${root}-missing/a`;
    const denied = failure("STORE_DENIED", `${url}: there is no such bucket`);
    await expect(readAll(store, url)).rejects.toMatchObject(denied);
    await expect(listAll(store, url)).rejects.toMatchObject(denied);
    await expect(store.put(url, bytes("x"), { ifAbsent: true })).rejects.toMatchObject(denied);
  });
});

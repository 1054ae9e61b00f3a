import { randomUUID } from "node:crypto";
import { CreateBucketCommand, S3Client } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, vi } from "vitest";
import { emulator } from "./emulator.ts";

/** The URL of a new bucket on the emulator, at which all clients point for the tests of the calling `describe`. */
export function emulatedBucket(): string {
  const Bucket = `test-${randomUUID()}`;
  beforeAll(async () => {
    for (const [name, value] of Object.entries(emulator?.env ?? {})) vi.stubEnv(name, value);
    const s3 = new S3Client({ endpoint: emulator?.endpoint, forcePathStyle: true });
    await s3.send(new CreateBucketCommand({ Bucket }));
  });
  afterAll(() => void vi.unstubAllEnvs());
  return `s3://${Bucket}`;
}

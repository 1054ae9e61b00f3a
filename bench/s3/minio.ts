/** A MinIO server on loopback, with one bucket. */
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { CreateBucketCommand, S3Client } from "@aws-sdk/client-s3";
import { freePort } from "../../test/support/ministack.ts";
import type { Program } from "../install.ts";

export const MINIO: Program = {
  spec: "minio-server=2025.01.20.14.49.07",
  folder: "minio",
  find: (prefix) => [join(prefix, "bin", "minio")].find(existsSync),
  otherwise: "or go without --s3",
};

export const BUCKET = "bench";
const REGION = "us-east-1";
const START_MS_MAX = 30_000;

export interface Minio {
  readonly endpoint: URL;
  readonly client: S3Client;
  /** For a process that should talk to this server, and look nowhere else for settings. */
  readonly env: NodeJS.ProcessEnv;
  close(): Promise<void>;
}

export async function startMinio(program: string, folder: string): Promise<Minio> {
  const endpoint = new URL(`http://127.0.0.1:${await freePort()}`);
  const credentials = { accessKeyId: "bench", secretAccessKey: randomBytes(16).toString("hex") };
  const others = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(AWS|MINIO)_/.test(name)),
  );
  const server = spawn(
    program,
    [
      "server",
      join(folder, "data"),
      "--address",
      endpoint.host,
      "--certs-dir",
      join(folder, "certs"),
      "--quiet",
    ],
    {
      stdio: ["ignore", "ignore", "pipe"],
      env: {
        ...others,
        MINIO_ROOT_USER: credentials.accessKeyId,
        MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
        MINIO_UPDATE: "off",
        MINIO_BROWSER: "off",
        MINIO_CALLHOME_ENABLE: "off",
        // The file store reads through the page cache too.
        MINIO_API_ODIRECT: "off",
        // Deleted objects would otherwise fill the disk for five minutes.
        MINIO_API_DELETE_CLEANUP_INTERVAL: "5s",
      },
    },
  );
  await once(server, "spawn");
  const [closed, log] = [once(server, "close"), text(server.stderr)];
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const client = new S3Client({
    endpoint: endpoint.origin,
    region: REGION,
    credentials,
    forcePathStyle: true,
    maxAttempts: 1,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
  });
  async function close(): Promise<void> {
    client.destroy();
    server.kill("SIGKILL");
    await closed;
  }

  for (const untilMs = Date.now() + START_MS_MAX; ; await sleep(50)) {
    try {
      await client.send(new CreateBucketCommand({ Bucket: BUCKET }));
      break;
    } catch (cause) {
      if (server.exitCode === null && Date.now() < untilMs) continue;
      await close();
      throw new Error(`MinIO, from ${program}, did not start. Its log:\n${await log}`, { cause });
    }
  }
  const env = {
    ...others,
    AWS_ENDPOINT_URL: endpoint.origin,
    AWS_REGION: REGION,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_CONFIG_FILE: join(folder, "none"),
    AWS_SHARED_CREDENTIALS_FILE: join(folder, "none"),
    AWS_EC2_METADATA_DISABLED: "true",
  };
  return { endpoint, client, env, close };
}

/** Moves inputs into the bucket and outputs out of it, with the plain SDK. */
import { createReadStream, existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { basename, dirname, isAbsolute, join } from "node:path";
import type { Readable } from "node:stream";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  type S3Client,
} from "@aws-sdk/client-s3";
import type { Args } from "../workload.ts";
import { BUCKET } from "./minio.ts";

/** Uploads each file or folder that an argument names, and gives the arguments with URLs in their place, and the size of it all. */
export async function uploaded(client: S3Client, args: Args): Promise<{ args: Args; bytes: number }> {
  let bytes = 0;
  const urls: Record<string, string> = {};
  for (const [name, path] of Object.entries(args)) {
    if (!isAbsolute(path) || !existsSync(path)) continue;
    const key = `input/${basename(path)}`;
    const inside = statSync(path).isDirectory()
      ? readdirSync(path, { recursive: true, encoding: "utf8" })
      : [""];
    for (const each of inside) {
      const stats = statSync(join(path, each));
      if (!stats.isFile()) continue;
      bytes += stats.size;
      const Body = createReadStream(join(path, each));
      await client.send(
        new PutObjectCommand({ Bucket: BUCKET, Key: join(key, each), Body, ContentLength: stats.size }),
      );
    }
    urls[name] = `s3://${BUCKET}/${key}`;
  }
  return { args: { ...args, ...urls }, bytes };
}

/** Moves the objects under `Prefix` to a folder, and gives the size of each by its name. */
export async function moveOut(
  client: S3Client,
  Prefix: string,
  folder: string,
): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  for await (const page of paginateListObjectsV2({ client }, { Bucket: BUCKET, Prefix })) {
    for (const { Key = "", Size = 0 } of page.Contents ?? []) {
      const name = Key.slice(Prefix.length);
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      const { Body } = await client.send(new GetObjectCommand({ Bucket: BUCKET, Key }));
      await writeFile(join(folder, name), Body as Readable);
      await client.send(new DeleteObjectCommand({ Bucket: BUCKET, Key }));
      sizes.set(name, Size);
    }
  }
  return sizes;
}

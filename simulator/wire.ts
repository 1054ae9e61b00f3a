/** The way from the real S3 store to the simulated S3, on which requests are refused, delayed and cut. */
import type { S3Client } from "@aws-sdk/client-s3";
import { S3Store } from "../core/store/s3-store.ts";
import type { Store } from "../core/store/store.ts";
import type { Caller } from "./caller.ts";
import { LATE_MS_MAX } from "./faults.ts";
import type { Random } from "./random.ts";
import type { RequestKind } from "./s3.ts";
import { httpError, type S3Api, urlOf } from "./s3-api.ts";
import type { World } from "./world.ts";

type Name = keyof S3Api;

const KINDS: Readonly<Record<Name, RequestKind>> = {
  HeadObject: "get",
  GetObject: "get",
  ListObjectsV2: "list",
  ListMultipartUploads: "list",
  PutObject: "put",
  CreateMultipartUpload: "put",
  UploadPart: "put",
  CompleteMultipartUpload: "put",
  DeleteObject: "delete",
  DeleteObjects: "delete",
  AbortMultipartUpload: "delete",
};

export function storeOnWire(world: World, api: S3Api, caller: Caller): Store {
  const random = world.random.fork();

  async function send({
    constructor,
    input,
  }: {
    constructor: { name: string };
    input: never;
  }): Promise<object> {
    const name = constructor.name.replace(/Command$/, "") as Name;
    const url = urlOf(input);
    const perform = async (): Promise<object> => (await api[name](input)) ?? {};
    await caller.request(KINDS[name], url);
    if (world.strikes("slowDown", random)) throw httpError(503, "SlowDown");
    if (world.strikes("lateRequest", random)) {
      const atMs = world.clock.now() + random.next() * LATE_MS_MAX;
      world.clock.at(atMs, () => void perform().catch(() => undefined));
      throw reset();
    }
    const reply = await perform();
    if (name === "PutObject" || name === "CompleteMultipartUpload") caller.wrote(url);
    if (world.strikes("lostAnswer", random)) throw reset();
    if (!("bytes" in reply)) return reply;
    const chunks = chunksOf(reply.bytes as Buffer, random, world.strikes("cutBody", random));
    return { ...reply, Body: Object.assign(chunks, { destroy: () => undefined }) };
  }

  const client = { send, config: { requestChecksumCalculation: async () => "WHEN_REQUIRED" } };
  const pause = (msMax: number): Promise<void> => caller.sleep(random.next() * msMax);
  return new S3Store({ standIn: { client: client as unknown as S3Client, pause } });
}

/** It draws at once, as the reader's pace must not shift anyone's luck. */
function chunksOf(bytes: Buffer, random: Random, isCut: boolean): AsyncGenerator<Buffer> {
  const [at, isLoud] = [random.below(bytes.length), random.chance(0.5)];
  return (async function* () {
    if (at > 0) yield bytes.subarray(0, at);
    if (isCut && isLoud) throw reset();
    if (!isCut && at < bytes.length) yield bytes.subarray(at);
  })();
}

function reset(): Error {
  return Object.assign(new Error("Simulated: socket hang up"), { code: "ECONNRESET" });
}

import { setTimeout as sleep } from "node:timers/promises";
import { S3Client } from "@aws-sdk/client-s3";
import { awsClientConfig } from "../aws-client.ts";
import { asAwsError, isUnanswered, statusOf } from "../aws-faults.ts";
import { FanwiseError } from "../errors.ts";
import {
  S3_ATTEMPTS_MAX,
  S3_KEY_BYTES_MAX,
  S3_REQUESTS_AT_ONCE,
  S3_RETRY_DELAY_MS,
  S3_RETRY_DELAY_MS_MAX,
  S3_UNANSWERED_ATTEMPTS_MAX,
} from "../limits.ts";
import { isPassing, type S3Action, s3Error } from "./s3-errors.ts";
import { splitS3 } from "./url.ts";

export interface S3Options {
  /** The longest pause before a second try. @default S3_RETRY_DELAY_MS */
  readonly retryDelayMs?: number;
  /** A request that is silent for this long is tried again. @default AWS_SILENCE_MS_MAX */
  readonly silenceMs?: number;
  /** In place of the network and of real time, for a simulation. */
  readonly standIn?: { readonly client: S3Client; pause(msMax: number): Promise<void> };
}

export type S3Request<T> = (client: S3Client, at: { Bucket: string; Key: string }) => Promise<T>;

/**
 * Gets one request to S3: queues it, sends it to its bucket's region and tries it again.
 *
 * The SDK has its own forms of the last two, and neither suits many requests at once. Its retries draw on
 * one allowance for the client, which a burst of 503s empties. Its redirects are not remembered, and swap
 * the region of a client that other requests are using.
 */
export class S3Link {
  readonly #options: S3Options;
  readonly #clients = new Map<string | undefined, Promise<S3Client>>();
  readonly #bucketRegions = new Map<string, string>();
  readonly #queue: (() => void)[] = [];
  #inFlight = 0;

  constructor(options: S3Options) {
    this.#options = options;
  }

  /** Rejects with an `s3Error`. A streamed body is the caller's to read, and holds no place in the queue. */
  async send<T>(action: S3Action, url: string, request: S3Request<T>): Promise<T> {
    const { bucket, key } = splitS3(url);
    checkKey(action, url, key);
    for (let attempt = 1; ; attempt++) {
      const region = this.#bucketRegions.get(bucket);
      try {
        const client = await this.#clientFor(region);
        return await this.#inTurn(() => request(client, { Bucket: bucket, Key: key }));
      } catch (error) {
        const attemptsMax = isUnanswered(error) ? S3_UNANSWERED_ATTEMPTS_MAX : S3_ATTEMPTS_MAX;
        if (attempt >= attemptsMax) throw s3Error(action, url, error);
        const home = redirectOf(error);
        if (home !== undefined && home !== region) this.#moveBucket(bucket, home);
        else if (isPassing(error)) await this.pause(attempt);
        else throw s3Error(action, url, error);
      }
    }
  }

  /** Waits after so many failures in a row, for a random time so that tasks do not come back together. */
  pause(failures: number): Promise<void> {
    const { retryDelayMs = S3_RETRY_DELAY_MS, standIn } = this.#options;
    const msMax = Math.min(retryDelayMs * 2 ** (failures - 1), S3_RETRY_DELAY_MS_MAX);
    return standIn?.pause(msMax) ?? sleep(Math.random() * msMax);
  }

  async #inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.#inFlight < S3_REQUESTS_AT_ONCE) this.#inFlight++;
    else await new Promise<void>((resolve) => this.#queue.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.#queue.shift();
      if (next) next();
      else this.#inFlight--;
    }
  }

  #clientFor(region: string | undefined): Promise<S3Client> {
    let client = this.#clients.get(region);
    if (!client) this.#clients.set(region, (client = createClient(region, this.#options)));
    return client;
  }

  #moveBucket(bucket: string, region: string): void {
    if (this.#bucketRegions.get(bucket) === region) return;
    this.#bucketRegions.set(bucket, region);
    process.emitWarning(
      `Bucket ${bucket} is in another region, ${region}. AWS charges for data that moves between regions.`,
      "FanwiseWarning",
    );
  }
}

async function createClient(
  region: string | undefined,
  { silenceMs, standIn }: S3Options,
): Promise<S3Client> {
  if (standIn) return standIn.client;
  const shared = awsClientConfig({ attempts: 1, silenceMs });
  // Only a client knows every place where an endpoint may be set, a profile among them.
  const endpoint = await new S3Client({ ...shared }).config.serviceConfiguredEndpoint?.();
  return new S3Client({
    ...shared,
    region: region ?? shared.region,
    // Asking leave to send a large body would cost a round trip, and a connection of its own.
    expectContinueHeader: false,
    // A range carries no checksum, and any read may become ranges. Blocks have checksums of their own.
    responseChecksumValidation: "WHEN_REQUIRED",
    // Other stores seldom have a DNS name for each bucket, and some refuse a checksum that they did not ask for.
    ...(endpoint && { forcePathStyle: true, requestChecksumCalculation: "WHEN_REQUIRED" }),
  });
}

/** The bucket's region, if a reply says that the request went to another. */
function redirectOf(error: unknown): string | undefined {
  const { name = "", $response } = asAwsError(error);
  const misdirected =
    statusOf(error) === 301 ||
    statusOf(error) === 307 ||
    ["AuthorizationHeaderMalformed", "IllegalLocationConstraintException"].includes(name);
  return misdirected ? $response?.headers?.["x-amz-bucket-region"] : undefined;
}

function checkKey(action: S3Action, url: string, key: string): void {
  const bytes = Buffer.byteLength(key);
  if (bytes <= S3_KEY_BYTES_MAX) return;
  throw new FanwiseError(
    "STORE_FAILED",
    `Cannot ${action} ${url}: its key has ${bytes} bytes, and S3 allows ${S3_KEY_BYTES_MAX}. Use a shorter one.`,
  );
}

import { FanwiseError } from "../core/errors.ts";
import type { RequestKind } from "./s3.ts";

/** The driver, or one invocation, as S3's client. */
export interface Caller {
  /** Resolves when the reply is in. */
  request(kind: RequestKind, url: string, bytes?: number): Promise<void>;
  /** In place of `request` for a `head`, whose answer may depend on what others have done by now. */
  look?(url: string): Promise<void>;
  /** Comes after each write. If it throws, the write has landed though its caller is told otherwise. */
  wrote(url: string): void;
  sleep(ms: number): Promise<void>;
}

export function storeFailed(url: string, reason: string): FanwiseError {
  return new FanwiseError("STORE_FAILED", `The simulated S3 failed on ${url}: ${reason}.`);
}

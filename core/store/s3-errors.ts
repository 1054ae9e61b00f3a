import {
  asAwsError,
  describeAwsError,
  explainSettings,
  explainSilence,
  isUnanswered,
  statusOf,
} from "../aws-faults.ts";
import { FanwiseError } from "../errors.ts";

export type S3Action = "read" | "write" | "list" | "delete";

const PERMISSIONS: Record<S3Action, string> = {
  read: "s3:GetObject and s3:ListBucket (and kms:Decrypt, if the bucket uses a KMS key)",
  write: "s3:PutObject (and kms:GenerateDataKey and kms:Decrypt, if the bucket uses a KMS key)",
  list: "s3:ListBucket and s3:ListBucketMultipartUploads",
  delete: "s3:DeleteObject and s3:AbortMultipartUpload",
};

const BROKEN_CONNECTION_CODES = ["ECONNRESET", "ECONNABORTED", "EPIPE", "ERR_STREAM_PREMATURE_CLOSE"];
const PASSING_FAULTS = ["RequestTimeout", "ConditionalRequestConflict", "OperationAborted"];

/** Whether the same request may succeed a moment later. */
export function isPassing(error: unknown): boolean {
  const { name = "", code = "", $metadata } = asAwsError(error);
  const status = statusOf(error) ?? 0;
  return (
    [429, 500, 502, 503, 504].includes(status) ||
    PASSING_FAULTS.includes(name) ||
    BROKEN_CONNECTION_CODES.includes(code) ||
    isUnanswered(error) ||
    // The SDK has mended these for the next request.
    $metadata?.clockSkewCorrected === true ||
    $metadata?.credentialsInvalidated === true
  );
}

/** The status of the reply behind an error from `s3Error`. A missing bucket does not count as a 404. */
export function replyStatusOf(error: unknown): number | undefined {
  return error instanceof FanwiseError && error.code === "STORE_FAILED" ? statusOf(error.cause) : undefined;
}

/** Puts a request's last fault in the store's terms. */
export function s3Error(action: S3Action, url: string, cause: unknown): FanwiseError {
  const denial = explainDenial(action, cause);
  const code = denial ? "STORE_DENIED" : "STORE_FAILED";
  return new FanwiseError(code, `Cannot ${action} ${url}: ${denial ?? explainFailure(cause)}`, { cause });
}

function explainDenial(action: S3Action, error: unknown): string | undefined {
  const { name } = asAwsError(error);
  if (name === "NoSuchBucket" || name === "InvalidBucketName") {
    return "there is no such bucket. Check its name.";
  }
  if (name === "InvalidObjectState") {
    return "it is archived. Restore it with `aws s3api restore-object`, or leave it out of the input.";
  }
  const settings = explainSettings(error);
  if (settings !== undefined || statusOf(error) !== 403) return settings;
  return (
    `access is denied (${describeAwsError(error)}). It takes ${PERMISSIONS[action]}. ` +
    "To let tasks use a bucket, call bucket.grantReadWrite(engine) in the stack."
  );
}

function explainFailure(error: unknown): string {
  const detail = describeAwsError(error);
  if (isUnanswered(error)) return explainSilence("S3", detail);
  if (asAwsError(error).name === "SlowDown") {
    return `S3 kept asking for fewer requests (${detail}). Lower --concurrency, or use fewer partitions.`;
  }
  return isPassing(error) ? `every try failed (${detail}). Try again later.` : `${detail}.`;
}

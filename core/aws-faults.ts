import { messageOf } from "./errors.ts";
import { withoutUrlPasswords } from "./logs/credentials.ts";

/** What the SDK and Node may put on an error. */
export interface AwsError {
  readonly name?: string;
  readonly code?: string;
  readonly $metadata?: {
    readonly httpStatusCode?: number;
    readonly clockSkewCorrected?: boolean;
    readonly credentialsInvalidated?: boolean;
  };
  readonly $response?: { readonly headers?: Readonly<Record<string, string | undefined>> };
}

const UNREACHABLE_CODES = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "EHOSTUNREACH", "ENETUNREACH"];
const MISSING_CREDENTIALS = ["CredentialsProviderError", "TokenProviderError"];
const REJECTED_CREDENTIALS = [
  "ExpiredToken",
  "ExpiredTokenException",
  "InvalidAccessKeyId",
  "InvalidClientTokenId",
  "InvalidSignatureException",
  "InvalidToken",
  "SignatureDoesNotMatch",
  "UnrecognizedClientException",
];

export function asAwsError(error: unknown): AwsError {
  return typeof error === "object" && error !== null ? error : {};
}

/** The HTTP status, if a reply came. */
export function statusOf(error: unknown): number | undefined {
  return asAwsError(error).$metadata?.httpStatusCode;
}

/** The error's name and message, without the SDK's notes to its own developers or a final full stop. */
export function describeAwsError(error: unknown): string {
  const { name, code } = asAwsError(error);
  // A credential helper's command line may hold a password.
  const message = withoutUrlPasswords(messageOf(error).split("\n")[0])
    .replace(/Command failed: .*/, "the profile's credential_process failed")
    .replace(/\.$/, "");
  const status = statusOf(error);
  if (status === undefined) return message || String(code ?? name);
  // The reply to a HEAD has no body to name the error.
  return /^Unknown(Error)?$/.test(message) ? `HTTP ${status}` : `${name}, HTTP ${status}: ${message}`;
}

/** Whether no connection could be made, or one stayed silent. A connection that broke is neither. */
export function isUnanswered(error: unknown): boolean {
  const { name, code } = asAwsError(error);
  if (code === undefined) return name === "TimeoutError";
  return code === "ETIMEDOUT" || UNREACHABLE_CODES.includes(code);
}

/** For a missing region or bad credentials, the cause and remedy, worded to follow a colon. */
export function explainSettings(error: unknown): string | undefined {
  const name = asAwsError(error).name ?? "";
  if (/^Region (is missing|not accepted)/.test(messageOf(error))) {
    return "no valid AWS region is set. Set AWS_REGION, or give the AWS profile a region.";
  }
  if (MISSING_CREDENTIALS.includes(name)) {
    return (
      `no AWS credentials were found (${describeAwsError(error)}). ` +
      "Sign in and set AWS_PROFILE, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
    );
  }
  if (REJECTED_CREDENTIALS.includes(name)) {
    return (
      `AWS rejected the credentials (${describeAwsError(error)}). ` +
      "Sign in again, or check AWS_PROFILE and AWS_ACCESS_KEY_ID."
    );
  }
  return undefined;
}

/** For an endpoint that does not answer, the cause and remedy, worded to follow a colon. */
export function explainSilence(service: string, detail: string): string {
  const setting = [`AWS_ENDPOINT_URL_${service.toUpperCase().replaceAll(" ", "_")}`, "AWS_ENDPOINT_URL"].find(
    (name) => process.env[name],
  );
  return setting
    ? `${service} does not answer at ${withoutUrlPasswords(process.env[setting] as string)} (${detail}). ` +
        `Start the service there, or unset ${setting} to use AWS.`
    : `${service} does not answer (${detail}). Check the network and the region. ` +
        "From a VPC, it takes a NAT gateway or a VPC endpoint.";
}

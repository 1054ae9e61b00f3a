import {
  asAwsError,
  describeAwsError,
  explainSettings,
  explainSilence,
  isUnanswered,
  statusOf,
} from "../../core/aws-faults.ts";
import type { LossCause, Outcome } from "./backend.ts";

// Errors go by name, without "Exception" at the end, since many that no retry can mend come as a 502.

const NOT_STARTED = new Set([
  "TooManyRequests",
  "EC2Throttled",
  "ResourceConflict",
  "ResourceNotReady",
  "ENINotReady",
  "SnapStartNotReady",
  "CodeArtifactUserPending",
]);

const REDEPLOY = "Deploy the stack again with `npx cdk deploy`.";

const REFUSALS: readonly { readonly names: RegExp; readonly remedy: string }[] = [
  {
    names: /^AccessDenied$/,
    remedy: "Allow this caller lambda:InvokeFunction: call engine.grantRun(principal) in the stack.",
  },
  { names: /^ResourceNotFound$/, remedy: `Check AWS_REGION and --stack. ${REDEPLOY}` },
  {
    names: /^(RequestTooLarge|SerializedRequestEntityTooLarge)$/,
    remedy:
      "A message of this size should have gone through the store. Please report it as a bug in fanwise.",
  },
  {
    names: /^KMS(AccessDenied|Disabled|InvalidState|NotFound)$/,
    remedy: "Check that the function's KMS key exists, is enabled and lets the function's role decrypt.",
  },
  {
    names: /^(InvalidSubnetID|InvalidSecurityGroupID|EC2AccessDenied)$/,
    remedy: `Check the engine's vpc, vpcSubnets and securityGroups. ${REDEPLOY}`,
  },
  { names: /^(EFS|S3Files)MountFailure$/, remedy: "Check the function's file system and its permissions." },
  {
    names: /^RecursiveInvocation$/,
    remedy: "Lambda saw a loop. Check that the job does not write where its own trigger is watching.",
  },
  { names: /^ServiceQuotaExceeded$/, remedy: "Ask for a higher quota in the Service Quotas console." },
  {
    names: /^(Invalid(ParameterValue|RequestContent|Runtime|ZipFile)|UnsupportedMediaType|ModeNotSupported)$/,
    remedy: REDEPLOY,
  },
  {
    names: /^(SnapStart|NoPublishedVersion|Runtime(Alias|Version)Deleted|CodeArtifactUser(Deleted|Failed))$/,
    remedy: REDEPLOY,
  },
  { names: /^DurableExecutionAlreadyStarted$/, remedy: REDEPLOY },
];

/** Faults of the function's surroundings that may pass, but are not worth more than a task's few attempts. */
const MAY_PASS =
  /^(EC2Unexpected|ENILimitReached|SubnetIPAddressLimitReached|EFSIO|(EFS|S3Files)Mount(Connectivity|Timeout)|SnapStart(Timeout|RegenerationFailure))$/;

const CANNOT_LOAD =
  /^Runtime\.(ImportModuleError|HandlerNotFound|MalformedHandlerName|InvalidEntrypoint|UserCodeSyntaxError)$/;

/** What it means that Invoke itself failed. */
export function outcomeOfError(error: unknown, functionName: string): Outcome {
  const { name: fullName = "", code = "", $metadata } = asAwsError(error);
  const name = statusOf(error) === 413 ? "RequestTooLarge" : fullName.replace(/Exception$/, "");
  const status = statusOf(error) ?? 0;
  const detail = describeAwsError(error);
  const about = (reason: string): string => `Cannot invoke ${functionName}: ${reason}`;
  const lost = (message: string): Outcome => ({ kind: "lost", cause: "ReplyLost", message });

  if (NOT_STARTED.has(name) || status === 429) {
    const { Reason } = error as { Reason?: string };
    return { kind: "throttled", message: about(`${detail}${Reason ? ` (${Reason})` : ""}.`) };
  }
  if (code === "EMFILE" || code === "ENFILE") {
    return { kind: "throttled", message: about("too many connections are open. Raise `ulimit -n`.") };
  }
  // The SDK has mended these for the next request, and would have made it had its retries been on.
  if ($metadata?.clockSkewCorrected || $metadata?.credentialsInvalidated) {
    return lost(about(explainSettings(error) ?? `${detail}.`));
  }
  const settings = explainSettings(error);
  if (settings) return { kind: "refused", message: about(settings) };
  const remedy = REFUSALS.find(({ names }) => names.test(name))?.remedy;
  if (remedy) return { kind: "refused", message: about(`${detail}. ${remedy}`) };
  if (MAY_PASS.test(name)) return lost(about(`${detail}.`));
  if (status >= 400 && status < 500 && status !== 408) {
    return {
      kind: "refused",
      message: about(`${detail}. Check the endpoint and this caller's permissions.`),
    };
  }
  if (isUnanswered(error)) return lost(about(explainSilence("Lambda", detail)));
  return lost(`No reply came from ${functionName} (${detail}).`);
}

/** What it means that Lambda answered 200, but with the function's failure as the payload. */
export function outcomeOfFunctionError(
  payload: string,
  { name, memoryMb }: { readonly name: string; readonly memoryMb: number },
  logUrl: string | undefined,
): Outcome {
  const { type, message } = parseFailure(payload);
  const detail = [type, message].filter(Boolean).join(": ") || "no reason was given";
  const lost = (cause: LossCause, what: string, remedy: string): Outcome => ({
    kind: "lost",
    cause,
    message: `${name} ${what} (${detail}). ${remedy}`,
    logUrl,
  });

  if (type === "Sandbox.Timedout" || message.includes("Task timed out after")) {
    return lost("Timeout", "ran out of time", "Use more partitions, so that each task has less to do.");
  }
  // The kernel kills a process at the function's limit, and V8 aborts one whose heap is full.
  if (type === "Runtime.OutOfMemory" || /signal: (killed|aborted)/.test(message)) {
    return lost("OutOfMemory", `ran out of its ${memoryMb} MB`, "Raise --memory, or use more partitions.");
  }
  if (type === "Function.ResponseSizeTooLarge") {
    const remedy = "It should have gone through the store. Please report it as a bug in fanwise.";
    return { kind: "refused", message: `The reply of ${name} was too large (${detail}). ${remedy}` };
  }
  if (CANNOT_LOAD.test(type)) {
    return { kind: "refused", message: `${name} cannot load its code (${detail}). ${REDEPLOY}` };
  }
  return lost("WorkerExited", "stopped before it replied", "Its log may say why.");
}

function parseFailure(payload: string): { type: string; message: string } {
  try {
    const { errorType, errorMessage } = JSON.parse(payload) as Record<string, unknown>;
    return { type: String(errorType ?? ""), message: String(errorMessage ?? "") };
  } catch {
    return { type: "", message: payload };
  }
}

import { CloudFormationClient, DescribeStacksCommand, type Stack } from "@aws-sdk/client-cloudformation";
import { z } from "zod";
import { awsClientConfig } from "../../core/aws-client.ts";
import { describeAwsError, explainSettings, explainSilence, statusOf } from "../../core/aws-faults.ts";
import { type Deployment, DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { STACK_LOOKUP_MS_MAX } from "../../core/limits.ts";

const count = z.int().positive();

/** The one field that every release must keep, so that any two can tell that they differ. */
const versionShape = z.object({ protocol: count });

const deploymentShape: z.ZodType<Deployment> = versionShape.extend({
  bucket: z.string().min(1),
  architecture: z.enum(["x86_64", "arm64"]),
  functions: z
    .array(z.object({ name: z.string().min(1), memoryMb: count }))
    .min(1)
    .transform((functions) => functions.toSorted((a, b) => a.memoryMb - b.memoryMb)),
  maxConcurrency: count.optional(),
  stateMachine: z.string().min(1).optional(),
});

/** What a stack says of its engine, unparsed. */
export interface EngineOutput {
  readonly output: string;
  /** The stack's name and region. */
  readonly place: string;
  readonly status: string;
}

/** Reads what a deployed stack says of its engine, or fails with the remedy within `timeoutMs`. */
export async function findDeployment(
  stackName: string,
  timeoutMs = STACK_LOOKUP_MS_MAX,
): Promise<Deployment> {
  return parseDeployment(await findEngineOutput(stackName, timeoutMs));
}

export async function findEngineOutput(stackName: string, timeoutMs: number): Promise<EngineOutput> {
  const { stack, region } = await describeStack(stackName, timeoutMs);
  const place = `${stackName} in ${region}`;
  if (!stack || stack.StackStatus === "DELETE_COMPLETE") {
    throw new FanwiseError(
      "STACK_NOT_FOUND",
      `There is no stack ${place}. Deploy it with \`npx cdk deploy\`, or check --stack and AWS_REGION.`,
    );
  }
  return { output: engineOutputOf(stack, place), place, status: stack.StackStatus ?? "" };
}

async function describeStack(
  stackName: string,
  timeoutMs: number,
): Promise<{ stack?: Stack; region: string }> {
  const client = new CloudFormationClient(awsClientConfig());
  const lookUp = new AbortController();
  const timer = setTimeout(() => lookUp.abort(new Error(`nothing came in ${timeoutMs / 1000} s`)), timeoutMs);
  // The SDK heeds the signal only once it has credentials, and a credential helper can hang too.
  const timedOut = new Promise<never>((_, reject) => {
    lookUp.signal.addEventListener("abort", () => reject(lookUp.signal.reason));
  });
  let region = "";
  try {
    region = await Promise.race([timedOut, client.config.region()]);
    const command = new DescribeStacksCommand({ StackName: stackName });
    const reply = await Promise.race([timedOut, client.send(command, { abortSignal: lookUp.signal })]);
    return { stack: reply.Stacks?.[0], region };
  } catch (cause) {
    // CloudFormation has no error of its own for this, only a ValidationError in these words.
    if (statusOf(cause) !== undefined && messageOf(cause).includes("does not exist")) return { region };
    throw new FanwiseError("CANNOT_INVOKE", `Cannot look up stack ${stackName}: ${explain(cause)}`, {
      cause,
    });
  } finally {
    clearTimeout(timer);
    client.destroy();
  }
}

function explain(error: unknown): string {
  const settings = explainSettings(error);
  if (settings) return settings;
  const detail = describeAwsError(error);
  const status = statusOf(error);
  if (status === undefined) return explainSilence("CloudFormation", detail);
  return status === 403
    ? `${detail}. Allow this caller cloudformation:DescribeStacks: call engine.grantRun(principal) in the stack.`
    : `${detail}. Check --stack and the endpoint, or try again later.`;
}

function engineOutputOf(stack: Stack, place: string): string {
  const outputs = (stack.Outputs ?? []).filter(({ OutputKey }) => OutputKey?.includes(DEPLOYMENT_OUTPUT));
  if (outputs.length === 1) return outputs[0].OutputValue ?? "";
  if (outputs.length > 1) {
    throw new FanwiseError(
      "BAD_OPTION",
      `Stack ${place} has ${outputs.length} engines (${outputs.map(({ OutputKey }) => OutputKey).join(", ")}). ` +
        "Give each Fanwise construct a stack of its own, and choose one with --stack.",
    );
  }
  const status = stack.StackStatus ?? "";
  throw new FanwiseError(
    "STACK_NOT_FOUND",
    /^(CREATE|UPDATE|IMPORT)_COMPLETE$/.test(status)
      ? `Stack ${place} has no fanwise engine. Add the Fanwise construct to it and run \`npx cdk deploy\`, ` +
          "or name another stack with --stack."
      : `Stack ${place} has no fanwise engine, and its status is ${status}. ` +
          "Wait for any deployment to end. If it failed, run `npx cdk deploy` again.",
  );
}

/** Whatever its protocol, if it has the shape that this release knows. */
export function anyDeployment({ output }: EngineOutput): Deployment | undefined {
  try {
    return deploymentShape.parse(JSON.parse(output));
  } catch {
    return undefined;
  }
}

export function parseDeployment({ output, place }: EngineOutput): Deployment {
  const unreadable = (reason: string): FanwiseError =>
    new FanwiseError(
      "PROTOCOL_MISMATCH",
      `The ${DEPLOYMENT_OUTPUT} output of stack ${place} cannot be read (${reason}). ` +
        "Deploy the stack again with `npx cdk deploy`.",
    );
  let json: unknown;
  try {
    json = JSON.parse(output);
  } catch {
    throw unreadable("it is not JSON");
  }

  // Another version may well have another shape, and then the version is the thing to report.
  const protocol = versionShape.safeParse(json).data?.protocol;
  if (protocol !== undefined && protocol !== PROTOCOL_VERSION) {
    throw new FanwiseError(
      "PROTOCOL_MISMATCH",
      `Stack ${place} speaks protocol version ${protocol}, and this driver version ${PROTOCOL_VERSION}. ` +
        (protocol > PROTOCOL_VERSION
          ? "Upgrade fanwise here to the release that deployed the stack."
          : "Run `npx cdk deploy` with this release of fanwise."),
    );
  }
  const parsed = deploymentShape.safeParse(json);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw unreadable(path.length > 0 ? `${path.join(".")}: ${message}` : message);
}

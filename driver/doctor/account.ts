/** The checks that are one request to AWS each. */
import { GetAccountSettingsCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { DescribeStateMachineCommand, SFNClient } from "@aws-sdk/client-sfn";
import { GetCallerIdentityCommand, STSClient } from "@aws-sdk/client-sts";
import { awsClientConfig, type AwsClientConfig } from "../../core/aws-client.ts";
import { asAwsError, describeAwsError, explainSettings } from "../../core/aws-faults.ts";
import { DOCTOR_ANSWER_MS_MAX, LAMBDA_CONCURRENCY_DEFAULT } from "../../core/limits.ts";
import { failed, ok, type Verdict, verdictOfError, warning, within } from "./finding.ts";

export const REDEPLOY = "Run `npx cdk deploy` with this release of fanwise.";
const RAISE_QUOTA = 'Ask for more "Concurrent executions" of Lambda in the Service Quotas console';
/** A detached run's driver, and one task. */
const CONCURRENCY_MIN = 2;

const config = (): AwsClientConfig => awsClientConfig({ attempts: 2 });
const soon = <T>(work: Promise<T>): Promise<T> => within(DOCTOR_ANSWER_MS_MAX, work);

export async function checkRegion(): Promise<Verdict> {
  try {
    // Unlike STS's client, this one has no region to fall back on.
    return ok(await soon(new LambdaClient(config()).config.region()));
  } catch (error) {
    return failed(explainSettings(error) ?? `${describeAwsError(error)}. Set AWS_REGION.`);
  }
}

/** Finds them, and asks AWS nothing. `hidden` gets each part, so that no message shows it. */
export async function findCredentials(hidden: Set<string>): Promise<Verdict | undefined> {
  try {
    // Assuming a role takes some region, and a missing one is another check's to report.
    const client = new STSClient({ ...config(), region: config().region ?? "us-east-1" });
    const { accessKeyId, secretAccessKey, sessionToken = "" } = await soon(client.config.credentials());
    for (const part of [accessKeyId, secretAccessKey, sessionToken]) hidden.add(part);
    return undefined;
  } catch (error) {
    return failed(
      explainSettings(error) ??
        `No AWS credentials could be had (${describeAwsError(error)}). Sign in again, or check AWS_PROFILE.`,
    );
  }
}

export async function checkIdentity(): Promise<Verdict> {
  try {
    const { Arn } = await soon(new STSClient(config()).send(new GetCallerIdentityCommand()));
    return ok(String(Arn));
  } catch (error) {
    // Every caller may ask who it is.
    return { ...verdictOfError(error, "STS", "sts:GetCallerIdentity"), status: "failed" };
  }
}

/** `wanted` resolves to the stack's own bound, if it has one. */
export async function checkQuota(wanted: Promise<number | undefined>): Promise<Verdict> {
  let limits;
  try {
    limits = (await soon(new LambdaClient(config()).send(new GetAccountSettingsCommand()))).AccountLimit;
  } catch (error) {
    return verdictOfError(error, "Lambda", "lambda:GetAccountSettings");
  }
  const { ConcurrentExecutions: quota, UnreservedConcurrentExecutions: free = quota } = limits ?? {};
  if (quota === undefined || free === undefined)
    return warning("Lambda did not say what it is. Look it up in the Service Quotas console.");
  const facts = `The account may run ${quota} invocations at once${free < quota ? `, ${free} of them unreserved` : ""}.`;
  if (free < CONCURRENCY_MIN)
    return failed(`${facts} A run in the cloud needs ${CONCURRENCY_MIN}. ${RAISE_QUOTA}.`);
  const most = (await wanted) ?? LAMBDA_CONCURRENCY_DEFAULT;
  if (free >= most) return ok(facts);
  return warning(
    `${facts} A run may ask for ${most}, and is then throttled and slower. ${RAISE_QUOTA}, ` +
      `or set the engine's maxConcurrency to ${free}.`,
  );
}

export async function checkStateMachine(stateMachineArn: string | undefined): Promise<Verdict> {
  if (stateMachineArn === undefined)
    return failed(`The stack has none, so --detach and triggers cannot work. ${REDEPLOY}`);
  try {
    const command = new DescribeStateMachineCommand({ stateMachineArn });
    const { status = "ACTIVE" } = await soon(new SFNClient(config()).send(command));
    return status === "ACTIVE" ? ok(stateMachineArn) : failed(`${stateMachineArn} is ${status}. ${REDEPLOY}`);
  } catch (error) {
    if (asAwsError(error).name !== "StateMachineDoesNotExist")
      return verdictOfError(error, "SFN", "states:DescribeStateMachine");
    return failed(
      `${stateMachineArn} was deleted behind CloudFormation's back. Run \`npx cdk destroy\`, which keeps the bucket, ` +
        "and `npx cdk deploy`.",
    );
  }
}

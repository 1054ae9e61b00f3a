/** All that `--backend aws` needs. Checks that do not depend on each other run at once, so silence is waited for once. */
import { type Deployment, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { messageOf } from "../../core/errors.ts";
import { DOCTOR_ANSWER_MS_MAX } from "../../core/limits.ts";
import { S3Store } from "../../core/store/s3-store.ts";
import { LambdaBackend } from "../backends/lambda.ts";
import { anyDeployment, type EngineOutput, findEngineOutput, parseDeployment } from "../backends/stack.ts";
import {
  checkIdentity,
  checkQuota,
  checkRegion,
  checkStateMachine,
  findCredentials,
  REDEPLOY,
} from "./account.ts";
import { failed, type Finding, ok, skipped, type Verdict, warning } from "./finding.ts";
import { checkStore } from "./store.ts";
import { probe } from "./versions.ts";

export interface AwsSubject {
  readonly stack: string;
  /** In place of the stack's bucket. */
  readonly storeUrl: string | undefined;
  readonly duckdb: Verdict;
  /** Gets what no message may show. */
  readonly hidden: Set<string>;
}

const NEEDS_STACK = skipped("It needs the stack.");
const S3_RETRY_DELAY_MS = 2;

export async function checkAws({ stack, storeUrl, duckdb, hidden }: AwsSubject): Promise<Finding[]> {
  const [region, missing] = await Promise.all([checkRegion(), findCredentials(hidden)]);
  if (missing || region.status !== "ok") {
    const rest = ["stack", "protocol", "task functions", "bucket", "state machine", "concurrency quota"];
    return [
      { check: "region", ...region },
      { check: "credentials", ...(missing ?? skipped("Some were found. Trying them takes a region.")) },
      ...rest.map((check) => ({ check, ...skipped("It needs credentials and a region.") })),
    ];
  }
  const lookUp = checkStack(stack);
  const deployment = lookUp.then((found) => found.deployment);
  const quota = checkQuota(deployment.then((found) => found?.maxConcurrency));
  const groups = await Promise.all([
    named("region", region),
    named("credentials", checkIdentity()),
    lookUp.then(({ findings }) => findings),
    deployment.then(async (found) => checkFunctions(found, duckdb, await quota)),
    checkBucket(storeUrl ?? deployment.then((found) => found && `s3://${found.bucket}`)),
    named(
      "state machine",
      deployment.then((found) => (found ? checkStateMachine(found.stateMachine) : NEEDS_STACK)),
    ),
    named("concurrency quota", quota),
  ]);
  return groups.flat();
}

async function named(check: string, verdict: Verdict | Promise<Verdict>): Promise<Finding> {
  return { check, ...(await verdict) };
}

/** A stack of another protocol still gives its deployment, if it can be read, so that the other checks go on. */
async function checkStack(name: string): Promise<{ findings: Finding[]; deployment?: Deployment }> {
  const both = (stack: Verdict, protocol: Verdict): Finding[] => [
    { check: "stack", ...stack },
    { check: "protocol", ...protocol },
  ];
  let engine: EngineOutput;
  try {
    engine = await findEngineOutput(name, DOCTOR_ANSWER_MS_MAX);
  } catch (error) {
    return { findings: both(failed(messageOf(error)), NEEDS_STACK) };
  }
  const facts = `${engine.place} is ${engine.status}.`;
  const stack = /^(CREATE|UPDATE|IMPORT)_COMPLETE$/.test(engine.status)
    ? ok(facts)
    : warning(`${facts} Wait for any deployment to end. If it failed, run \`npx cdk deploy\` again.`);
  try {
    return { findings: both(stack, ok(`version ${PROTOCOL_VERSION}`)), deployment: parseDeployment(engine) };
  } catch (error) {
    return { findings: both(stack, failed(messageOf(error))), deployment: anyDeployment(engine) };
  }
}

async function checkFunctions(
  deployment: Deployment | undefined,
  duckdb: Verdict,
  quota: Verdict,
): Promise<Finding[]> {
  if (!deployment) return [{ check: "task functions", ...NEEDS_STACK }];
  // A probe must allow for a cold start, which would be a long wait for nothing.
  if (quota.isSilent) return [{ check: "task functions", ...skipped("Lambda does not answer.") }];
  const backend = new LambdaBackend(deployment);
  const probes = deployment.functions.map(({ memoryMb }) =>
    named(`task function, ${memoryMb} MB`, probe(backend, memoryMb, duckdb, REDEPLOY)),
  );
  return Promise.all(probes).finally(() => backend.close());
}

export async function checkBucket(url: string | Promise<string | undefined>): Promise<Finding[]> {
  const root = await url;
  if (root === undefined) return [{ check: "bucket", ...NEEDS_STACK }];
  return checkStore(new S3Store({ retryDelayMs: S3_RETRY_DELAY_MS }), root);
}

import { type Size, Token } from "aws-cdk-lib";
import type * as ec2 from "aws-cdk-lib/aws-ec2";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type * as s3 from "aws-cdk-lib/aws-s3";
import type { Deployment } from "../core/deployment.ts";
import { FanwiseError } from "../core/errors.ts";
import { LAMBDA_MEMORY_MB_MAX, LAMBDA_MEMORY_MB_MIN, TASK_MEMORY_MB_DEFAULT } from "../core/limits.ts";

const PACKAGE_NAME = /^(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/;

export interface FanwiseProps {
  /**
   * Holds code, shuffle data, runs and tables. Tasks may read all of it, and write anywhere but under
   * `code/` and `runs/`. A bucket given here gets no lifecycle rules, which could expire data of yours.
   * @default - a private bucket whose scratch folders expire, and which outlives the stack
   */
  readonly bucket?: s3.IBucket;
  /**
   * One task function is deployed for each of these sizes, in MB.
   * @default [2048]
   */
  readonly memorySizes?: readonly number[];
  /** @default Architecture.X86_64 */
  readonly architecture?: lambda.Architecture;
  /**
   * Each task's disk, which bounds how much it can spill.
   * @default Size.gibibytes(10)
   */
  readonly ephemeralStorage?: Size;
  /**
   * Environment variables of the tasks and the coordinator. `NODE_OPTIONS` is added after fanwise's own heap flags.
   * @default - none
   */
  readonly environment?: Readonly<Record<string, string>>;
  /**
   * The network that the tasks and the coordinator run in. They need a route to S3, where a gateway endpoint keeps
   * shuffles off a NAT gateway. The coordinator also needs one to Lambda.
   * @default - tasks run outside any VPC
   */
  readonly vpc?: ec2.IVpc;
  /** @default - the VPC's private subnets */
  readonly vpcSubnets?: ec2.SubnetSelection;
  /** @default - with a `vpc`, one new group that allows all outbound traffic */
  readonly securityGroups?: readonly ec2.ISecurityGroup[];
  /**
   * Added to the tasks and the coordinator. They share Lambda's 250 MiB with about 100 MiB of fanwise.
   * @default - none
   */
  readonly layers?: readonly lambda.ILayerVersion[];
  /**
   * Packages with machine code, which cannot travel with a job. Each is deployed with its dependencies, at the
   * versions installed where the CDK app runs, in its build for Lambda. They count towards the 250 MiB too.
   * @default - none
   */
  readonly nodeModules?: readonly string[];
  /**
   * The most tasks that one run has in flight. The driver keeps to it; no concurrency is reserved.
   * @default - the driver's own limit
   */
  readonly maxConcurrency?: number;
}

/** The props that a driver is told about, checked and with their defaults. */
export interface Settings extends Pick<Deployment, "architecture" | "maxConcurrency"> {
  /** Smallest first. */
  readonly memorySizes: readonly number[];
}

/** `path` is the construct's, for errors. What CDK checks well by itself is left to it. */
export function settingsOf(props: FanwiseProps, path: string): Settings {
  function refuse(problem: string): never {
    throw new FanwiseError("BAD_OPTION", `${path}: ${problem}`);
  }

  const { memorySizes = [TASK_MEMORY_MB_DEFAULT], maxConcurrency } = props;
  if (memorySizes.length === 0) {
    refuse(`memorySizes is empty. List at least one size, or leave it out for ${TASK_MEMORY_MB_DEFAULT} MB.`);
  }
  for (const [index, size] of memorySizes.entries()) {
    if (Token.isUnresolved(size)) {
      refuse(
        "memorySizes holds a token, but heap flags are derived from each size at synth. Use plain numbers.",
      );
    }
    if (!Number.isInteger(size) || size < LAMBDA_MEMORY_MB_MIN || size > LAMBDA_MEMORY_MB_MAX) {
      refuse(
        `memorySizes holds ${size}. ` +
          `Use whole numbers of MB from ${LAMBDA_MEMORY_MB_MIN} to ${LAMBDA_MEMORY_MB_MAX}.`,
      );
    }
    if (memorySizes.indexOf(size) !== index) refuse(`memorySizes holds ${size} twice. List each size once.`);
  }

  const architecture = props.architecture?.name ?? "x86_64";
  if (architecture !== "x86_64" && architecture !== "arm64") {
    refuse(`architecture is ${architecture}. Use Architecture.X86_64 or Architecture.ARM_64.`);
  }

  if (maxConcurrency !== undefined && !Token.isUnresolved(maxConcurrency)) {
    if (!Number.isInteger(maxConcurrency) || maxConcurrency < 1) {
      refuse(`maxConcurrency is ${maxConcurrency}. Use a whole number of at least 1, or leave it out.`);
    }
  }

  for (const name of props.nodeModules ?? []) {
    if (!PACKAGE_NAME.test(name))
      refuse(
        `nodeModules holds ${JSON.stringify(name)}. Give a package's name alone, with no version or path.`,
      );
  }

  for (const name of ["vpcSubnets", "securityGroups"] as const) {
    if (props[name] && !props.vpc)
      refuse(`${name} is set without a vpc. Pass vpc too, or leave ${name} out.`);
  }
  if (props.securityGroups?.length === 0) {
    refuse("securityGroups is empty. List at least one group, or leave it out to have one made.");
  }

  return { memorySizes: memorySizes.toSorted((a, b) => a - b), architecture, maxConcurrency };
}

import { CfnOutput, Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import type * as ec2 from "aws-cdk-lib/aws-ec2";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import * as s3 from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { type Deployment, DEPLOYMENT_OUTPUT, PROTOCOL_VERSION, SCRATCH_FOLDERS } from "../core/deployment.ts";
import { FanwiseError } from "../core/errors.ts";
import { SCRATCH_DAYS } from "../core/limits.ts";
import { Coordinator } from "./coordinator.ts";
import { acknowledge, acknowledgeWildcard } from "./exceptions.ts";
import { JobFunctions } from "./job-functions.ts";
import { allOf, denyDriverFolders, grantInvoke, grantQuota, grantStore } from "./permissions.ts";
import { type FanwiseProps, settingsOf } from "./props.ts";
import { Roles } from "./roles.ts";
import type { ScheduleTriggerProps, UploadTriggerProps } from "./trigger-props.ts";
import { Trigger, type TriggerEngine } from "./trigger.ts";

/**
 * What fanwise needs in an AWS account: a bucket, and a task function for each memory size.
 * Nothing of it runs between jobs. A grant to the construct is a grant to its tasks and its coordinator:
 *
 *     const engine = new Fanwise(this, "Engine", { memorySizes: [2048, 8192] });
 *     data.grantRead(engine);
 */
export class Fanwise extends Construct implements iam.IGrantable, ec2.IConnectable {
  /** The default store of every run on this engine. */
  readonly bucket: s3.IBucket;
  /** Stands for both roles that a job's code runs as: that of the tasks, and the coordinator's. */
  readonly grantPrincipal: iam.IPrincipal;
  private readonly functions: readonly lambda.Function[];
  private readonly jobFunctions: JobFunctions;
  private readonly coordinator: Coordinator;
  private readonly forTriggers: TriggerEngine;

  constructor(scope: Construct, id: string, props: FanwiseProps = {}) {
    super(scope, id);
    const settings = settingsOf(props, this.node.path);
    const { memorySizes, architecture, maxConcurrency } = settings;

    this.bucket = props.bucket ?? this.addBucket();
    this.jobFunctions = new JobFunctions(this, props, settings);
    const { task, coordinator } = this.jobFunctions.identities;
    this.grantPrincipal = new Roles(this, "JobRoles", [task.role, coordinator.role]);
    grantStore(this.bucket, this);
    denyDriverFolders(this.bucket, task.role);

    this.functions = memorySizes.map((memoryMb) =>
      this.jobFunctions.add("task", `Task${memoryMb}`, {
        description: `Runs one fanwise task in ${memoryMb} MB`,
        memoryMb,
      }),
    );
    grantInvoke(this.functions, coordinator.role);

    const deployment: Deployment = {
      protocol: PROTOCOL_VERSION,
      bucket: this.bucket.bucketName,
      architecture,
      functions: this.functions.map((fn, index) => ({ name: fn.functionName, memoryMb: memorySizes[index] })),
      maxConcurrency,
    };
    this.coordinator = new Coordinator(this, "Runs", { jobFunctions: this.jobFunctions, deployment });
    const { bucket, grantPrincipal } = this;
    this.forTriggers = { bucket, grantPrincipal, coordinator: this.coordinator, settings };
    const stateMachine = this.coordinator.stateMachine.stateMachineArn;
    new CfnOutput(this, DEPLOYMENT_OUTPUT, {
      description: "Where a fanwise driver finds this engine",
      value: Stack.of(this).toJsonString({ ...deployment, stateMachine }),
    });
  }

  /** The security groups of tasks and coordinator. Only an engine with a `vpc` has any. */
  get connections(): ec2.Connections {
    if (this.jobFunctions.connections) return this.jobFunctions.connections;
    throw new FanwiseError(
      "BAD_OPTION",
      `${this.node.path}: tasks run outside any VPC, so they have no connections. Pass the vpc prop.`,
    );
  }

  /** Runs a job once for each version of an object that arrives. It gets `args.url`, `args.bucket` and `args.key`. */
  onUpload(id: string, props: UploadTriggerProps): Trigger {
    return Trigger.onUpload(this, id, this.forTriggers, props);
  }

  /** Runs a job once for each time that is due. It gets that as `args.time`. */
  onSchedule(id: string, props: ScheduleTriggerProps): Trigger {
    return Trigger.onSchedule(this, id, this.forTriggers, props);
  }

  /** Lets `principal` use every command on this engine. It can then run any code with the grants of the engine. */
  grantRun(principal: iam.IGrantable): iam.Grant {
    const grant = (actions: string[], arn: string): iam.Grant =>
      iam.Grant.addToPrincipal({ grantee: principal, actions, resourceArns: [arn] });
    const { executions } = this.coordinator;
    acknowledgeWildcard(principal, executions, "Each run has an execution of its own name.");
    return allOf([
      grant(["cloudformation:DescribeStacks"], Stack.of(this).stackId),
      grantStore(this.bucket, principal),
      grantInvoke(this.functions, principal),
      grant(
        ["states:StartExecution", "states:DescribeStateMachine"],
        this.coordinator.stateMachine.stateMachineArn,
      ),
      grant(["states:StopExecution"], executions),
      grantQuota(principal),
    ]);
  }

  private addBucket(): s3.Bucket {
    const lifetime = Duration.days(SCRATCH_DAYS);
    const bucket = new s3.Bucket(this, "Bucket", {
      blockPublicAccess: s3.BlockPublicAccess.BLOCK_ALL,
      encryption: s3.BucketEncryption.S3_MANAGED,
      enforceSSL: true,
      // Tables live here.
      removalPolicy: RemovalPolicy.RETAIN,
      lifecycleRules: [
        ...Object.values(SCRATCH_FOLDERS).map((folder) => ({
          id: `expire-${folder}`,
          prefix: `${folder}/`,
          expiration: lifetime,
        })),
        // A losing attempt leaves its upload open, in any folder, where it is billed but never listed.
        { id: "abort-open-uploads", abortIncompleteMultipartUploadAfter: lifetime },
      ],
    });
    acknowledge(
      bucket,
      "S1",
      "Each shuffle block would be a line of an access log. Pass a bucket that has one.",
    );
    return bucket;
  }
}

import { CfnOutput, Duration, RemovalPolicy, Size, Stack } from "aws-cdk-lib";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import * as iam from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as logs from "aws-cdk-lib/aws-logs";
import * as s3 from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { type Deployment, DEPLOYMENT_OUTPUT, PROTOCOL_VERSION, SCRATCH_FOLDERS } from "../core/deployment.ts";
import { FanwiseError } from "../core/errors.ts";
import { LAMBDA_DISK_MB_MAX, LAMBDA_TIMEOUT_MS_MAX, SCRATCH_DAYS } from "../core/limits.ts";
import { heapFlags } from "../core/memory-plan.ts";
import { type FanwiseProps, settingsOf } from "./props.ts";
import { taskCode } from "./task-code.ts";

/** A task that could write here could change what other tasks run, or what a driver believes was done. */
const DRIVER_ONLY_FOLDERS = [SCRATCH_FOLDERS.code, "runs"];

/**
 * What fanwise needs in an AWS account: a bucket, and a task function for each memory size.
 * Nothing of it runs between jobs. A grant to the construct is a grant to its tasks:
 *
 *     const engine = new Fanwise(this, "Engine", { memorySizes: [2048, 8192] });
 *     data.grantRead(engine);
 */
export class Fanwise extends Construct implements iam.IGrantable, ec2.IConnectable {
  /** The default store of every run on this engine. */
  readonly bucket: s3.IBucket;
  /** The role that all tasks run as. */
  readonly grantPrincipal: iam.IPrincipal;
  private readonly functions: readonly lambda.Function[];
  private readonly network?: ec2.Connections;

  constructor(scope: Construct, id: string, props: FanwiseProps = {}) {
    super(scope, id);
    const { memorySizes, architecture, maxConcurrency } = settingsOf(props, this.node.path);
    const { vpc, vpcSubnets, environment } = props;

    this.bucket = props.bucket ?? this.addBucket();
    const logGroup = new logs.LogGroup(this, "TaskLogs", {
      retention: logs.RetentionDays.ONE_MONTH,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const role = this.addTaskRole(logGroup, vpc !== undefined);
    this.grantPrincipal = role;

    const securityGroups = vpc && [
      ...(props.securityGroups ?? [new ec2.SecurityGroup(this, "TaskSecurityGroup", { vpc })]),
    ];
    this.network = securityGroups && new ec2.Connections({ securityGroups });

    const code = taskCode(architecture);
    this.functions = memorySizes.map(
      (memoryMb) =>
        new lambda.Function(this, `Task${memoryMb}`, {
          description: `Runs one fanwise task in ${memoryMb} MB`,
          runtime: lambda.Runtime.NODEJS_24_X,
          architecture: architecture === "arm64" ? lambda.Architecture.ARM_64 : lambda.Architecture.X86_64,
          code,
          handler: "index.handler",
          memorySize: memoryMb,
          timeout: Duration.millis(LAMBDA_TIMEOUT_MS_MAX),
          ephemeralStorageSize: props.ephemeralStorage ?? Size.mebibytes(LAMBDA_DISK_MB_MAX),
          environment: {
            ...environment,
            NODE_OPTIONS: [...heapFlags(memoryMb), environment?.NODE_OPTIONS ?? []].flat().join(" "),
          },
          layers: props.layers && [...props.layers],
          role,
          logGroup,
          vpc,
          vpcSubnets,
          securityGroups,
        }),
    );

    const deployment: Deployment = {
      protocol: PROTOCOL_VERSION,
      bucket: this.bucket.bucketName,
      architecture,
      functions: this.functions.map((fn, index) => ({ name: fn.functionName, memoryMb: memorySizes[index] })),
      maxConcurrency,
    };
    new CfnOutput(this, DEPLOYMENT_OUTPUT, {
      description: "Where a fanwise driver finds this engine",
      value: Stack.of(this).toJsonString(deployment),
    });
  }

  /** The security groups of all tasks. Only an engine with a `vpc` has any. */
  get connections(): ec2.Connections {
    if (this.network) return this.network;
    throw new FanwiseError(
      "BAD_OPTION",
      `${this.node.path}: tasks run outside any VPC, so they have no connections. Pass the vpc prop.`,
    );
  }

  /** Lets `principal` be a driver: find the engine, invoke its tasks, and read and write its bucket. */
  grantRun(principal: iam.IGrantable): iam.Grant {
    const lookUp = iam.Grant.addToPrincipal({
      grantee: principal,
      actions: ["cloudformation:DescribeStacks"],
      resourceArns: [Stack.of(this).stackId],
    });
    return this.functions
      .map((fn) => fn.grantInvoke(principal))
      .reduce((all, one) => all.combine(one), lookUp.combine(this.bucket.grantReadWrite(principal)));
  }

  private addBucket(): s3.Bucket {
    const lifetime = Duration.days(SCRATCH_DAYS);
    return new s3.Bucket(this, "Bucket", {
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
  }

  private addTaskRole(logGroup: logs.ILogGroup, inVpc: boolean): iam.Role {
    const role = new iam.Role(this, "TaskRole", {
      assumedBy: new iam.ServicePrincipal("lambda.amazonaws.com"),
      managedPolicies: inVpc
        ? [iam.ManagedPolicy.fromAwsManagedPolicyName("service-role/AWSLambdaVPCAccessExecutionRole")]
        : [],
    });
    logGroup.grantWrite(role);
    this.bucket.grantReadWrite(role);
    role.addToPrincipalPolicy(
      new iam.PolicyStatement({
        effect: iam.Effect.DENY,
        actions: ["s3:PutObject*", "s3:DeleteObject*", "s3:AbortMultipartUpload"],
        resources: DRIVER_ONLY_FOLDERS.map((folder) => this.bucket.arnForObjects(`${folder}/*`)),
      }),
    );
    return role;
  }
}

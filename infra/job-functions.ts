import { Duration, Size } from "aws-cdk-lib";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { LAMBDA_DISK_MB_MAX, LAMBDA_TIMEOUT_MS_MAX } from "../core/limits.ts";
import { heapFlags } from "../core/memory-plan.ts";
import { builtHandler, functionCode } from "./function-code.ts";
import { addFunction, addIdentity, type Identity } from "./function.ts";
import { duckdbPackages } from "./packages/duckdb.ts";
import { withNodeModules } from "./packages/node-modules.ts";
import type { NpmPackage } from "./packages/package.ts";
import { grantNetworkInterfaces } from "./permissions.ts";
import type { FanwiseProps, Settings } from "./props.ts";

type Kind = "task" | "coordinator";

export interface JobFunctionProps {
  readonly description: string;
  readonly memoryMb: number;
  /** Added to the engine's own. */
  readonly environment?: Readonly<Record<string, string>>;
}

/**
 * Makes the functions that run a job's code: tasks run its callbacks, and the coordinator its body.
 * So both get the engine's packages, layers, variables and network.
 */
export class JobFunctions {
  readonly identities: Readonly<Record<Kind, Identity>>;
  /** Absent outside a VPC. */
  readonly connections?: ec2.Connections;
  private readonly scope: Construct;
  private readonly props: FanwiseProps;
  private readonly settings: Settings;
  private readonly packages: readonly NpmPackage[];
  private readonly securityGroups?: ec2.ISecurityGroup[];
  private readonly code: Partial<Record<Kind, lambda.Code>> = {};

  constructor(scope: Construct, props: FanwiseProps, settings: Settings) {
    this.scope = scope;
    this.props = props;
    this.settings = settings;
    const { architecture } = settings;
    this.packages = withNodeModules(duckdbPackages(architecture), props.nodeModules ?? [], architecture);
    this.identities = { task: addIdentity(scope, "Task"), coordinator: addIdentity(scope, "Coordinator") };

    const { vpc, securityGroups } = props;
    if (!vpc) return;
    this.securityGroups = [
      ...(securityGroups ?? [new ec2.SecurityGroup(scope, "TaskSecurityGroup", { vpc })]),
    ];
    this.connections = new ec2.Connections({ securityGroups: this.securityGroups });
    for (const { role } of Object.values(this.identities)) grantNetworkInterfaces(role);
  }

  add(kind: Kind, id: string, own: JobFunctionProps): lambda.Function {
    const { environment, ephemeralStorage, layers, vpc, vpcSubnets } = this.props;
    return addFunction(this.scope, id, {
      ...this.identities[kind],
      description: own.description,
      architecture: this.settings.architecture,
      code: (this.code[kind] ??= functionCode(builtHandler(kind), this.packages)),
      memorySize: own.memoryMb,
      timeout: Duration.millis(LAMBDA_TIMEOUT_MS_MAX),
      ephemeralStorageSize: ephemeralStorage ?? Size.mebibytes(LAMBDA_DISK_MB_MAX),
      environment: {
        ...environment,
        ...own.environment,
        NODE_OPTIONS: [...heapFlags(own.memoryMb), environment?.NODE_OPTIONS ?? []].flat().join(" "),
      },
      layers: layers && [...layers],
      vpc,
      vpcSubnets,
      securityGroups: this.securityGroups,
    });
  }
}

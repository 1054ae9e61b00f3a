/** What all of fanwise's functions have in common. */
import { PhysicalName, RemovalPolicy } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as logs from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { Deployment } from "../core/deployment.ts";
import { acknowledge } from "./exceptions.ts";

/** What a kind of function runs as, and where it logs. */
export interface Identity {
  readonly role: iam.Role;
  readonly logGroup: logs.LogGroup;
}

function addLogGroup(scope: Construct, id: string): logs.LogGroup {
  return new logs.LogGroup(scope, id, {
    retention: logs.RetentionDays.ONE_MONTH,
    removalPolicy: RemovalPolicy.DESTROY,
  });
}

/** Adds `<name>Role`, which may write to `<name>Logs` and do nothing else. Lambda's basic policy opens every group. */
export function addIdentity(scope: Construct, name: string): Identity {
  const logGroup = addLogGroup(scope, `${name}Logs`);
  const role = new iam.Role(scope, `${name}Role`, {
    assumedBy: new iam.ServicePrincipal("lambda.amazonaws.com"),
    // A policy in another account can only refer to a role by a name that is known at synth.
    roleName: PhysicalName.GENERATE_IF_NEEDED,
  });
  logGroup.grantWrite(role);
  return { role, logGroup };
}

export interface FunctionProps
  extends Identity, Omit<lambda.FunctionProps, keyof Identity | "runtime" | "handler" | "architecture"> {
  readonly architecture: Deployment["architecture"];
}

/** As in `addFunction(scope, "Start", { ...addIdentity(scope, "Start"), architecture, code: functionCode(…) })`. */
export function addFunction(scope: Construct, id: string, props: FunctionProps): lambda.Function {
  const fn = new lambda.Function(scope, id, {
    ...props,
    runtime: lambda.Runtime.NODEJS_24_X,
    handler: "index.handler",
    architecture: props.architecture === "arm64" ? lambda.Architecture.ARM_64 : lambda.Architecture.X86_64,
  });
  acknowledge(
    fn,
    "L1",
    "The runtime is pinned: native packages are checked against it, and LocalStack has no later one.",
  );
  return fn;
}

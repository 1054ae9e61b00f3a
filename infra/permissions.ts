/** Grants that name each action. CDK's own have wildcards, and actions that fanwise never uses. */
import * as iam from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { SCRATCH_FOLDERS } from "../core/deployment.ts";
import { RUNS_FOLDER } from "../core/runs/run-store.ts";
import { acknowledgeWildcard } from "./exceptions.ts";

/** A task that could write here could change what other tasks run, or what a driver believes was done. */
const DRIVER_ONLY_FOLDERS = [SCRATCH_FOLDERS.code, RUNS_FOLDER];

const NETWORK_ACTIONS = [
  "ec2:AssignPrivateIpAddresses",
  "ec2:CreateNetworkInterface",
  "ec2:DeleteNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:UnassignPrivateIpAddresses",
];

export function allOf(grants: readonly iam.Grant[]): iam.Grant {
  return grants.reduce((all, one) => all.combine(one));
}

/** Every request that the S3 store sends, on the whole bucket: jobs keep their tables anywhere in it. */
export function grantStore(bucket: s3.IBucket, grantee: iam.IGrantable): iam.Grant {
  const grant = (actions: string[], arn: string): iam.Grant =>
    iam.Grant.addToPrincipalOrResource({ grantee, actions, resourceArns: [arn], resource: bucket });
  bucket.encryptionKey?.grant(grantee, "kms:Decrypt", "kms:GenerateDataKey");
  const objects = bucket.arnForObjects("*");
  acknowledgeWildcard(grantee, objects, "Scratch has generated keys, and a job chooses those of its tables.");
  return allOf([
    grant(["s3:ListBucket", "s3:ListBucketMultipartUploads"], bucket.bucketArn),
    grant(["s3:GetObject", "s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"], objects),
  ]);
}

/** A denial outweighs whatever is granted later, in any policy. */
export function denyDriverFolders(bucket: s3.IBucket, role: iam.IRole): void {
  role.addToPrincipalPolicy(
    new iam.PolicyStatement({
      effect: iam.Effect.DENY,
      notActions: ["s3:GetObject"],
      resources: DRIVER_ONLY_FOLDERS.map((folder) => bucket.arnForObjects(`${folder}/*`)),
    }),
  );
}

/** Without the versions and aliases that `fn.grantInvoke` adds. */
export function grantInvoke(functions: readonly lambda.IFunction[], grantee: iam.IGrantable): iam.Grant {
  return iam.Grant.addToPrincipal({
    grantee,
    actions: ["lambda:InvokeFunction"],
    resourceArns: functions.map((fn) => fn.functionArn),
  });
}

/** To read the account's limit on concurrency. */
export function grantQuota(grantee: iam.IGrantable): iam.Grant {
  acknowledgeWildcard(grantee, "*", "lambda:GetAccountSettings takes no resource.");
  return iam.Grant.addToPrincipal({ grantee, actions: ["lambda:GetAccountSettings"], resourceArns: ["*"] });
}

/** Lambda joins a VPC with the function's role, and demands these on `*`. The function's own code is denied them. */
export function grantNetworkInterfaces(role: iam.IRole): void {
  acknowledgeWildcard(role, "*", "Lambda checks for the actions on network interfaces on all resources.");
  const statement = { actions: NETWORK_ACTIONS, resources: ["*"] };
  role.addToPrincipalPolicy(new iam.PolicyStatement(statement));
  role.addToPrincipalPolicy(
    new iam.PolicyStatement({
      ...statement,
      effect: iam.Effect.DENY,
      conditions: { Null: { "lambda:SourceFunctionArn": "false" } },
    }),
  );
}

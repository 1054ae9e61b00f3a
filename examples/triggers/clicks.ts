import { join } from "node:path";
import { CfnOutput, type Stack } from "aws-cdk-lib";
import { BlockPublicAccess, Bucket } from "aws-cdk-lib/aws-s3";
import type { Fanwise, Trigger } from "fanwise/cdk";

/** A bucket for logs. Each one that arrives under logs/ is joined to the users, and appended to a table. */
export function addClicks(stack: Stack, engine: Fanwise): Trigger {
  // With versions kept, a log that is overwritten before its run has read it is still there to read.
  const bucket = new Bucket(stack, "Logs", {
    versioned: true,
    enforceSSL: true,
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
  });
  const users = engine.bucket.s3UrlForObject("users-by-client");
  new CfnOutput(stack, "LogBucket", { value: bucket.bucketName });
  new CfnOutput(stack, "Users", { value: users });
  return engine.onUpload("Clicks", {
    bucket,
    prefix: "logs/",
    job: join(import.meta.dirname, "append-clicks.ts"),
    args: { users },
    maxConcurrentRuns: 4,
  });
}

import { App, CfnOutput, Stack } from "aws-cdk-lib";
import { Architecture } from "aws-cdk-lib/aws-lambda";
import { Fanwise } from "fanwise/cdk";

// `--backend aws` looks for a stack of this name. Another name needs `--stack`.
const stack = new Stack(new App(), "Fanwise");

const engine = new Fanwise(stack, "Engine", {
  // AWS has both. An emulator can run only this machine's.
  architecture: process.arch === "arm64" ? Architecture.ARM_64 : Architecture.X86_64,
  // Tasks at once in a run. This suits an emulator or a new account. Most accounts allow 1,000.
  maxConcurrency: 4,
});

engine.onUpload("Words", { bucket: engine.bucket, prefix: "incoming/", job: "jobs/words.ts" });

new CfnOutput(stack, "DataBucket", { value: engine.bucket.bucketName });

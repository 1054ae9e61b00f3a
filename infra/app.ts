// The app that cdk.json names: one engine in a stack of its own, with an example of a trigger.
// Context sets the common props:
//
//     npx cdk deploy -c architecture=arm64 -c memorySizes=2048,8192 -c maxConcurrency=100 -c nodeModules=sharp
import { join } from "node:path";
import { App, CfnOutput, Stack } from "aws-cdk-lib";
import { Architecture } from "aws-cdk-lib/aws-lambda";
import { Fanwise } from "./index.ts";

const app = new App();

/** A value from the command line is a string; one from cdk.json may be a number or an array. */
function context<T>(name: string, parse: (text: string) => T): T | undefined {
  const value: unknown = app.node.tryGetContext(name);
  return value === undefined ? undefined : parse(String(value));
}

export const stack = new Stack(app, "Fanwise", { description: "fanwise: task functions and their bucket" });
export const engine = new Fanwise(stack, "Engine", {
  architecture: context("architecture", (name) => Architecture.custom(name)),
  memorySizes: context("memorySizes", (list) => list.split(",").map(Number)),
  maxConcurrency: context("maxConcurrency", Number),
  nodeModules: context("nodeModules", (list) => list.split(",")),
});
engine.onUpload("WordCount", {
  bucket: engine.bucket,
  prefix: "incoming/",
  suffix: ".txt",
  job: join(import.meta.dirname, "../examples/triggers/word-count.ts"),
});
new CfnOutput(stack, "DataBucket", {
  description: "The default store, and a place for input and output",
  value: engine.bucket.bucketName,
});

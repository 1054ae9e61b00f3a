import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { App, Stack } from "aws-cdk-lib";
import * as lambda from "aws-cdk-lib/aws-lambda";
import { Fanwise } from "fanwise/cdk";
import { onTestFinished } from "vitest";

/** An empty folder outside the checkout, removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "fanwise-infra-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function newStack(outdir = scratchFolder()) {
  return new Stack(new App({ outdir }), "Test");
}

/** Synthesizes a function, and gives the folder of its asset. */
export function assetOf(code, outdir = scratchFolder()) {
  const fn = new lambda.Function(newStack(outdir), "Task", {
    code,
    handler: "index.handler",
    runtime: lambda.Runtime.NODEJS_24_X,
  });
  return join(outdir, fn.node.findChild("Code").assetPath);
}

// The host's own architecture needs no download.
export const architecture =
  process.arch === "arm64" ? lambda.Architecture.ARM_64 : lambda.Architecture.X86_64;

export const engineIn = (stack, props = {}) => new Fanwise(stack, "Engine", { architecture, ...props });

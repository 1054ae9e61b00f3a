import { CloudFormationClient, DescribeStacksCommand } from "@aws-sdk/client-cloudformation";
import {
  CreateFunctionCommand,
  DeleteFunctionCommand,
  GetFunctionConfigurationCommand,
  InvokeCommand,
  LambdaClient,
  waitUntilFunctionActiveV2,
} from "@aws-sdk/client-lambda";
import { HeadBucketCommand, S3Client } from "@aws-sdk/client-s3";
import { randomUUID } from "node:crypto";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { duckdbVersion } from "../../core/duck/load.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { zipOfOne } from "./zip.ts";

// MiniStack runs functions on the host, and the asset's DuckDB is for Linux. LocalStack uses containers.
const functionsRunOnLinux = process.platform === "linux" || Boolean(process.env.FANWISE_TEST_ENDPOINT);

describe.skipIf(!emulator)("the stack, deployed by the CDK to the emulator", () => {
  const config = { endpoint: emulator?.endpoint };
  const lambda = new LambdaClient(config);
  let bucket;
  let deployment;

  async function invoke(name, event) {
    const reply = await lambda.send(
      new InvokeCommand({ FunctionName: name, Payload: JSON.stringify(event) }),
    );
    return JSON.parse(reply.Payload.transformToString());
  }

  beforeAll(async () => {
    ({ bucket } = await deployedStack());
    const { Stacks } = await new CloudFormationClient(config).send(
      new DescribeStacksCommand({ StackName: "Fanwise" }),
    );
    deployment = JSON.parse(
      Stacks[0].Outputs.find((out) => out.OutputKey.includes(DEPLOYMENT_OUTPUT)).OutputValue,
    );
  }, DEPLOY_MS_MAX);

  test("tells a driver its protocol, bucket and functions", async () => {
    expect(deployment).toEqual({
      protocol: PROTOCOL_VERSION,
      bucket,
      architecture: process.arch === "arm64" ? "arm64" : "x86_64",
      functions: [{ name: expect.any(String), memoryMb: 2048 }],
      stateMachine: expect.stringMatching(/^arn:aws:states:/),
    });
    const head = await new S3Client(config).send(new HeadBucketCommand({ Bucket: bucket }));
    expect(head.$metadata.httpStatusCode).toBe(200);
  });

  test.runIf(functionsRunOnLinux)("loads DuckDB inside the task function", async () => {
    expect(await invoke(deployment.functions[0].name, { protocol: PROTOCOL_VERSION, kind: "probe" })).toEqual(
      {
        kind: "probed",
        protocol: PROTOCOL_VERSION,
        node: expect.stringMatching(/^v\d+\./),
        duckdb: await duckdbVersion(),
      },
    );
  });

  // Without this, the probe could be passing on the checkout's node_modules and not on the asset.
  test("a function like it, but with no DuckDB in its asset, finds none", async () => {
    const task = await lambda.send(
      new GetFunctionConfigurationCommand({ FunctionName: deployment.functions[0].name }),
    );
    const FunctionName = `without-duckdb-${randomUUID()}`;
    const source = `exports.handler = async (names) => names.map((name) => {
      try { return require.resolve(name + "/package.json"); } catch (error) { return error.code; }
    });`;
    await lambda.send(
      new CreateFunctionCommand({
        FunctionName,
        Code: { ZipFile: zipOfOne("index.js", source) },
        Architectures: task.Architectures,
        Environment: task.Environment,
        Handler: task.Handler,
        Role: task.Role,
        Runtime: task.Runtime,
        Timeout: task.Timeout,
      }),
    );
    onTestFinished(() => lambda.send(new DeleteFunctionCommand({ FunctionName })));
    await waitUntilFunctionActiveV2({ client: lambda, maxWaitTime: 50 }, { FunctionName });

    const names = ["node-api", "node-bindings", `node-bindings-linux-${process.arch}`].map(
      (name) => `@duckdb/${name}`,
    );
    expect(await invoke(FunctionName, names)).toEqual(names.map(() => "MODULE_NOT_FOUND"));
  });
});

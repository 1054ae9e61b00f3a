/** Real runs on the emulator, through a proxy. Each request is then put to the policy of the role that made it. */
import { randomUUID } from "node:crypto";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import {
  CloudFormationClient,
  DescribeStackResourcesCommand,
  DescribeStacksCommand,
} from "@aws-sdk/client-cloudformation";
import { PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { App, Aspects, CfnOutput, SecretValue, Stack } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as s3 from "aws-cdk-lib/aws-s3";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { expect, onTestFinished, test, vi } from "vitest";
import { cdkDeploy } from "../support/cdk-deploy.ts";
import { CLI, jobProject, linkPackages, node, project, ROOT } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { policiesOf, shortId } from "./iam.ts";
import { startRecorder } from "./recorder.ts";
import { engineIn, scratchFolder } from "./synth.ts";

const SECRET = "open sesame";
const ANSWER = {
  sums: [
    [0, 2],
    [1, 4],
  ],
  discarded: true,
  rows: 4,
  echoed: 7 << 20,
  own: "line",
  width: 2,
  secrets: [11, 11],
};
const WAIT = { timeout: 200_000, interval: 300 };

const everyCall = () =>
  linkPackages(
    project({
      "job.ts": readFileSync(join(import.meta.dirname, "every-call-job.ts")),
      "input.txt": "line\n",
    }),
    "sharp",
  );

/** Each function sends its requests to `endpoint`, under the name of its role. */
async function deploy(endpoint) {
  const app = new App({ outdir: scratchFolder() });
  const stack = new Stack(app, `Calls${randomUUID().slice(0, 8)}`);
  const engine = engineIn(stack, { nodeModules: ["sharp"], maxConcurrency: 2 });
  const data = new s3.Bucket(stack, "Data", { versioned: true });
  const secret = new Secret(stack, "Token", { secretStringValue: SecretValue.unsafePlainText(SECRET) });
  data.grantReadWrite(engine, "out/*");
  secret.grantRead(engine);
  engine.grantRun(new iam.Role(stack, "Driver", { assumedBy: new iam.AccountRootPrincipal() }));

  const folder = everyCall();
  const args = { out: data.s3UrlForObject("out"), secretName: secret.secretArn };
  engine.onUpload("In", { bucket: data, prefix: "in/", job: join(folder, "job.ts"), args });
  // As on AWS, the functions have no sharp but their own.
  rmSync(join(folder, "node_modules"), { recursive: true });

  Aspects.of(stack).add({
    visit(fn) {
      if (!(fn instanceof lambda.Function)) return;
      fn.addEnvironment("AWS_ENDPOINT_URL", endpoint);
      fn.addEnvironment("AWS_SDK_UA_APP_ID", shortId(stack.resolve(fn.role.roleName).Ref));
    },
  });
  const outputs = { store: engine.bucket.bucketName, data: data.bucketName, secretName: secret.secretArn };
  for (const [name, value] of Object.entries(outputs)) new CfnOutput(stack, name, { value });

  const { template } = app.synth().getStackByName(stack.stackName);
  const deployed = await cdkDeploy(emulator.endpoint, { flags: [`--app=${app.outdir}`], bootstrap: false });
  const client = new CloudFormationClient({ endpoint: emulator.endpoint });
  const StackName = stack.stackName;
  const { StackResources } = await client.send(new DescribeStackResourcesCommand({ StackName }));
  const [{ StackId }] = (await client.send(new DescribeStacksCommand({ StackName }))).Stacks;
  const ids = Object.fromEntries(
    StackResources.map((one) => [one.LogicalResourceId, one.PhysicalResourceId]),
  );
  return {
    ...deployed,
    StackName,
    StackId,
    policies: policiesOf(template, { ...ids, "AWS::StackId": StackId }),
  };
}

// MiniStack runs functions on the host, where they reach the proxy. Their native packages are for Linux.
test.runIf(emulator && process.platform === "linux" && !process.env.FANWISE_TEST_ENDPOINT)(
  "jobs use sharp and a secret on the stack, and its policies allow each request that they and the commands make",
  { timeout: 2 * DEPLOY_MS_MAX },
  async () => {
    const shared = await deployedStack();
    const recorder = await startRecorder(emulator.endpoint);
    onTestFinished(recorder.stop);
    const { store, data, secretName, StackName, StackId, policies } = await deploy(recorder.endpoint);

    const env = {
      ...shared.env,
      AWS_ENDPOINT_URL: recorder.endpoint,
      AWS_SDK_UA_APP_ID: "Driver",
      [secretName]: SECRET,
    };
    async function fanwise(args, cwd = project()) {
      const ended = await node([CLI, ...args, "--backend", "aws", "--stack", StackName], { cwd, env });
      expect(ended.code, `${args}: ${ended.stdout}${ended.stderr}`).toBe(0);
      return ended.stdout.trimEnd().split("\n").at(-1);
    }
    const s3Client = new S3Client({ endpoint: emulator.endpoint });
    const put = (Bucket, Key) => s3Client.send(new PutObjectCommand({ Bucket, Key, Body: "line\n" }));
    const read = async (key) => {
      const reply = await fetch(`${emulator.endpoint}/${store}/runs/${key}`);
      return reply.ok ? reply.json() : undefined;
    };
    const ended = (runId) =>
      vi.waitUntil(async () => {
        const record = await read(`index/${runId}.json`);
        return record.status !== "running" && record;
      }, WAIT);

    async function attached() {
      const args = ["url=input.txt", `out=s3://${store}/out`, `secretName=${secretName}`];
      expect(JSON.parse(await fanwise(["run", "job.ts", ...args], everyCall()))).toEqual(ANSWER);
    }

    async function detached() {
      // Its first driver waits until it is cancelled.
      const cwd = jobProject(
        `await fw.range(0, 2, 1).count();
        await readFile("s3://${store}/open").catch(() => new Promise((go) => setTimeout(go, 600_000)));`,
        'import { readFile } from "fanwise";',
      );
      const runId = JSON.parse(await fanwise(["run", "job.ts", "--detach"], cwd)).runId;
      await vi.waitUntil(async () => (await read(`index/${runId}.json`)).driver, WAIT);
      await fanwise(["cancel", runId]);
      expect((await ended(runId)).status).toBe("cancelled");
      await put(store, "open");
      await fanwise(["resume", runId, "--detach"]);
      expect(await ended(runId)).toMatchObject({ status: "succeeded" });
      for (const command of ["logs", "report"]) await fanwise([command, runId]);
    }

    await put(data, "in/a.txt");
    await Promise.all([attached(), detached(), fanwise(["doctor"])]);
    const runs = JSON.parse(await fanwise(["runs", "--format", "json"]));
    const { runId } = runs.find(({ trigger }) => trigger);
    expect(await ended(runId)).toMatchObject({ status: "succeeded" });
    expect(await read(`data/${runId}/result.json`)).toEqual(ANSWER);
    await put(store, `code/${runId}/left`);
    const { freed } = JSON.parse(await fanwise(["clean", "--older-than", "0", "--format", "json"]));
    expect([freed.scratch.files, freed.runs.files, freed.bundles.files]).not.toContain(0);

    const needs = [...new Map(recorder.needs.map((need) => [JSON.stringify(need), need])).values()];
    const refused = [];
    for (const { role, call, action, resource, context } of needs) {
      const arn = resource === StackName ? StackId : resource;
      const verdict = action ? await policies.verdict(role, action, arn, context).catch(String) : "unknown";
      if (verdict !== "Allowed") refused.push(`${role}: ${call} needs ${action} on ${arn}: ${verdict}`);
    }
    expect.soft(refused).toEqual([]);

    const driversOwn = needs.filter(({ action, resource }) => {
      return action === "s3:PutObject" && new RegExp(`:${store}/(code|runs)/`).test(resource);
    });
    expect(driversOwn).not.toEqual([]);
    for (const { action, resource } of driversOwn)
      expect(await policies.verdict("EngineTaskRole", action, resource)).toBe("ExplicitlyDenied");

    // So that the checks above cannot pass for want of requests.
    expect(new Set(needs.map(({ role }) => role))).toEqual(
      new Set(["Driver", "EngineCoordinatorRole", "EngineInStartRole", "EngineTaskRole"]),
    );
    const folder = join(ROOT, "core/store");
    const source = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
    const commands = source.join().match(/(?<=new )\w+(?=Command\()/g);
    expect(needs.map(({ call }) => call)).toEqual(expect.arrayContaining(commands));
  },
);

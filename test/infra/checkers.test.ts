/** cdk-nag and cfn-lint, on the default app and on one with every prop and kind of trigger. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { App, Size, Stack, Validations } from "aws-cdk-lib";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import { Schedule } from "aws-cdk-lib/aws-events";
import { SnsTopic } from "aws-cdk-lib/aws-events-targets";
import * as iam from "aws-cdk-lib/aws-iam";
import * as kms from "aws-cdk-lib/aws-kms";
import { LayerVersion } from "aws-cdk-lib/aws-lambda";
import * as s3 from "aws-cdk-lib/aws-s3";
import { Topic } from "aws-cdk-lib/aws-sns";
import { AwsSolutionsChecks } from "cdk-nag";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { canMakeVenv, makeVenv, pythonOf, venvFolder } from "../support/venv.ts";
import { shortId } from "./iam.ts";
import { architecture, engineIn, newStack } from "./synth.ts";

const CFN_LINT = "1.64.0";
const VENV = venvFolder(`cfn-lint-${CFN_LINT}`);
/** Rules of cfn-lint that do not apply, and why. */
const LINT_EXCEPTIONS = {
  W3005: "CDK makes each function depend on its role, which it also refers to.",
  W6001: "The output that drivers read names the bucket, which may be another stack's. Nothing imports it.",
};

const folder = mkdtempSync(join(tmpdir(), "fanwise-checkers-"));
const stacks = {};

function fullStack() {
  const app = new App({ outdir: join(folder, "full.out") });
  const given = new Stack(app, "Given");
  const vpc = new ec2.Vpc(given, "Vpc");
  const bucket = new s3.Bucket(given, "Store", { encryptionKey: new kms.Key(given, "Key") });
  const onFailure = new SnsTopic(
    Topic.fromTopicArn(given, "Topic", "arn:aws:sns:us-east-1:111111111111:failed"),
  );

  const stack = new Stack(app, "Full");
  const engine = engineIn(stack, {
    bucket,
    memorySizes: [2048, 8192],
    ephemeralStorage: Size.gibibytes(2),
    environment: { STAGE: "test" },
    vpc,
    vpcSubnets: { subnetType: ec2.SubnetType.PRIVATE_WITH_EGRESS },
    securityGroups: [new ec2.SecurityGroup(stack, "Group", { vpc })],
    layers: [
      LayerVersion.fromLayerVersionArn(stack, "Tools", "arn:aws:lambda:us-east-1:111111111111:layer:tools:1"),
    ],
    nodeModules: ["picomatch"],
    maxConcurrency: 100,
  });
  const job = "examples/primes.ts";
  const trigger = { job, args: { a: "b" }, options: { maxCost: 1 }, maxConcurrentRuns: 2, onFailure };
  engine.onUpload("Own", { ...trigger, bucket, prefix: "logs/", suffix: ".gz" });
  engine.onUpload("Imported", { job, bucket: s3.Bucket.fromBucketName(stack, "Theirs", "theirs") });
  engine.onSchedule("Nightly", { ...trigger, schedule: Schedule.cron({ hour: "3", minute: "0" }) });
  engine.grantRun(new iam.Role(stack, "Driver", { assumedBy: new iam.AccountRootPrincipal() }));
  // The whole stack shares this function, so the construct leaves the exception to the app.
  const notifier = stack.node.children.find(({ node }) => node.id.startsWith("BucketNotificationsHandler"));
  Validations.of(notifier).acknowledge({
    id: "AwsSolutions-IAM4",
    reason: "CDK's own function, which turns on the events of an imported bucket, has Lambda's basic policy.",
  });
  return stack;
}

beforeAll(async () => {
  const { context } = JSON.parse(readFileSync("cdk.json", "utf8"));
  vi.stubEnv("CDK_CONTEXT_JSON", JSON.stringify({ ...context, architecture: architecture.name }));
  vi.stubEnv("CDK_OUTDIR", join(folder, "default.out"));
  stacks.default = (await import("../../infra/app.ts")).stack;
  vi.unstubAllEnvs();
  stacks.full = fullStack();
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const templateOf = (stack) => App.of(stack).synth().getStackByName(stack.stackName).template;

function nagFindings(stack) {
  templateOf(stack);
  return new AwsSolutionsChecks()
    .validateScope(stack)
    .violations.flatMap((one) => one.violatingResources.map((at) => `${at.constructPath} ${one.ruleName}`));
}

describe("cdk-nag", () => {
  test.for(["default", "full"])("finds nothing in the %s stack", (name) => {
    expect(nagFindings(stacks[name])).toEqual([]);
  });

  test("still finds a wildcard that an app grants to the engine, and then fails its synth", () => {
    const withGrant = (resource) => {
      const stack = newStack();
      const statement = new iam.PolicyStatement({ actions: ["s3:GetObject"], resources: [resource] });
      engineIn(stack).grantPrincipal.addToPrincipalPolicy(statement);
      return stack;
    };
    expect(nagFindings(withGrant("*"))).toEqual(
      ["Task", "Coordinator"].map(
        (role) => `Test/Engine/${role}Role/DefaultPolicy/Resource AwsSolutions-IAM5[Resource::*]`,
      ),
    );
    const synth = (resource) => {
      const app = App.of(withGrant(resource));
      Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
      return app.synth();
    };
    expect(() => synth("arn:aws:s3:::data/one")).not.toThrow();
    expect(() => synth("arn:aws:s3:::data/*")).toThrow(/valid/i);
  });
});

test("no action is a wildcard, and only those that AWS demands it for are allowed on every resource", () => {
  const allowed = Object.entries(templateOf(stacks.full).Resources)
    .filter(([id, { Type }]) => Type === "AWS::IAM::Policy" && !shortId(id).startsWith("BucketNotifications"))
    .flatMap(([, { Properties }]) => Properties.PolicyDocument.Statement)
    .filter(({ Effect }) => Effect === "Allow");
  const actionsOf = (statements) => [...new Set(statements.flatMap(({ Action }) => Action))].sort();
  expect(actionsOf(allowed).filter((action) => action.includes("*"))).toEqual([]);
  expect(actionsOf(allowed.filter(({ Resource }) => [Resource].flat().includes("*")))).toEqual([
    "ec2:AssignPrivateIpAddresses",
    "ec2:CreateNetworkInterface",
    "ec2:DeleteNetworkInterface",
    "ec2:DescribeNetworkInterfaces",
    "ec2:DescribeSubnets",
    "ec2:UnassignPrivateIpAddresses",
    "lambda:GetAccountSettings",
    "states:SendTaskSuccess",
  ]);
});

// LocalStack's free edition skips custom resources, and applies no layers.
test("the default stack has only kinds of resource that LocalStack 4.14.0 creates", () => {
  const types = Object.values(templateOf(stacks.default).Resources).map(({ Type }) =>
    Type.replace("AWS::", ""),
  );
  expect([...new Set(types)].sort()).toEqual([
    "CloudWatch::Alarm",
    "Events::Rule",
    "IAM::Policy",
    "IAM::Role",
    "Lambda::Function",
    "Lambda::Permission",
    "Logs::LogGroup",
    "S3::Bucket",
    "S3::BucketPolicy",
    "SQS::Queue",
    "SQS::QueuePolicy",
    "StepFunctions::StateMachine",
  ]);
  expect(JSON.stringify(templateOf(stacks.default))).not.toContain('"Layers"');
});

test.runIf(process.env.CI || canMakeVenv(VENV))(
  "cfn-lint finds nothing in either stack, and does find a fault that is put in",
  { timeout: 300_000 },
  async () => {
    await makeVenv(VENV, [`cfn-lint==${CFN_LINT}`]);
    const templates = { default: templateOf(stacks.default), full: templateOf(stacks.full) };
    templates.broken = JSON.parse(
      JSON.stringify(templates.default).replace('"Timeout":900', '"Timeout":2000'),
    );
    for (const [name, template] of Object.entries(templates))
      writeFileSync(join(folder, name), JSON.stringify(template, null, 1));

    const flags = ["--format", "json", "--ignore-checks", ...Object.keys(LINT_EXCEPTIONS)];
    const { stdout, stderr } = spawnSync(
      pythonOf(VENV),
      ["-c", "from cfnlint.runner import main; main()", ...flags, "--", ...Object.keys(templates)],
      { cwd: folder, encoding: "utf8" },
    );
    expect(stdout, stderr).toMatch(/^\[/);
    expect(
      JSON.parse(stdout).map(({ Filename, Rule, Message }) => `${Filename} ${Rule.Id} ${Message}`),
    ).toEqual([expect.stringMatching(/^broken E\d+ 2000 is greater than/)]);
  },
);

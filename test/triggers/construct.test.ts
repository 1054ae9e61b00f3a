/** What onUpload and onSchedule synthesize, and what they refuse. */
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { App, CfnParameter, Duration, Lazy, Stack } from "aws-cdk-lib";
import { Match, Template } from "aws-cdk-lib/assertions";
import { Schedule } from "aws-cdk-lib/aws-events";
import { SnsTopic } from "aws-cdk-lib/aws-events-targets";
import { SnsDestination } from "aws-cdk-lib/aws-lambda-destinations";
import { Bucket, BucketEncryption, EventType } from "aws-cdk-lib/aws-s3";
import { SnsDestination as ToTopic } from "aws-cdk-lib/aws-s3-notifications";
import { Topic } from "aws-cdk-lib/aws-sns";
import { expect, test } from "vitest";
import { readSettings } from "../../core/triggers/settings.ts";
import { sendEvents } from "../../infra/trigger-bucket.ts";
import { engineIn, newStack, scratchFolder } from "../infra/synth.ts";
import { BUT_CACHE, linkPackages, node, project, ROOT } from "../support/cli.ts";

const job = join(ROOT, "examples/triggers/word-count.ts");
const schedule = Schedule.rate(Duration.hours(1));
const CUSTOM = "Custom::S3BucketNotifications";

test("overlapping triggers each get a rule, a queue, an alarm and no more rights than they need", () => {
  const outdir = scratchFolder();
  const stack = newStack(outdir);
  const engine = engineIn(stack);
  const bucket = new Bucket(stack, "Data", { encryption: BucketEncryption.KMS });
  const topic = new Topic(stack, "Topic");
  const args = { out: bucket.s3UrlForObject("out"), long: "x".repeat(5000), least: 3, none: undefined };
  const props = { args, options: { maxCost: 2 }, maxConcurrentRuns: 5, onFailure: new SnsTopic(topic) };
  const trigger = engine.onUpload("Logs", { bucket, prefix: "in/é 1/", suffix: ".gz", job, ...props });
  engine.onUpload("All", { bucket, suffix: ".gz", job });
  const template = Template.fromStack(stack);
  const [name, queue] = [stack.resolve(bucket.bucketName), stack.resolve(trigger.deadLetterQueue.queueArn)];
  const fn = stack.resolve(trigger.handler.functionArn);
  const hasRule = (EventPattern, Targets) =>
    template.hasResourceProperties("AWS::Events::Rule", { EventPattern, ...(Targets && { Targets }) });

  template.resourceCountIs(CUSTOM, 0);
  const key = ["in/é 1/", "in/%C3%A9%201/", "in/%C3%A9+1/"].map((prefix) => ({ prefix }));
  hasRule({ "detail-type": ["Object Created"], detail: { bucket: { name: [name] }, object: { key } } }, [
    Match.objectLike({ Arn: fn, DeadLetterConfig: { Arn: queue } }),
  ]);
  hasRule({ detail: { object: { key: [{ suffix: ".gz" }] } } });

  const [toQueue, toTopic] = [queue, stack.resolve(topic.topicArn)].map((Arn) => Match.objectLike({ Arn }));
  hasRule({ detail: { request: { trigger: ["Test/Engine/Logs"] } } }, [toQueue, toTopic]);
  hasRule({ source: ["lambda"], resources: [{ "Fn::Join": ["", [fn, ":$LATEST"]] }] }, [toTopic]);
  template.resourceCountIs("AWS::Lambda::EventInvokeConfig", 1);
  template.hasResourceProperties("AWS::Lambda::Function", { DeadLetterConfig: { TargetArn: queue } });
  template.allResourcesProperties("AWS::SQS::Queue", { SqsManagedSseEnabled: true });
  const onlyTls = Match.objectLike({
    Effect: "Deny",
    Condition: { Bool: { "aws:SecureTransport": "false" } },
  });
  template.allResourcesProperties("AWS::SQS::QueuePolicy", {
    PolicyDocument: { Statement: Match.arrayWith([onlyTls]) },
  });
  template.hasResourceProperties("AWS::CloudWatch::Alarm", {
    MetricName: "ApproximateNumberOfMessagesVisible",
    Dimensions: [{ Name: "QueueName", Value: stack.resolve(trigger.deadLetterQueue.queueName) }],
    Threshold: 1,
  });

  const rightsOf = (role) =>
    Object.entries(template.findResources("AWS::IAM::Policy"))
      .filter(([id]) => id.startsWith(role))
      .flatMap(([, policy]) => policy.Properties.PolicyDocument.Statement)
      .flatMap(({ Action, Resource }) =>
        [Resource].flat().map((arn) => {
          const parts = (arn["Fn::Join"]?.[1] ?? [arn]).map(
            (part) => part["Fn::GetAtt"]?.[0] ?? part.Ref ?? part,
          );
          return `${Action} ${parts.map((part) => part.replace(/[0-9A-F]{8}$/, "")).join("")}`;
        }),
      );
  expect(rightsOf("EngineLogsStartRole").sort()).toEqual([
    "events:PutEvents arn:AWS::Partition:events:AWS::Region:AWS::AccountId:event-bus/default",
    "logs:CreateLogStream,logs:PutLogEvents EngineLogsStartLogs",
    "s3:GetObject,s3:GetObjectVersion Data/in/*",
    "s3:GetObject,s3:PutObject EngineBucket/runs/index/*",
    "s3:GetObject,s3:PutObject EngineBucket/runs/jobs/*",
    "s3:ListBucket Data",
    "s3:ListBucket EngineBucket",
    "sqs:SendMessage EngineLogsDeadLetters",
    "states:StartExecution EngineRunsMachine",
  ]);
  for (const role of ["EngineTaskRole", "EngineCoordinatorRole"]) {
    expect(rightsOf(role).filter((right) => right.includes(" Data"))).toEqual([
      "s3:GetObject,s3:GetObjectVersion Data/*",
      "s3:ListBucket Data",
      "kms:Decrypt DataKey",
    ]);
  }

  const asset = join(outdir, trigger.handler.node.findChild("Code").assetPath);
  expect(readdirSync(asset)).toEqual(["index.js", "job.json", "package.json", "trigger.json"]);
  const { Variables } = template.toJSON().Resources[fn["Fn::GetAtt"][0]].Properties.Environment;
  expect(readSettings(readFileSync(join(asset, "trigger.json"), "utf8"), Variables)).toEqual({
    name: "word-count.ts",
    args: { out: stack.resolve(args.out), long: args.long, least: "3" },
    options: { maxCost: 2, backend: "aws" },
    trigger: {
      name: "Test/Engine/Logs",
      maxConcurrentRuns: 5,
      watches: { bucket: name, prefix: "in/é 1/", suffix: ".gz" },
    },
    store: stack.resolve(engine.bucket.s3UrlForObject()),
    stateMachine: { Ref: expect.stringMatching(/^EngineRunsMachine/) },
  });
  expect(JSON.stringify(Variables).length).toBeLessThan(1000);
});

test("events are turned on beside the notifications that a bucket has, or gets later", () => {
  const ON = { EventBridgeConfiguration: { EventBridgeEnabled: true } };
  function synth(arrange) {
    const stack = newStack();
    arrange(stack, new ToTopic(new Topic(stack, "Topic")));
    const template = Template.fromStack(stack);
    const [plain, custom] = ["AWS::S3::Bucket", CUSTOM].map(
      (type) => Object.values(template.findResources(type))[0],
    );
    return [plain?.Properties?.NotificationConfiguration, custom?.Properties];
  }

  const [plain, none] = synth((stack) => {
    const bucket = new Bucket(stack, "Data");
    sendEvents(bucket);
    const queueConfigurations = [{ event: "s3:ObjectRemoved:*", queue: "arn" }];
    bucket.node.defaultChild.notificationConfiguration = { queueConfigurations };
  });
  const QueueConfigurations = [{ Event: "s3:ObjectRemoved:*", Queue: "arn" }];
  expect([plain, none]).toEqual([{ ...ON, QueueConfigurations }, undefined]);

  const NotificationConfiguration = {
    EventBridgeConfiguration: {},
    TopicConfigurations: [expect.anything()],
  };
  expect(
    synth((stack, toTopic) => {
      const bucket = new Bucket(stack, "Data");
      sendEvents(bucket);
      bucket.addEventNotification(EventType.OBJECT_REMOVED, toTopic);
    }),
  ).toEqual([undefined, expect.objectContaining({ NotificationConfiguration })]);

  expect(synth((stack) => sendEvents(new Bucket(stack, "Data", { eventBridgeEnabled: true })))[0]).toEqual(
    ON,
  );
  expect(synth((stack) => sendEvents(Bucket.fromBucketName(stack, "Data", "data")))[1]).toMatchObject({
    Managed: false,
    NotificationConfiguration: { EventBridgeConfiguration: {} },
  });
});

test("mistakes are refused at synth, with the trigger's path and a remedy", () => {
  const stack = new Stack(new App({ outdir: scratchFolder() }), "Test", { env: { region: "eu-west-1" } });
  const engine = engineIn(stack, {
    bucket: new Bucket(stack, "Store", { bucketName: "store" }),
  });
  const bucket = new Bucket(stack, "Data", { bucketName: "data" });
  const far = Bucket.fromBucketAttributes(stack, "Far", { bucketName: "far", region: "us-east-1" });
  const folder = project({ "broken.ts": "export default (", "named.ts": "export const run = () => 1;" });
  const token = new CfnParameter(stack, "Parameter").valueAsString;
  const cases = [
    [{ job: join(folder, "none.ts") }, /There is no job file .*none.ts/],
    [{ job: join(folder, "broken.ts") }, /Cannot build .*\nbroken.ts:1:17: Unexpected end/],
    [{ job: join(folder, "named.ts") }, /named.ts exports no job/],
    [{ job: undefined }, /job must be the path/],
    [{ options: { partition: 3 } }, /There is no option partition\./],
    [{ options: { maxCost: NaN } }, /maxCost must be .* but is NaN/],
    [{ options: { maxCost: () => 1 } }, /maxCost is a function/],
    [{ options: { store: "s3://else" } }, /Leave the option store out/],
    [{ options: { memory: 4096 } }, /memory is 4096.* add to memorySizes/],
    [{ options: { partitions: Lazy.number({ produce: () => 1 }) } }, /partitions is a token/],
    [{ args: { key: "k" } }, /args.key comes from the event/],
    [{ args: { out: bucket } }, /args.out must be a string/],
    [{ args: ["a=1"] }, /args must be an object/],
    [{ maxConcurrentRuns: 0 }, /maxConcurrentRuns is 0/],
    [{ onFailure: new Topic(stack, "A") }, /onFailure must be a target/],
    [{ onFailure: new SnsDestination(new Topic(stack, "B")) }, /onFailure must be a target/],
    [{ bucket: "data" }, /bucket must be an s3.IBucket/],
    [{ bucket: far }, /stay in region us-east-1/],
    [{ suffix: "*.gz" }, /suffix is .* no pattern/],
    [{ prefix: "s3://data/in/" }, /only the start of the keys/],
    [{ prefix: token }, /prefix is a token/],
    ...[bucket.s3UrlForObject("in/out"), "s3://data/in", `s3a://data/in/${token}`].map((out) => [
      { args: { out } },
      /args.out points under the watched prefix/,
    ]),
    [{ prefix: undefined, args: { out: "s3://data/out" } }, /args.out points under/],
    [{ bucket: engine.bucket, prefix: undefined, suffix: ".txt" }, /covers code\/ in the engine's bucket/],
    [{ bucket: engine.bucket, prefix: "uploads/new/" }, /covers uploads\//],
    [{ bucket: Bucket.fromBucketName(stack, "Same", "store"), prefix: "r" }, /covers replies\//],
  ];
  for (const [at, [props, message]] of cases.entries()) {
    const add = () => engine.onUpload(`T${at}`, { bucket, prefix: "in/", job, ...props });
    expect(add, String(message)).toThrow(new RegExp(`^Test/Engine/T${at}: .*${message.source}`));
  }
  expect(() => engine.onSchedule("S1", { schedule: "rate(1 hour)", job })).toThrow("must be a Schedule");
  expect(() => engine.onSchedule("S2", { schedule, job, args: { time: "" } })).toThrow(
    "args.time comes from",
  );
  // These only look alike.
  engine.onUpload("Near", {
    bucket,
    prefix: "in/",
    job,
    args: { a: "s3://data/inner", b: "s3://data2/in/x" },
  });
});

test("the installed package bundles a job that lies in the user's project", async () => {
  const cwd = project({
    "jobs/a.ts": 'import { job } from "fanwise"; import { n } from "./n.ts"; export default job(() => n);',
    "jobs/n.ts": 'export const n: string = "from beside it";',
    "app.mjs": `
      import { App, Stack } from "aws-cdk-lib";
      import { Fanwise } from "fanwise/cdk";
      const engine = new Fanwise(new Stack(new App({ outdir: "out" }), "S"), "Engine");
      const { handler } = engine.onUpload("A", { bucket: engine.bucket, prefix: "in/", job: "jobs/a.ts" });
      console.log(handler.node.findChild("Code").assetPath);`,
  });
  for (const name of ["dist", "package.json"])
    cpSync(join(ROOT, name), join(cwd, "node_modules/fanwise", name), BUT_CACHE);
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  linkPackages(cwd, ...Object.keys({ ...dependencies, ...peerDependencies }));
  const { code, stdout, stderr } = await node(["app.mjs"], { cwd });
  expect(code, stderr).toBe(0);
  const { source } = JSON.parse(readFileSync(join(cwd, "out", stdout.trim(), "job.json"), "utf8"));
  expect(source).toContain("from beside it");
});

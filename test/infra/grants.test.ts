import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import * as dynamodb from "aws-cdk-lib/aws-dynamodb";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import * as iam from "aws-cdk-lib/aws-iam";
import * as kms from "aws-cdk-lib/aws-kms";
import * as s3 from "aws-cdk-lib/aws-s3";
import * as secrets from "aws-cdk-lib/aws-secretsmanager";
import { describe, expect, test } from "vitest";
import { arnOf, policiesOf, shortId } from "./iam.ts";
import { engineIn, newStack, scratchFolder } from "./synth.ts";

const [TASK, COORDINATOR] = ["EngineTaskRole", "EngineCoordinatorRole"];
const BUCKET = "arn:aws:s3:::EngineBucket";
const WRITES = ["s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"];

const policiesIn = (stack) => policiesOf(Template.fromStack(stack).toJSON());
const addDriver = (stack) => new iam.Role(stack, "Driver", { assumedBy: new iam.AccountRootPrincipal() });

describe("a grant to the engine", () => {
  test("reaches the tasks and the coordinator, and gives no more than it says", async () => {
    const stack = newStack();
    const engine = engineIn(stack);
    new s3.Bucket(stack, "Data", { encryptionKey: new kms.Key(stack, "Key") })
      .grantRead(engine)
      .assertSuccess();
    new secrets.Secret(stack, "Token").grantRead(engine);
    dynamodb.Table.fromTableName(stack, "Named", "users").grantReadData(engine);

    const { verdict } = policiesIn(stack);
    for (const role of [TASK, COORDINATOR]) {
      expect(await verdict(role, "s3:GetObject", "arn:aws:s3:::Data/a")).toBe("Allowed");
      expect(await verdict(role, "s3:PutObject", "arn:aws:s3:::Data/a")).toBe("ImplicitlyDenied");
      expect(await verdict(role, "kms:Decrypt", arnOf("kms", "key/Key"))).toBe("Allowed");
      expect(await verdict(role, "dynamodb:GetItem", arnOf("dynamodb", "table/users"))).toBe("Allowed");
      const secret = arnOf("secretsmanager", "secret:Token");
      expect(await verdict(role, "secretsmanager:GetSecretValue", secret)).toBe("Allowed");
    }
  });

  test("cannot let tasks write code or runs", async () => {
    const stack = newStack();
    const engine = engineIn(stack);
    engine.bucket.grantReadWrite(engine);
    engine.grantPrincipal.addToPrincipalPolicy(
      new iam.PolicyStatement({ actions: ["s3:*"], resources: ["*"] }),
    );

    const { verdict } = policiesIn(stack);
    for (const action of [...WRITES, "s3:DeleteObjectVersion", "s3:ReplicateObject"]) {
      for (const key of ["code/a", "runs/index/a.json", "runs/data/a/journal/1"]) {
        expect(await verdict(TASK, action, `${BUCKET}/${key}`)).toBe("ExplicitlyDenied");
        expect(await verdict(COORDINATOR, action, `${BUCKET}/${key}`)).toBe("Allowed");
      }
      for (const key of ["codes/a", "out/runs/a"])
        expect(await verdict(TASK, action, `${BUCKET}/${key}`)).toBe("Allowed");
    }
    expect(await verdict(TASK, "s3:GetObject", `${BUCKET}/code/a`)).toBe("Allowed");
  });

  test("from another account names both roles in the bucket's policy, and opens its key", () => {
    const app = new App({ outdir: scratchFolder() });
    const inAccount = (id, account) => new Stack(app, id, { env: { account, region: "us-east-1" } });
    const [ours, theirs] = [inAccount("Ours", "111111111111"), inAccount("Theirs", "222222222222")];
    const encryptionKey = new kms.Key(theirs, "Key");
    new s3.Bucket(theirs, "Data", { bucketName: "data", encryptionKey }).grantRead(engineIn(ours));

    const roles = Object.entries(Template.fromStack(ours).findResources("AWS::IAM::Role"))
      .filter(([id]) => [TASK, COORDINATOR].includes(shortId(id)))
      .map(([, role]) => role.Properties.RoleName);
    expect(roles).toEqual([expect.any(String), expect.any(String)]);
    for (const type of ["AWS::S3::BucketPolicy", "AWS::KMS::Key"]) {
      const policy = JSON.stringify(Template.fromStack(theirs).findResources(type));
      for (const role of roles) expect(policy).toContain(`:iam::111111111111:role/${role}`);
    }
  });

  test("from a stack that the engine's depends on makes no circle", () => {
    const app = new App({ outdir: scratchFolder() });
    const [data, ours] = [new Stack(app, "Data"), new Stack(app, "Ours")];
    const bucket = new s3.Bucket(data, "Bucket", { encryptionKey: new kms.Key(data, "Key") });
    bucket.grantReadWrite(engineIn(ours, { bucket }));
    app.synth();
    expect([ours.dependencies, data.dependencies].map((all) => all.map(String))).toEqual([["Data"], []]);
  });
});

test("only the coordinator and drivers invoke tasks, and none of them changes the stack", async () => {
  const stack = newStack();
  engineIn(stack, { memorySizes: [1024, 4096] })
    .grantRun(addDriver(stack))
    .assertSuccess();
  const { verdict } = policiesIn(stack);
  const allowed = async (action, resource) => {
    const roles = [];
    for (const role of [TASK, COORDINATOR, "Driver"])
      if ((await verdict(role, action, resource)) === "Allowed") roles.push(role);
    return roles;
  };
  const fn = (name) => arnOf("lambda", `function:Engine${name}`);
  for (const name of ["Task1024", "Task4096"])
    expect(await allowed("lambda:InvokeFunction", fn(name))).toEqual([COORDINATOR, "Driver"]);
  const machine = arnOf("states", "stateMachine:EngineRunsMachine");
  expect(await allowed("states:StartExecution", machine)).toEqual(["Driver"]);
  expect(await allowed("states:UpdateStateMachine", machine)).toEqual([]);
  expect(await allowed("lambda:UpdateFunctionCode", fn("Task1024"))).toEqual([]);
  expect(await allowed("s3:PutBucketPolicy", BUCKET)).toEqual([]);
  expect(await allowed("s3:GetObject", "arn:aws:s3:::other/a")).toEqual([]);
  expect(await verdict("Driver", "s3:GetObject", `${BUCKET}/a`, { "aws:SecureTransport": "false" })).toBe(
    "ExplicitlyDenied",
  );
});

test("the key of a given bucket is open to tasks, the coordinator and drivers", async () => {
  const stack = newStack();
  const bucket = new s3.Bucket(stack, "Mine", { encryptionKey: new kms.Key(stack, "Key") });
  engineIn(stack, { bucket }).grantRun(addDriver(stack));
  const { verdict } = policiesIn(stack);
  for (const role of [TASK, COORDINATOR, "Driver"]) {
    for (const action of ["kms:Decrypt", "kms:GenerateDataKey"])
      expect(await verdict(role, action, arnOf("kms", "key/Key"))).toBe("Allowed");
  }
  expect(await verdict(TASK, "s3:PutObject", "arn:aws:s3:::Mine/shuffle/a")).toBe("Allowed");
  expect(await verdict(TASK, "s3:PutObject", "arn:aws:s3:::Mine/code/a")).toBe("ExplicitlyDenied");
});

test("tasks reach nothing but the bucket and their log group", () => {
  const stack = newStack();
  engineIn(stack);
  const resources = policiesIn(stack)
    .statementsOf(TASK)
    .flatMap((statement) => statement.Resource);
  expect(new Set(resources.map((arn) => arn.split("/")[0]))).toEqual(
    new Set([BUCKET, arnOf("logs", "log-group:EngineTaskLogs:*")]),
  );
});

test("in a VPC, Lambda may manage network interfaces with the roles, and a job's code may not", async () => {
  const stack = newStack();
  engineIn(stack, { vpc: new ec2.Vpc(stack, "Vpc") });
  const { verdict } = policiesIn(stack);
  const request = ["ec2:DeleteNetworkInterface", arnOf("ec2", "network-interface/eni-1")];
  const fromCode = { "lambda:SourceFunctionArn": arnOf("lambda", "function:any") };
  for (const role of [TASK, COORDINATOR]) {
    expect(await verdict(role, ...request)).toBe("Allowed");
    expect(await verdict(role, ...request, fromCode)).toBe("ExplicitlyDenied");
  }
});

// real-calls.test.ts sees neither what Step Functions sends, nor the gate's look at a holder that has gone quiet.
test("the state machine may invoke its functions and announce a failure, and the gate may look at executions", async () => {
  const stack = newStack();
  engineIn(stack);
  const { verdict } = policiesIn(stack);
  const machine = (...request) => verdict("EngineRunsMachineRole", ...request);
  const invoke = (name) => machine("lambda:InvokeFunction", arnOf("lambda", `function:Engine${name}`));
  const announce = (source) =>
    machine("events:PutEvents", arnOf("events", "event-bus/default"), { "events:source": [source] });
  const look = (name) =>
    verdict(COORDINATOR, "states:DescribeExecution", arnOf("states", `execution:${name}:run`));
  const allowed = [invoke("Coordinator"), invoke("RunsGate"), announce("fanwise"), look("EngineRunsMachine")];
  for (const answer of await Promise.all(allowed)) expect(answer).toBe("Allowed");
  for (const answer of await Promise.all([invoke("Task2048"), announce("other"), look("Other")]))
    expect(answer).toBe("ImplicitlyDenied");
});

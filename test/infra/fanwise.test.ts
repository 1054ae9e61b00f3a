import { CfnParameter, Size, Stack } from "aws-cdk-lib";
import { Match, Template } from "aws-cdk-lib/assertions";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import * as iam from "aws-cdk-lib/aws-iam";
import * as kms from "aws-cdk-lib/aws-kms";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as s3 from "aws-cdk-lib/aws-s3";
import { Fanwise } from "fanwise/cdk";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { heapFlags } from "../../core/memory-plan.ts";
import { newStack } from "./synth.ts";

// The host's own architecture needs no download.
const architecture = process.arch === "arm64" ? lambda.Architecture.ARM_64 : lambda.Architecture.X86_64;

const engineIn = (stack, props = {}) => new Fanwise(stack, "Engine", { architecture, ...props });

function templateOf(props = {}) {
  return Template.fromStack(Stack.of(engineIn(newStack(), props)));
}

/** A template value with its joins done, and each reference as `<LogicalId>` less CDK's hash. */
function readable(value) {
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(readable);
  if (value["Fn::Join"]) return readable(value["Fn::Join"][1]).join(value["Fn::Join"][0]);
  const id = value.Ref ?? value["Fn::GetAtt"]?.[0];
  if (id) return `<${id.replace(/[0-9A-F]{8}$/, "")}>`;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, readable(inner)]));
}

const propertiesOf = (template, type) =>
  Object.values(template.findResources(type)).map((resource) => readable(resource.Properties));

const statementsOf = (template, role) =>
  propertiesOf(template, "AWS::IAM::Policy")
    .filter((policy) => policy.Roles.includes(`<${role}>`))
    .flatMap((policy) => policy.PolicyDocument.Statement);

/** Whether a role's own policies allow a request. It knows of wildcards and denials, and nothing more. */
function allows(template, role, action, resource) {
  const covers = (patterns, text) =>
    [patterns].flat().some((pattern) => new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(text));
  const effects = statementsOf(template, role)
    .filter((statement) => covers(statement.Action, action) && covers(statement.Resource, resource))
    .map((statement) => statement.Effect);
  return effects.includes("Allow") && !effects.includes("Deny");
}

function deploymentOf(template) {
  const outputs = Object.entries(template.findOutputs("*")).filter(([key]) =>
    key.includes(DEPLOYMENT_OUTPUT),
  );
  expect(outputs).toHaveLength(1);
  return JSON.parse(readable(outputs[0][1].Value));
}

describe("by default", () => {
  test("the stack holds nothing that runs while idle, and no layer or custom resource", () => {
    const types = Object.values(templateOf().toJSON().Resources).map((resource) => resource.Type);
    expect(types.toSorted()).toEqual([
      "AWS::IAM::Policy",
      "AWS::IAM::Role",
      "AWS::Lambda::Function",
      "AWS::Logs::LogGroup",
      "AWS::S3::Bucket",
      "AWS::S3::BucketPolicy",
    ]);
  });

  test("there is one task function, with all the time and disk that Lambda gives", () => {
    const template = templateOf();
    expect(propertiesOf(template, "AWS::Lambda::Function")).toEqual([
      {
        Architectures: [architecture.name],
        Code: expect.anything(),
        Description: "Runs one fanwise task in 2048 MB",
        Environment: { Variables: { NODE_OPTIONS: heapFlags(2048).join(" ") } },
        EphemeralStorage: { Size: 10_240 },
        Handler: "index.handler",
        LoggingConfig: { LogGroup: "<EngineTaskLogs>" },
        MemorySize: 2048,
        Role: "<EngineTaskRole>",
        Runtime: "nodejs24.x",
        Timeout: 900,
      },
    ]);
    template.hasResourceProperties("AWS::Logs::LogGroup", { RetentionInDays: 30 });
  });

  test("the bucket is private, encrypted, closed to plain HTTP, and outlives the stack", () => {
    const template = templateOf();
    template.hasResource("AWS::S3::Bucket", {
      DeletionPolicy: "Retain",
      UpdateReplacePolicy: "Retain",
      Properties: {
        BucketEncryption: {
          ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: "AES256" } }],
        },
        PublicAccessBlockConfiguration: {
          BlockPublicAcls: true,
          BlockPublicPolicy: true,
          IgnorePublicAcls: true,
          RestrictPublicBuckets: true,
        },
      },
    });
    expect(propertiesOf(template, "AWS::S3::BucketPolicy")[0].PolicyDocument.Statement).toMatchObject([
      { Effect: "Deny", Action: "s3:*", Condition: { Bool: { "aws:SecureTransport": "false" } } },
    ]);
  });

  test("scratch and open uploads expire, and nothing else does", () => {
    const expire = (folder) => ({ Id: `expire-${folder}`, Prefix: `${folder}/`, ExpirationInDays: 7 });
    const abort = { Id: "abort-open-uploads", AbortIncompleteMultipartUpload: { DaysAfterInitiation: 7 } };
    expect(propertiesOf(templateOf(), "AWS::S3::Bucket")[0].LifecycleConfiguration.Rules).toEqual(
      [...["code", "shuffle", "replies", "uploads"].map(expire), abort].map((rule) => ({
        ...rule,
        Status: "Enabled",
      })),
    );
  });
});

describe("permissions", () => {
  const WRITES = ["s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"];

  test("tasks read the whole bucket, and write all of it but code and runs", () => {
    const template = templateOf();
    const may = (action, key) => allows(template, "EngineTaskRole", action, `<EngineBucket>${key}`);
    const keys = ["/code/a", "/runs/r/journal", "/shuffle/0/a", "/tables/t/a", "/codes/a", "/out/runs/a"];
    expect(may("s3:ListBucket", "")).toBe(true);
    expect(keys.filter((key) => may("s3:GetObject", key))).toEqual(keys);
    for (const action of WRITES) expect(keys.filter((key) => !may(action, key))).toEqual(keys.slice(0, 2));
    expect(may("s3:PutBucketPolicy", "")).toBe(false);
  });

  test("tasks reach nothing but the bucket and their log group", () => {
    const template = templateOf();
    const resources = statementsOf(template, "EngineTaskRole").flatMap((statement) => statement.Resource);
    expect(new Set(resources.map((arn) => arn.split("/")[0]))).toEqual(
      new Set(["<EngineBucket>", "<EngineTaskLogs>"]),
    );
    template.hasResourceProperties("AWS::IAM::Role", { ManagedPolicyArns: Match.absent() });
  });

  test("a grant to the engine reaches the tasks of every size", () => {
    const stack = newStack();
    new s3.Bucket(stack, "Data").grantRead(engineIn(stack, { memorySizes: [1024, 4096] }));
    const template = Template.fromStack(stack);
    const roles = propertiesOf(template, "AWS::Lambda::Function").map((fn) => fn.Role);
    expect(roles).toEqual(["<EngineTaskRole>", "<EngineTaskRole>"]);
    expect(allows(template, "EngineTaskRole", "s3:GetObject", "<Data>/a")).toBe(true);
    expect(allows(template, "EngineTaskRole", "s3:PutObject", "<Data>/a")).toBe(false);
  });

  test("tasks and drivers may make every request that the S3 store sends", () => {
    const stack = newStack();
    engineIn(stack).grantRun(new iam.Role(stack, "Driver", { assumedBy: new iam.AccountRootPrincipal() }));
    const template = Template.fromStack(stack);
    const [bucket, object] = ["<EngineBucket>", "<EngineBucket>/out/part-0"];
    const needs = {
      AbortMultipartUpload: ["s3:AbortMultipartUpload", object],
      CompleteMultipartUpload: ["s3:PutObject", object],
      CreateMultipartUpload: ["s3:PutObject", object],
      DeleteObject: ["s3:DeleteObject", object],
      DeleteObjects: ["s3:DeleteObject", object],
      GetObject: ["s3:GetObject", object],
      HeadObject: ["s3:GetObject", object],
      ListMultipartUploads: ["s3:ListBucketMultipartUploads", bucket],
      ListObjectsV2: ["s3:ListBucket", bucket],
      PutObject: ["s3:PutObject", object],
      UploadPart: ["s3:PutObject", object],
    };
    const folder = join(import.meta.dirname, "../../core/store");
    const source = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
    const sent = new Set(source.join().match(/(?<=new )\w+(?=Command\()/g));
    expect([...sent].sort()).toEqual(Object.keys(needs));
    for (const role of ["EngineTaskRole", "Driver"])
      expect(Object.values(needs).filter((need) => !allows(template, role, ...need))).toEqual([]);
    expect(allows(template, "EngineTaskRole", "s3:PutObject", `${bucket}/replies/run/a`)).toBe(true);
  });

  test("grantRun lets a driver find the stack, invoke every function and write code", () => {
    const stack = newStack();
    const driver = new iam.Role(stack, "Driver", { assumedBy: new iam.AccountRootPrincipal() });
    engineIn(stack, { memorySizes: [1024, 4096] })
      .grantRun(driver)
      .assertSuccess();
    const template = Template.fromStack(stack);
    const may = (action, resource) => allows(template, "Driver", action, resource);
    expect(may("cloudformation:DescribeStacks", "<AWS::StackId>")).toBe(true);
    expect(may("lambda:InvokeFunction", "<EngineTask1024>")).toBe(true);
    expect(may("lambda:InvokeFunction", "<EngineTask4096>")).toBe(true);
    expect(WRITES.filter((action) => may(action, "<EngineBucket>/code/a"))).toEqual(WRITES);
    expect(may("lambda:UpdateFunctionCode", "<EngineTask1024>")).toBe(false);
  });
});

describe("props", () => {
  test("each memory size gets a function with its own heap, and the output lists them smallest first", () => {
    const template = templateOf({ memorySizes: [8192, 512], maxConcurrency: 40 });
    expect(deploymentOf(template)).toEqual({
      protocol: PROTOCOL_VERSION,
      bucket: "<EngineBucket>",
      architecture: architecture.name,
      functions: [
        { name: "<EngineTask512>", memoryMb: 512 },
        { name: "<EngineTask8192>", memoryMb: 8192 },
      ],
      maxConcurrency: 40,
    });
    for (const size of [512, 8192]) {
      template.hasResourceProperties("AWS::Lambda::Function", {
        MemorySize: size,
        Environment: { Variables: { NODE_OPTIONS: heapFlags(size).join(" ") } },
        // Any reservation fails the deployment in an account whose quota is low.
        ReservedConcurrentExecutions: Match.absent(),
      });
    }
  });

  test("environment, disk and layers reach the function, and NODE_OPTIONS keeps the heap flags", () => {
    const stack = newStack();
    const layer = "arn:aws:lambda:us-east-1:111111111111:layer:tools:1";
    engineIn(stack, {
      environment: { STAGE: "test", NODE_OPTIONS: "--stack-trace-limit=50" },
      ephemeralStorage: Size.gibibytes(1),
      layers: [lambda.LayerVersion.fromLayerVersionArn(stack, "Tools", layer)],
    });
    Template.fromStack(stack).hasResourceProperties("AWS::Lambda::Function", {
      Environment: {
        Variables: { STAGE: "test", NODE_OPTIONS: `${heapFlags(2048).join(" ")} --stack-trace-limit=50` },
      },
      EphemeralStorage: { Size: 1024 },
      Layers: [layer],
    });
  });

  test("a given bucket is used as it is, and tasks may use its key", () => {
    const stack = newStack();
    const bucket = new s3.Bucket(stack, "Mine", { encryptionKey: new kms.Key(stack, "Key") });
    expect(engineIn(stack, { bucket }).bucket).toBe(bucket);
    const template = Template.fromStack(stack);
    template.resourceCountIs("AWS::S3::Bucket", 1);
    template.hasResourceProperties("AWS::S3::Bucket", { LifecycleConfiguration: Match.absent() });
    expect(deploymentOf(template).bucket).toBe("<Mine>");
    expect(allows(template, "EngineTaskRole", "kms:GenerateDataKey", "<Key>")).toBe(true);
    expect(allows(template, "EngineTaskRole", "s3:PutObject", "<Mine>/shuffle/a")).toBe(true);
    expect(allows(template, "EngineTaskRole", "s3:PutObject", "<Mine>/code/a")).toBe(false);
  });

  test("in a VPC, all functions share the security group that connections stands for", () => {
    const stack = newStack();
    const vpc = new ec2.Vpc(stack, "Vpc");
    const database = new ec2.SecurityGroup(stack, "Database", { vpc });
    database.connections.allowFrom(engineIn(stack, { vpc, memorySizes: [1024, 4096] }), ec2.Port.POSTGRES);
    const template = Template.fromStack(stack);
    const groups = propertiesOf(template, "AWS::Lambda::Function").map((fn) => fn.VpcConfig.SecurityGroupIds);
    expect(groups).toEqual([["<EngineTaskSecurityGroup>"], ["<EngineTaskSecurityGroup>"]]);
    expect(propertiesOf(template, "AWS::EC2::SecurityGroupIngress")).toMatchObject([
      { GroupId: "<Database>", SourceSecurityGroupId: "<EngineTaskSecurityGroup>", ToPort: 5432 },
    ]);
    expect(propertiesOf(template, "AWS::IAM::Role")[0].ManagedPolicyArns).toEqual([
      expect.stringContaining("AWSLambdaVPCAccessExecutionRole"),
    ]);
  });

  test("given subnets and security groups are the ones used", () => {
    const stack = newStack();
    const vpc = new ec2.Vpc(stack, "Vpc");
    const securityGroups = [new ec2.SecurityGroup(stack, "Mine", { vpc })];
    engineIn(stack, { vpc, securityGroups, vpcSubnets: { subnets: [vpc.privateSubnets[1]] } });
    expect(propertiesOf(Template.fromStack(stack), "AWS::Lambda::Function")[0].VpcConfig).toEqual({
      SecurityGroupIds: ["<Mine>"],
      SubnetIds: ["<VpcPrivateSubnet2Subnet>"],
    });
  });

  test("without a VPC, asking for connections says what to pass", () => {
    expect(() => engineIn(newStack()).connections).toThrow(
      /Test\/Engine: tasks run outside any VPC.*Pass the vpc prop/,
    );
  });

  test.each([
    [{ memorySizes: [] }, "memorySizes is empty. List at least one size, or leave it out for 2048 MB."],
    [{ memorySizes: [127] }, "memorySizes holds 127. Use whole numbers of MB from 128 to 10240."],
    [{ memorySizes: [2048, 10_241] }, "memorySizes holds 10241. Use whole numbers"],
    [{ memorySizes: [1024.5] }, "memorySizes holds 1024.5. Use whole numbers"],
    [{ memorySizes: [512, 1024, 512] }, "memorySizes holds 512 twice. List each size once."],
    [
      { architecture: lambda.Architecture.custom("amd64") },
      "architecture is amd64. Use Architecture.X86_64 or",
    ],
    [{ maxConcurrency: 0 }, "maxConcurrency is 0. Use a whole number of at least 1, or leave it out."],
    [{ vpcSubnets: {} }, "vpcSubnets is set without a vpc. Pass vpc too, or leave vpcSubnets out."],
    [{ securityGroups: [] }, "securityGroups is set without a vpc. Pass vpc too"],
  ])("%j is refused, with the remedy", (props, message) => {
    expect(() => engineIn(newStack(), props)).toThrow(`Test/Engine: ${message}`);
  });

  test("a memory size that is only known at deployment is refused", () => {
    const stack = newStack();
    const size = new CfnParameter(stack, "Size", { type: "Number" }).valueAsNumber;
    expect(() => engineIn(stack, { memorySizes: [size] })).toThrow(/holds a token.*Use plain numbers/);
  });
});

import { CfnParameter, Size, Stack } from "aws-cdk-lib";
import { Match, Template } from "aws-cdk-lib/assertions";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as s3 from "aws-cdk-lib/aws-s3";
import { describe, expect, test } from "vitest";
import { DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { heapFlags } from "../../core/memory-plan.ts";
import { architecture, engineIn, newStack } from "./synth.ts";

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

const functionsOf = (template, description) =>
  propertiesOf(template, "AWS::Lambda::Function").filter((fn) => description.test(fn.Description));
const TASKS = /^Runs one fanwise task/;
/** Those that run a job's code. */
const TASKS_AND_COORDINATOR = /^(Runs|Drives) one/;

function deploymentOf(template) {
  const outputs = Object.entries(template.findOutputs("*")).filter(([key]) =>
    key.includes(DEPLOYMENT_OUTPUT),
  );
  expect(outputs).toHaveLength(1);
  return JSON.parse(readable(outputs[0][1].Value));
}

describe("by default", () => {
  test("the stack holds nothing that runs while idle, and every log expires", () => {
    const template = templateOf();
    template.allResourcesProperties("AWS::Events::Rule", { ScheduleExpression: Match.absent() });
    template.allResourcesProperties("AWS::Logs::LogGroup", { RetentionInDays: 30 });
    template.allResourcesProperties("AWS::IAM::Role", { ManagedPolicyArns: Match.absent() });
    template.allResourcesProperties("AWS::Lambda::Function", {
      LoggingConfig: { LogGroup: Match.anyValue() },
      // Any reservation fails the deployment in an account whose quota is low.
      ReservedConcurrentExecutions: Match.absent(),
    });
  });

  test("there is one task function, with all the time and disk that Lambda gives", () => {
    const template = templateOf();
    expect(functionsOf(template, TASKS)).toEqual([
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
      stateMachine: "<EngineRunsMachine>",
    });
    for (const size of [512, 8192]) {
      template.hasResourceProperties("AWS::Lambda::Function", {
        MemorySize: size,
        Environment: { Variables: { NODE_OPTIONS: heapFlags(size).join(" ") } },
      });
    }
  });

  test("environment, disk and layers reach tasks and coordinator, and NODE_OPTIONS keeps the heap flags", () => {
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
    const shared = {
      Environment: { Variables: { STAGE: "test" } },
      EphemeralStorage: { Size: 1024 },
      Layers: [layer],
    };
    expect(functionsOf(Template.fromStack(stack), TASKS_AND_COORDINATOR)).toMatchObject([shared, shared]);
  });

  test("a given bucket is used as it is", () => {
    const stack = newStack();
    const bucket = new s3.Bucket(stack, "Mine");
    expect(engineIn(stack, { bucket }).bucket).toBe(bucket);
    const template = Template.fromStack(stack);
    template.resourceCountIs("AWS::S3::Bucket", 1);
    template.hasResourceProperties("AWS::S3::Bucket", { LifecycleConfiguration: Match.absent() });
    expect(deploymentOf(template).bucket).toBe("<Mine>");
  });

  test("in a VPC, tasks and coordinator share the security group that connections stands for", () => {
    const stack = newStack();
    const vpc = new ec2.Vpc(stack, "Vpc");
    const database = new ec2.SecurityGroup(stack, "Database", { vpc });
    database.connections.allowFrom(engineIn(stack, { vpc, memorySizes: [1024, 4096] }), ec2.Port.POSTGRES);
    const template = Template.fromStack(stack);
    const groups = functionsOf(template, TASKS_AND_COORDINATOR).map((fn) => fn.VpcConfig.SecurityGroupIds);
    expect(groups).toEqual(Array(3).fill(["<EngineTaskSecurityGroup>"]));
    expect(propertiesOf(template, "AWS::EC2::SecurityGroupIngress")).toMatchObject([
      { GroupId: "<Database>", SourceSecurityGroupId: "<EngineTaskSecurityGroup>", ToPort: 5432 },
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
    [{ nodeModules: ["sharp@1"] }, 'nodeModules holds "sharp@1". Give a package\'s name alone'],
    [{ nodeModules: ["../a"] }, 'nodeModules holds "../a".'],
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

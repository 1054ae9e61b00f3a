/** Asks iam-simulate what a template's roles may do. No emulator enforces a policy. */
import { runSimulation } from "@cloud-copilot/iam-simulate";

export const ACCOUNT = "000000000000";
const REGION = "us-east-1";
export const arnOf = (service, rest) => `arn:aws:${service}:${REGION}:${ACCOUNT}:${rest}`;

const ARNS = {
  "AWS::S3::Bucket": (name) => `arn:aws:s3:::${name}`,
  "AWS::IAM::Role": (name) => `arn:aws:iam::${ACCOUNT}:role/${name}`,
  "AWS::KMS::Key": (name) => arnOf("kms", `key/${name}`),
  "AWS::Lambda::Function": (name) => arnOf("lambda", `function:${name}`),
  "AWS::Logs::LogGroup": (name) => arnOf("logs", `log-group:${name}:*`),
  "AWS::SQS::Queue": (name) => arnOf("sqs", name.split("/").at(-1)),
  "AWS::Events::Rule": (name) => arnOf("events", `rule/${name}`),
};
/** Of these, `Ref` gives the ARN. */
const NAMED_BY_ARN = {
  "AWS::StepFunctions::StateMachine": (name) => arnOf("states", `stateMachine:${name}`),
  "AWS::SecretsManager::Secret": (name) => arnOf("secretsmanager", `secret:${name}`),
};

/** A logical id less CDK's hash. */
export const shortId = (id) => id.replace(/[0-9A-F]{8}$/, "");

/** `physicalIds` are a deployed stack's, by logical id. Without them, each resource is named by its short id. */
export function policiesOf({ Resources }, physicalIds = {}) {
  const pseudo = {
    "AWS::AccountId": ACCOUNT,
    "AWS::Partition": "aws",
    "AWS::Region": REGION,
    "AWS::StackName": "Test",
    "AWS::StackId": arnOf("cloudformation", "stack/Test/1"),
  };

  function ref(id) {
    const name = physicalIds[id] ?? pseudo[id] ?? shortId(id);
    return name.startsWith("arn:") ? name : (NAMED_BY_ARN[Resources[id]?.Type]?.(name) ?? name);
  }

  function attribute(id, name) {
    if (name === "Name") return ref(id).split(":").at(-1);
    if (name !== "Arn") throw new Error(`${id}.${name} is not known here`);
    return ARNS[Resources[id].Type]?.(ref(id)) ?? ref(id);
  }

  function resolve(value) {
    if (typeof value !== "object") return value;
    if (Array.isArray(value)) return value.map(resolve);
    if (value.Ref) return ref(value.Ref);
    if (value["Fn::GetAtt"]) return attribute(...value["Fn::GetAtt"]);
    if (value["Fn::Join"]) return resolve(value["Fn::Join"][1]).join(value["Fn::Join"][0]);
    if (value["Fn::Split"]) return resolve(value["Fn::Split"][1]).split(value["Fn::Split"][0]);
    if (value["Fn::Select"]) return resolve(value["Fn::Select"][1])[value["Fn::Select"][0]];
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, resolve(inner)]));
  }

  const ofType = (type) =>
    Object.values(Resources).flatMap((one) => (one.Type === type ? one.Properties : []));

  function documentsOf(role) {
    const id = Object.keys(Resources).find((one) => shortId(one) === role);
    if (Resources[id]?.Type !== "AWS::IAM::Role") throw new Error(`There is no role ${role}`);
    return ofType("AWS::IAM::Policy")
      .filter(({ Roles }) => Roles.some(({ Ref }) => Ref === id))
      .map(({ PolicyDocument }) => resolve(PolicyDocument));
  }

  function resourcePolicyOf(resource) {
    const key = Object.keys(Resources).find((id) => resource === ARNS["AWS::KMS::Key"](ref(id)));
    if (key) return resolve(Resources[key].Properties.KeyPolicy);
    const bucket = /^arn:aws:s3:::([^/]+)/.exec(resource)?.[1];
    return resolve(ofType("AWS::S3::BucketPolicy")).find((one) => one.Bucket === bucket)?.PolicyDocument;
  }

  /** "Allowed", "ImplicitlyDenied" or "ExplicitlyDenied". `role` is a short id. */
  async function verdict(role, action, resource, context = {}) {
    const answer = await runSimulation(
      {
        request: {
          principal: ARNS["AWS::IAM::Role"](role),
          action,
          resource: { resource, accountId: ACCOUNT },
          contextVariables: { "aws:SecureTransport": "true", ...context },
        },
        identityPolicies: documentsOf(role).map((policy, index) => ({ name: `policy${index}`, policy })),
        resourcePolicy: resourcePolicyOf(resource),
        serviceControlPolicies: [],
        resourceControlPolicies: [],
      },
      {},
    );
    if (answer.resultType === "error")
      throw new Error(`${action} on ${resource}: ${JSON.stringify(answer.errors)}`);
    return answer.overallResult;
  }

  return { verdict, statementsOf: (role) => documentsOf(role).flatMap(({ Statement }) => Statement) };
}

import { describe, expect, test } from "vitest";
import { DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { findDeployment } from "../../driver/backends/stack.ts";
import { fakeAws, setEnv, withoutSettings } from "../store/loopback.ts";

const [small, large] = [
  { name: "small", memoryMb: 1024 },
  { name: "large", memoryMb: 4096 },
];
const deployment = {
  protocol: PROTOCOL_VERSION,
  bucket: "bucket",
  architecture: "x86_64",
  functions: [small, large],
  maxConcurrency: 8,
};
const key = `Engine${DEPLOYMENT_OUTPUT}1A2B`;

function stackWith(outputs, status = "UPDATE_COMPLETE") {
  const members = Object.entries(outputs).map(([name, value]) => {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `<member><OutputKey>${name}</OutputKey><OutputValue>${text}</OutputValue></member>`;
  });
  const stack = `<member><StackStatus>${status}</StackStatus><Outputs>${members.join("")}</Outputs></member>`;
  const result = `<DescribeStacksResult><Stacks>${stack}</Stacks></DescribeStacksResult>`;
  return fakeAws((_, response) => response.end(`<DescribeStacksResponse>${result}</DescribeStacksResponse>`));
}

function refusing(status, code, message) {
  const error = `<Error><Type>Sender</Type><Code>${code}</Code><Message>${message}</Message></Error>`;
  return fakeAws((_, response) => response.writeHead(status).end(`<ErrorResponse>${error}</ErrorResponse>`));
}

function expectFailure(code, pattern, timeoutMs?) {
  const message = expect.stringMatching(pattern);
  return expect(findDeployment("Jobs", timeoutMs)).rejects.toMatchObject({ code, message });
}

test("finds the engine among a stack's outputs, with its functions smallest first", async () => {
  const { requests } = await stackWith({
    DataBucket: "data",
    [key]: { ...deployment, functions: [large, small] },
  });
  expect(await findDeployment("Jobs")).toEqual(deployment);
  expect(String(requests[0].body)).toContain("StackName=Jobs");
});

describe("a stack", () => {
  test("that is missing is named, with its region and the remedy", async () => {
    await refusing(400, "ValidationError", "Stack with id Jobs does not exist");
    await expectFailure("STACK_NOT_FOUND", /no stack Jobs in us-east-1.*`npx cdk deploy`/);
  });

  test("that was deleted is missing", async () => {
    await stackWith({ [key]: deployment }, "DELETE_COMPLETE");
    await expectFailure("STACK_NOT_FOUND", /no stack Jobs/);
  });

  test("without an engine says to add one", async () => {
    await stackWith({ DataBucket: "data" });
    await expectFailure(
      "STACK_NOT_FOUND",
      /Jobs in us-east-1 has no fanwise engine. Add the Fanwise construct/,
    );
  });

  test.each(["CREATE_IN_PROGRESS", "ROLLBACK_COMPLETE"])("in %s gives its status", async (status) => {
    await stackWith({}, status);
    await expectFailure("STACK_NOT_FOUND", `its status is ${status}`);
  });

  test("with several engines lists them", async () => {
    await stackWith({ [`A${key}`]: deployment, [`B${key}`]: deployment });
    await expectFailure("BAD_OPTION", `has 2 engines \\(A${key}, B${key}\\)`);
  });

  test("of another protocol version names both, whatever the rest of its output", async () => {
    await stackWith({ [key]: { protocol: PROTOCOL_VERSION + 1, functions: "of another shape" } });
    await expectFailure(
      "PROTOCOL_MISMATCH",
      `version ${PROTOCOL_VERSION + 1}, and this driver version ${PROTOCOL_VERSION}. Upgrade fanwise`,
    );
  });

  test.each([
    ["{", "it is not JSON"],
    ["null", "expected object"],
    [{ ...deployment, protocol: undefined }, "protocol: "],
    [{ ...deployment, functions: [] }, "functions: "],
    [{ ...deployment, functions: [{ name: "small", memoryMb: "1024" }] }, "functions.0.memoryMb: "],
  ])("with an unreadable output says what is wrong (%#)", async (output, reason) => {
    await stackWith({ [key]: output });
    await expectFailure("PROTOCOL_MISMATCH", `${reason}.*npx cdk deploy`);
  });
});

describe("the look-up", () => {
  test.each([
    [["AWS_REGION", "AWS_DEFAULT_REGION"], /no valid AWS region is set. Set AWS_REGION/],
    [["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"], /no AWS credentials were found.*AWS_PROFILE/],
  ])("without %j names the remedy", async (names, pattern) => {
    await stackWith({ [key]: deployment });
    withoutSettings(...names);
    await expectFailure("CANNOT_INVOKE", pattern);
  });

  test("takes the region from AWS_DEFAULT_REGION, as the CDK does", async () => {
    await refusing(400, "ValidationError", "Stack with id Jobs does not exist");
    setEnv({ AWS_REGION: undefined, AWS_DEFAULT_REGION: "eu-north-1" });
    await expectFailure("STACK_NOT_FOUND", /Jobs in eu-north-1/);
  });

  test.each([
    ["AccessDenied", /cloudformation:DescribeStacks/],
    ["ExpiredToken", /rejected the credentials.*Sign in again/],
  ])("that meets %s names the remedy", async (code, pattern) => {
    await refusing(403, code, "No.");
    await expectFailure("CANNOT_INVOKE", pattern);
  });

  test("names an endpoint that is silent, or not there", async () => {
    const { endpoint, stop } = await fakeAws(() => {});
    await expectFailure("CANNOT_INVOKE", `does not answer at ${endpoint} \\(nothing came in 0.05 s\\)`, 50);
    await stop();
    await expectFailure("CANNOT_INVOKE", `does not answer at ${endpoint} \\(connect ECONNREFUSED`);
  });
});

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { DOCTOR_ANSWER_MS_MAX } from "../../core/limits.ts";
import { examine } from "../../driver/doctor/doctor.ts";
import { checkNode } from "../../driver/doctor/versions.ts";
import { setEnv, withoutSettings } from "../store/loopback.ts";
import { project } from "../support/cli.ts";
import { fakeAccount, jsonError, probed, queryError, quota, s3Error, stack } from "./fake-account.ts";
import { fanwise } from "./support.ts";

const DENIED = s3Error(403, "AccessDenied");
const FUNCTION = "task function, 2048 MB";
const NEEDS_STACK = {
  protocol: /^skipped/,
  "task functions": /^skipped/,
  bucket: /^skipped/,
  "state machine": /^skipped/,
};
const NEEDS_WRITE = { "bucket conditional write": /^skipped/, "bucket multipart": /^skipped/ };

/** Exactly these checks are not ok, each with `status: message` as its pattern has it. */
function expectOnly(findings, patterns) {
  const rest = findings.filter(({ status }) => status !== "ok");
  expect(
    Object.fromEntries(rest.map(({ check, status, message }) => [check, `${status}: ${message}`])),
  ).toEqual(
    Object.fromEntries(
      Object.entries(patterns).map(([check, pattern]) => [check, expect.stringMatching(pattern)]),
    ),
  );
}

const ignoring = (header) => (request) => void delete request.headers[header];

test.each([
  ["nothing wrong", {}, {}],
  [
    "expired credentials",
    { GetCallerIdentity: queryError(403, "ExpiredToken", "expired") },
    { credentials: /^failed.*Sign in again/ },
  ],
  [
    "no stack",
    { DescribeStacks: queryError(400, "ValidationError", "Stack does not exist") },
    { stack: /^failed.*no stack Fanwise in us-east-1.*cdk deploy/, ...NEEDS_STACK },
  ],
  ["a stack in mid-update", { DescribeStacks: stack({}, "UPDATE_IN_PROGRESS") }, { stack: /^warning.*Wait/ }],
  [
    "an older protocol",
    { DescribeStacks: stack({ protocol: 1 }) },
    { protocol: new RegExp(`^failed.*version 1,.*version ${PROTOCOL_VERSION}.*cdk deploy`) },
  ],
  [
    "a function of another protocol",
    { Invoke: probed({ protocol: 1 }) },
    { [FUNCTION]: /^failed.*version 1,.*cdk deploy/ },
  ],
  [
    "another DuckDB",
    { Invoke: probed({ duckdb: "v0.1" }) },
    { [FUNCTION]: /^failed.*DuckDB v0\.1.*cdk deploy/ },
  ],
  ["an older Node", { Invoke: probed({ node: "v18.1.0" }) }, { [FUNCTION]: /^warning.*with Node 18/ }],
  [
    "a function that cannot load DuckDB",
    { Invoke: probed({ kind: "failed", failure: { message: "no duckdb.node" } }) },
    { [FUNCTION]: /^failed.*no duckdb\.node.*cdk deploy/ },
  ],
  [
    "no leave to invoke",
    { Invoke: jsonError(403, "AccessDeniedException") },
    { [FUNCTION]: /^failed.*grantRun/ },
  ],
  [
    "a throttled function",
    { Invoke: jsonError(429, "TooManyRequestsException") },
    { [FUNCTION]: /^warning.*reserved concurrency/ },
  ],
  ["no leave to list", { List: DENIED }, { "bucket list": /^failed.*s3:ListBucket.*grantRun/ }],
  ["no leave to write", { PUT: DENIED }, { "bucket write": /^failed.*s3:PutObject/, ...NEEDS_WRITE }],
  [
    "no leave to read",
    { GET: DENIED },
    { "bucket read": /^failed.*s3:GetObject/, "bucket multipart": /^failed.*s3:GetObject/ },
  ],
  [
    "no leave to delete",
    { DELETE: DENIED, DeleteMany: DENIED },
    { "bucket delete": /^failed.*s3:DeleteObject/, "bucket write": /^skipped/, ...NEEDS_WRITE },
  ],
  [
    "no leave to list uploads",
    { ListUploads: DENIED },
    { "bucket multipart": /^failed.*s3:ListBucketMultipartUploads/ },
  ],
  ["an upload that cannot complete", { CompleteUpload: DENIED }, { "bucket multipart": /^failed.*denied/ }],
  [
    "a store without If-None-Match",
    { PUT: ignoring("if-none-match") },
    { "bucket conditional write": /^failed.*ignores If-None-Match/ },
  ],
  [
    "a store without If-Match",
    { PUT: ignoring("if-match") },
    { "bucket conditional write": /^failed.*ignores If-Match/ },
  ],
  [
    "no state machine",
    { DescribeStacks: stack({ stateMachine: undefined }) },
    { "state machine": /^failed.*cdk deploy/ },
  ],
  [
    "a deleted state machine",
    { DescribeStateMachine: jsonError(400, "StateMachineDoesNotExist") },
    { "state machine": /^failed.*deleted.*cdk deploy/ },
  ],
  [
    "no leave to see it",
    { DescribeStateMachine: jsonError(400, "AccessDeniedException") },
    { "state machine": /^warning.*states:DescribeStateMachine/ },
  ],
  [
    "a new account's quota",
    { GetAccountSettings: quota(10) },
    { "concurrency quota": /^warning.*run 10 .*Service Quotas.*maxConcurrency to 10/ },
  ],
  [
    "a stack that keeps to it",
    { GetAccountSettings: quota(10), DescribeStacks: stack({ maxConcurrency: 10 }) },
    {},
  ],
  [
    "a quota that is all reserved",
    { GetAccountSettings: quota(1000, 0) },
    { "concurrency quota": /^failed.*0 of them unreserved/ },
  ],
  [
    "no leave to see the quota",
    { GetAccountSettings: jsonError(403, "AccessDeniedException") },
    { "concurrency quota": /^warning.*lambda:GetAccountSettings/ },
  ],
])("%s", async (_, faults, patterns) => {
  const { leftovers } = await fakeAccount(faults);
  expectOnly(await examine({ backend: "aws" }), patterns);
  expect(leftovers()).toEqual([]);
});

test.each([
  [["AWS_REGION", "AWS_DEFAULT_REGION"], "region", /Set AWS_REGION/],
  [["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"], "credentials", /Sign in and set AWS_PROFILE/],
])("without %j, nothing is asked of AWS", async (names, check, remedy) => {
  const { requests } = await fakeAccount();
  withoutSettings(...names);
  const failures = (await examine({ backend: "aws" })).filter(({ status }) => status === "failed");
  expect([failures, requests]).toEqual([
    [{ check, status: "failed", message: expect.stringMatching(remedy) }],
    [],
  ]);
});

test("when nothing answers, it waits once for all", async () => {
  const calls = ["GetCallerIdentity", "DescribeStacks", "GetAccountSettings", "List"];
  const { endpoint } = await fakeAccount(Object.fromEntries(calls.map((call) => [call, null])));
  const startMs = performance.now();
  const findings = await examine({ backend: "aws", store: "s3://bucket" });
  expect(performance.now() - startMs).toBeLessThan(2 * DOCTOR_ANSWER_MS_MAX);
  expect(
    findings.filter(({ message }) => message.includes(`not answer at ${endpoint}`)).map(({ check }) => check),
  ).toEqual(["credentials", "stack", "bucket list", "concurrency quota"]);
});

test("a failure exits with 1, and no credential is printed, even where AWS quotes it", async () => {
  const env = {
    AWS_ACCESS_KEY_ID: "key-of-this-test",
    AWS_SECRET_ACCESS_KEY: "secret-of-this-test",
    AWS_SESSION_TOKEN: "token-of-this-test",
  };
  const quoting = queryError(403, "SignatureDoesNotMatch", Object.values(env).join(" "));
  await fakeAccount({ GetCallerIdentity: quoting, DescribeStacks: quoting });
  const { code, stdout, stderr } = await fanwise(["doctor"], { env });
  expect([code, stderr]).toEqual([1, "error: 2 checks failed.\n"]);
  expect(stdout).toMatch(/^ok +local worker [^]*^FAILED +credentials +AWS rejected.*\*\*\* \*\*\* \*\*\*/m);
  expect(stdout).not.toContain("of-this-test");
});

test("a credential helper that fails is not quoted", async () => {
  await fakeAccount();
  withoutSettings("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY");
  const folder = project({ config: "[default]\ncredential_process = false --password hunter2\n" });
  setEnv({ AWS_CONFIG_FILE: join(folder, "config") });
  const findings = await examine({ backend: "aws" });
  expect(findings.find(({ check }) => check === "credentials").status).toBe("failed");
  expect(JSON.stringify(findings)).not.toContain("hunter2");
});

test("the local backend asks nothing of AWS, and leaves nothing", async () => {
  const { requests } = await fakeAccount();
  const cwd = project();
  const { code, json } = await fanwise(["doctor", "--backend", "local", "--format", "json"], { cwd });
  expectOnly(json, {});
  expect([code, json.length, requests, readdirSync(cwd)]).toEqual([0, 9, [], []]);
});

test("with no backend and no AWS settings, AWS is skipped, and a store that is a file fails", async () => {
  withoutSettings("AWS_ACCESS_KEY_ID", "AWS_REGION", "AWS_DEFAULT_REGION", "AWS_ENDPOINT_URL");
  const folder = project({ file: "" });
  setEnv({ AWS_CONFIG_FILE: join(folder, "none"), AWS_SHARED_CREDENTIALS_FILE: join(folder, "none") });
  expectOnly(await examine({ store: join(folder, "file") }), {
    "folder write": /^failed.*file/,
    "folder conditional write": /^skipped/,
    "folder multipart": /^skipped/,
    AWS: /^skipped.*--backend aws/,
  });
});

test("Node's version is compared by number", () => {
  const statuses = ["v20.9.0", "v20.19.0", "v100.0.0"].map((version) => checkNode(version).status);
  expect(statuses).toEqual(["failed", "ok", "ok"]);
});

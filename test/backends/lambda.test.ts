import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { mockClient } from "aws-sdk-client-mock";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { LambdaBackend } from "../../driver/backends/lambda.ts";
import { fakeAws, withoutSettings } from "../store/loopback.ts";

const deployment = {
  protocol: 1,
  bucket: "bucket",
  architecture: "arm64",
  functions: [
    { name: "small", memoryMb: 1024 },
    { name: "large", memoryMb: 4096 },
  ],
};
const options = { memoryMb: 1024, signal: new AbortController().signal };
const saying = (words) => expect.stringContaining(words);

function open() {
  const backend = new LambdaBackend(deployment);
  onTestFinished(() => backend.close());
  return backend;
}

describe("sizes", () => {
  test("default to the smallest function, and to the stack's concurrency or else Lambda's", () => {
    expect(open()).toMatchObject({
      concurrency: 1000,
      memoryMb: 1024,
      architecture: "arm64",
      sharesDisk: false,
    });
    expect(new LambdaBackend({ ...deployment, maxConcurrency: 8 }).concurrency).toBe(8);
  });

  test("round up to a deployed function", () => {
    expect([128, 1024, 1025, 4096].map((mb) => open().sizeFor(mb))).toEqual([1024, 1024, 4096, 4096]);
  });

  test("past the largest are refused, with the sizes that there are", async () => {
    const message = expect.stringMatching(/4097 MB.*1024, 4096 MB.*memorySizes/);
    expect(() => open().sizeFor(4097)).toThrow(expect.objectContaining({ code: "BAD_OPTION", message }));
    expect(await open().invoke("{}", { ...options, memoryMb: 4097 })).toEqual({ kind: "refused", message });
  });
});

describe("over HTTP", () => {
  const failing =
    (status, type, body = {}) =>
    (_, response) =>
      response
        .writeHead(status, { "x-amzn-errortype": type })
        .end(JSON.stringify({ message: "No.", ...body }));

  test("the payload goes to the function of that size, and its reply comes back", async () => {
    const { requests } = await fakeAws(({ body }, response) => response.end(`[${body}]`));
    expect(await open().invoke('"é😀"', { ...options, memoryMb: 4096 })).toEqual({
      kind: "reply",
      payload: '["é😀"]',
    });
    expect(requests).toMatchObject([{ method: "POST", path: "/2015-03-31/functions/large/invocations" }]);
  });

  test("1,000 invocations are in flight at once", async () => {
    const waiting = [];
    await fakeAws(({ body }, response) => {
      if (waiting.push(() => response.end(body)) === 1000) for (const reply of waiting) reply();
    });
    const backend = open();
    const payloads = Array.from({ length: 1000 }, (_, n) => String(n));
    expect(await Promise.all(payloads.map((payload) => backend.invoke(payload, options)))).toEqual(
      payloads.map((payload) => ({ kind: "reply", payload })),
    );
  });

  test.each([
    [
      "a throttle",
      failing(429, "TooManyRequestsException", { Reason: "ConcurrentInvocationLimitExceeded" }),
      { kind: "throttled", message: saying("ConcurrentInvocationLimitExceeded") },
    ],
    ["a service fault", failing(500, "ServiceException"), { kind: "lost", cause: "ReplyLost" }],
    [
      "a proxy's page",
      (_, response) => response.writeHead(502).end("<html>"),
      { kind: "lost", cause: "ReplyLost" },
    ],
    ["a dropped connection", (_, response) => response.destroy(), { kind: "lost", cause: "ReplyLost" }],
    [
      "a reply that is cut short",
      (_, response) =>
        response.writeHead(200, { "content-length": 99 }).write("{", () => response.socket.end()),
      { kind: "lost", cause: "ReplyLost" },
    ],
    [
      "a missing function",
      failing(404, "ResourceNotFoundException"),
      { kind: "refused", message: saying("cdk deploy") },
    ],
    ["a denial", failing(403, "AccessDeniedException"), { kind: "refused", message: saying("grantRun") }],
    [
      "expired credentials",
      failing(403, "ExpiredTokenException"),
      { kind: "refused", message: saying("Sign in") },
    ],
    [
      "any 413",
      (_, response) => response.writeHead(413).end(),
      { kind: "refused", message: saying("the store") },
    ],
  ])("%s is reported, and never retried unseen", async (_, answer, outcome) => {
    const { requests } = await fakeAws(answer);
    expect(await open().invoke("{}", options)).toMatchObject(outcome);
    expect(requests).toHaveLength(1);
  });

  test.each([
    ["an abort", (_, controller) => controller.abort()],
    ["closing the backend", (backend) => backend.close()],
  ])("%s ends the wait, frees the socket and starts nothing more", async (_, stop) => {
    const controller = new AbortController();
    const { requests, sockets } = await fakeAws(() => stop(backend, controller));
    const backend = open();
    for (let n = 0; n < 2; n++) {
      const outcome = await backend.invoke("{}", { ...options, signal: controller.signal });
      expect(outcome).toEqual({ kind: "lost", cause: "ReplyLost", message: saying("stopped waiting") });
    }
    expect(requests).toHaveLength(1);
    await expect.poll(() => sockets.size, { timeout: 30_000 }).toBe(0);
  });

  test("an endpoint that is not there is named", async () => {
    const { endpoint, stop } = await fakeAws(() => {});
    await stop();
    expect(await open().invoke("{}", options)).toMatchObject({
      kind: "lost",
      message: saying(`Lambda does not answer at ${endpoint}`),
    });
  });

  test("a lack of credentials is refused with the remedy", async () => {
    await fakeAws((_, response) => response.end("{}"));
    withoutSettings("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY");
    expect(await open().invoke("{}", options)).toEqual({
      kind: "refused",
      message: saying("set AWS_PROFILE"),
    });
  });
});

describe("with a mocked client", () => {
  let lambda;
  beforeAll(() => void (lambda = mockClient(LambdaClient)));
  afterAll(() => lambda.restore());

  const errors = {
    throttled: `TooManyRequests EC2Throttled ResourceConflict ResourceNotReady ENINotReady SnapStartNotReady
      CodeArtifactUserPending`,
    lost: `Service EC2Unexpected ENILimitReached SubnetIPAddressLimitReached EFSIO EFSMountConnectivity
      EFSMountTimeout S3FilesMountConnectivity S3FilesMountTimeout SnapStartTimeout SnapStartRegenerationFailure`,
    refused: `AccessDenied ResourceNotFound RequestTooLarge SerializedRequestEntityTooLarge UnsupportedMediaType
      InvalidParameterValue InvalidRequestContent InvalidRuntime InvalidZipFile InvalidSubnetID
      InvalidSecurityGroupID KMSAccessDenied KMSDisabled KMSInvalidState KMSNotFound EC2AccessDenied
      EFSMountFailure S3FilesMountFailure RecursiveInvocation SnapStart ModeNotSupported NoPublishedVersion
      RuntimeAliasDeleted RuntimeVersionDeleted CodeArtifactUserDeleted CodeArtifactUserFailed
      DurableExecutionAlreadyStarted ServiceQuotaExceeded`,
  };

  test.each(
    Object.entries(errors).flatMap(([kind, names]) => names.split(/\s+/).map((name) => [name, kind])),
  )("%s is %s, whatever its status", async (name, kind) => {
    for (const httpStatusCode of name === "Service" ? [500] : [400, 502]) {
      const error = Object.assign(new Error("No."), {
        name: `${name}Exception`,
        $metadata: { httpStatusCode },
      });
      lambda.on(InvokeCommand).rejects(error);
      expect(await open().invoke("{}", options)).toMatchObject({ kind, message: saying(`${name}Exception`) });
    }
  });

  test("a driver that has run out of descriptors is throttled", async () => {
    lambda.on(InvokeCommand).rejects(Object.assign(new Error("connect EMFILE"), { code: "EMFILE" }));
    expect(await open().invoke("{}", options)).toEqual({ kind: "throttled", message: saying("ulimit -n") });
  });

  function failsWith(payload) {
    lambda.on(InvokeCommand).resolves({ FunctionError: "Unhandled", Payload: Buffer.from(payload) });
    return open().invoke("{}", options);
  }

  test.each([
    ["Sandbox.Timedout", "Error", "Timeout"],
    [undefined, "2026-01-01 abc Task timed out after 900.00 seconds", "Timeout"],
    ["Runtime.OutOfMemory", "Error", "OutOfMemory"],
    ["Runtime.ExitError", "Runtime exited with error: signal: killed", "OutOfMemory"],
    ["Runtime.ExitError", "Runtime exited with error: signal: aborted", "OutOfMemory"],
    ["Runtime.ExitError", "Runtime exited with error: exit status 1", "WorkerExited"],
    ["Runtime.UnhandledPromiseRejection", "Error: oops", "WorkerExited"],
  ])("a function that fails with %s, %j, is lost to %s", async (errorType, errorMessage, cause) => {
    expect(await failsWith(JSON.stringify({ errorType, errorMessage }))).toEqual({
      kind: "lost",
      cause,
      message: saying(errorMessage),
      logUrl: saying("region=us-east-1#/functions/small"),
    });
  });

  test.each(["Function.ResponseSizeTooLarge", "Runtime.ImportModuleError", "Runtime.HandlerNotFound"])(
    "a function that fails with %s is not worth another try",
    async (errorType) => {
      expect(await failsWith(JSON.stringify({ errorType }))).toEqual({
        kind: "refused",
        message: saying(errorType),
      });
    },
  );

  test.each(["", "null", "not JSON"])("a failure with the payload %j is still a failure", async (payload) => {
    expect(await failsWith(payload)).toMatchObject({ kind: "lost", cause: "WorkerExited" });
  });
});

// The real SDK against a server that misbehaves, since a mock of the SDK has no sockets or timeouts.
import { buffer } from "node:stream/consumers";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { MIB, S3_ATTEMPTS_MAX, S3_REQUESTS_AT_ONCE, UPLOAD_PART_BYTES } from "../../core/limits.ts";
import { S3Store } from "../../core/store/s3-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { bytes, failure, streamOf } from "./conformance.ts";
import { fakeAws, setEnv, withoutSettings } from "./loopback.ts";
import { tempFolder } from "./temp-folder.ts";

const url = "s3://bucket/key";
const etag = '"v1"';
const data = randomBytes(100_000);
const folder = tempFolder();
const open = (options?) => new S3Store({ retryDelayMs: 0, ...options });

function refuse(response, status, code, headers = {}) {
  response.writeHead(status, headers).end(`<Error><Code>${code}</Code><Message>Refused.</Message></Error>`);
}

function accept(response, xml = "") {
  response.writeHead(200, { etag }).end(xml);
}

/** Sends the headers for the range that was asked for, and returns the bytes that should follow. */
function beginRange({ headers }, response) {
  const [start = 0, last = data.length - 1] = (headers.range?.match(/\d+/g) ?? []).map(Number);
  response.writeHead(headers.range ? 206 : 200, {
    etag,
    "content-length": last + 1 - start,
    ...(headers.range && { "content-range": `bytes ${start}-${last}/${data.length}` }),
  });
  return data.subarray(start, last + 1);
}

function cutAfter(length, request, response) {
  const body = beginRange(request, response);
  if (body.length <= length) return response.end(body);
  return response.write(body.subarray(0, length), () => response.socket.end());
}

describe("a body that breaks", () => {
  test("is resumed from the next byte, at the same version, for as long as it makes progress", async () => {
    const { requests } = await fakeAws((request, response) => cutAfter(4000, request, response));
    expect((await readAll(open(), url)).equals(data)).toBe(true);
    expect(requests.length).toBeGreaterThan(S3_ATTEMPTS_MAX);
    expect(requests.at(-1).headers).toMatchObject({ range: "bytes=96000-99999", "if-match": etag });
  });

  test("is resumed within the range that was asked for", async () => {
    await fakeAws((request, response) => cutAfter(30, request, response));
    expect(await readAll(open(), url, { start: 50, end: 150 })).toEqual(data.subarray(50, 150));
  });

  test("is resumed when it stalls", async () => {
    await fakeAws((request, response, n) => {
      const body = beginRange(request, response);
      if (n === 0) response.write(body.subarray(0, 10));
      else response.end(body);
    });
    expect((await readAll(open({ silenceMs: 200 }), url)).equals(data)).toBe(true);
  });

  test.each([
    ["says so", (response) => refuse(response, 412, "PreconditionFailed")],
    ["ignores If-Match", (response) => response.writeHead(206, { etag: '"v2"' }).end("other")],
  ])("is not continued from a new object, when the server %s", async (_, changed) => {
    await fakeAws((request, response, n) => (n === 0 ? cutAfter(10, request, response) : changed(response)));
    await expect(buffer(open().read(url))).rejects.toMatchObject(failure("OBJECT_CHANGED", url));
  });

  test("is given up when no try brings a byte", async () => {
    const { requests } = await fakeAws((request, response) => cutAfter(0, request, response));
    await expect(readAll(open(), url)).rejects.toMatchObject(
      failure("STORE_FAILED", "kept breaking at byte 0"),
    );
    expect(requests).toHaveLength(S3_ATTEMPTS_MAX);
  });
});

describe("a range", () => {
  test.each([
    ["the whole object", 200, {}, { start: 5, end: 10 }],
    ["the whole object", 200, {}, { start: 0, end: 10 }],
    ["bytes 0-99999/100000", 206, { "content-range": "bytes 0-99999/100000" }, { start: 5 }],
  ])("that is answered with %s is an error", async (sent, status, headers, range) => {
    const { sockets } = await fakeAws((_, response) =>
      response
        .writeHead(status, { etag, "content-length": data.length, ...headers })
        .write(data.subarray(0, 20)),
    );
    await expect(readAll(open(), url, range)).rejects.toMatchObject(failure("STORE_FAILED", `sent ${sent}`));
    await expect.poll(() => sockets.size, { timeout: 30_000 }).toBe(0);
  });

  test("that is empty is never sent", async () => {
    const { requests } = await fakeAws((_, response) => accept(response));
    expect(await readAll(open(), url, { start: 1, end: 1 })).toHaveLength(0);
    expect(requests).toMatchObject([{ method: "HEAD" }]);
  });
});

describe("sockets", () => {
  const endless = (request, response) => response.write(beginRange(request, response).subarray(0, 10));

  test("are all freed after 60 reads that are left early", async () => {
    const { requests, sockets } = await fakeAws(endless);
    const store = open();
    for (let n = 0; n < 60; n++) for await (const chunk of store.read(url)) if (chunk.length > 0) break;
    expect(requests).toHaveLength(60);
    await expect.poll(() => sockets.size, { timeout: 30_000 }).toBe(0);
  });

  test("are there for more open reads than may await a reply", async () => {
    const { sockets } = await fakeAws(endless);
    const store = open();
    const reads = Array.from({ length: S3_REQUESTS_AT_ONCE + 6 }, () =>
      store.read(url)[Symbol.asyncIterator](),
    );
    await Promise.all(reads.map((read) => read.next()));
    expect(sockets.size).toBe(reads.length);
    await Promise.all(reads.map((read) => read.return()));
  });

  test("are bounded in number, and reused, however many requests queue", async () => {
    const { requests, sockets } = await fakeAws((_, response) => accept(response));
    const store = open();
    await Promise.all(Array.from({ length: 200 }, () => store.put(url, bytes("x"))));
    expect(requests).toHaveLength(200);
    expect(sockets.size).toBeLessThanOrEqual(S3_REQUESTS_AT_ONCE);
  });
});

describe("retries", () => {
  test("send a streamed body again after 503s, a 500 and a reset", async () => {
    const { requests } = await fakeAws((_, response, n) => {
      if (n < 6) refuse(response, 503, "SlowDown");
      else if (n === 6) refuse(response, 500, "InternalError");
      else if (n === 7) response.destroy();
      else accept(response);
    });
    expect(await open().put(url, streamOf(bytes("hel"), bytes("lo")))).toBe(etag);
    expect(requests.map(({ method, body }) => `${method} ${body}`)).toEqual(Array(9).fill("PUT hello"));
  });

  test("end with the remedy when S3 keeps throttling", async () => {
    const { requests } = await fakeAws((_, response) => refuse(response, 503, "SlowDown"));
    await expect(readAll(open(), url)).rejects.toMatchObject(failure("STORE_FAILED", "Lower --concurrency"));
    expect(requests).toHaveLength(S3_ATTEMPTS_MAX);
  });

  test.each([
    ["a head", (store) => store.head(url), "AccessDenied", "s3:GetObject and s3:ListBucket"],
    ["a put", (store) => store.put(url, bytes("x")), "AccessDenied", "s3:PutObject"],
    ["an archived object", (store) => readAll(store, url), "InvalidObjectState", "it is archived"],
    ["an unknown key", (store) => listAll(store, url), "InvalidAccessKeyId", "rejected the credentials"],
  ])("are not spent on a 403 for %s", async (_, call, code, words) => {
    const { requests } = await fakeAws((_, response) => refuse(response, 403, code));
    await expect(call(open())).rejects.toMatchObject(failure("STORE_DENIED", words));
    expect(requests).toHaveLength(1);
  });
});

describe("a conditional put", () => {
  /** Drops the reply to the first PUT, and then claims that `writerOf(that request)` wrote the object. */
  function losingFirstReply(writerOf) {
    let writer;
    return fakeAws((request, response, n) => {
      writer ??= writerOf(request);
      if (n === 0) response.destroy();
      else if (request.method === "PUT") refuse(response, 412, "PreconditionFailed");
      else response.writeHead(200, { etag, "x-amz-meta-fanwise-write": writer }).end();
    });
  }

  test("that meets its own write on a retry has succeeded", async () => {
    await losingFirstReply(({ headers }) => headers["x-amz-meta-fanwise-write"]);
    expect(await open().put(url, bytes("x"), { ifAbsent: true })).toBe(etag);
  });

  test("that meets a rival's write on a retry has failed", async () => {
    await losingFirstReply(() => "rival");
    await expect(open().put(url, bytes("x"), { ifVersion: '"v0"' })).rejects.toMatchObject(
      failure("PRECONDITION_FAILED", url),
    );
  });

  test("is sent again after a 409", async () => {
    const { requests } = await fakeAws((_, response, n) =>
      n === 0 ? refuse(response, 409, "ConditionalRequestConflict") : accept(response),
    );
    expect(await open().put(url, bytes("x"), { ifAbsent: true })).toBe(etag);
    expect(requests.map(({ headers }) => headers["if-none-match"])).toEqual(["*", "*"]);
  });
});

test("a completion that fails inside a 200, and then finds its upload gone, knows its own object", async () => {
  let writer;
  let completions = 0;
  await fakeAws(({ method, query, headers }, response) => {
    writer ??= headers["x-amz-meta-fanwise-write"];
    if ("uploads" in query) accept(response, "<Result><UploadId>u</UploadId></Result>");
    else if (method === "PUT") accept(response);
    else if (method === "HEAD")
      response.writeHead(200, { etag: '"whole"', "x-amz-meta-fanwise-write": writer }).end();
    else if (++completions === 1) refuse(response, 200, "InternalError");
    else refuse(response, 404, "NoSuchUpload");
  });
  expect(await open().put(url, streamOf(Buffer.alloc(UPLOAD_PART_BYTES + MIB)))).toBe('"whole"');
  expect(completions).toBe(2);
});

describe("settings", () => {
  test("a bucket in another region is found once, with one warning", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const regionOf = ({ headers }) => headers.authorization.split("/")[2];
    const { requests } = await fakeAws((request, response) =>
      regionOf(request) === "eu-west-1" || request.path.startsWith("/near")
        ? accept(response)
        : refuse(response, 301, "PermanentRedirect", { "x-amz-bucket-region": "eu-west-1" }),
    );
    const store = open();
    await Promise.all([store.head(url), store.put(url, bytes("x"))]);
    requests.length = 0;
    await store.head(url);
    await store.head("s3://near/key");
    expect(requests.map(regionOf)).toEqual(["eu-west-1", "us-east-1"]);
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining("another region, eu-west-1"), "FanwiseWarning"],
    ]);
  });

  test.each(["the environment", "a profile"])(
    "an endpoint from %s gets path style and no checksum",
    async (from) => {
      const { endpoint, requests } = await fakeAws((_, response) => accept(response));
      // The SDK chooses path style by itself for an address, but not for a name.
      const named = endpoint.replace("127.0.0.1", "localhost");
      writeFileSync(`${folder}/config`, `[default]\nendpoint_url = ${named}\n`);
      withoutSettings("AWS_ENDPOINT_URL");
      setEnv(from === "a profile" ? { AWS_CONFIG_FILE: `${folder}/config` } : { AWS_ENDPOINT_URL: named });
      await open().put(url, bytes("x"));
      expect(requests).toMatchObject([{ path: "/bucket/key" }]);
      expect(Object.keys(requests[0].headers).join()).not.toContain("checksum");
    },
  );

  test.each([
    [["AWS_REGION", "AWS_DEFAULT_REGION"], "Set AWS_REGION"],
    [["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"], "no AWS credentials were found"],
  ])("without %j the error names the remedy", async (names, words) => {
    await fakeAws((_, response) => accept(response));
    withoutSettings(...names);
    await expect(open().head(url)).rejects.toMatchObject(failure("STORE_DENIED", words));
  });

  test("an endpoint that is silent, or not there, is named", async () => {
    const { endpoint, stop } = await fakeAws(() => {});
    const unanswered = failure("STORE_FAILED", `S3 does not answer at ${endpoint}`);
    await expect(open({ silenceMs: 20 }).head(url)).rejects.toMatchObject(unanswered);
    await stop();
    await expect(open().head(url)).rejects.toMatchObject(unanswered);
  });

  test("a key that is too long is refused before any request", async () => {
    const { requests } = await fakeAws((_, response) => accept(response));
    await expect(open().put(`s3://bucket/${"é".repeat(513)}`, bytes("x"))).rejects.toMatchObject(
      failure("STORE_FAILED", "its key has 1026 bytes, and S3 allows 1024"),
    );
    expect(requests).toEqual([]);
  });
});

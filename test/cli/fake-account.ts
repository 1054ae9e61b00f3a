import { createHash } from "node:crypto";
import { DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { duckdbVersion } from "../../core/duck/load.ts";
import { fakeAws } from "../store/loopback.ts";

const PROBED = { kind: "probed", protocol: PROTOCOL_VERSION, node: "v99.0.0", duckdb: await duckdbVersion() };
const DEPLOYMENT = {
  protocol: PROTOCOL_VERSION,
  bucket: "bucket",
  architecture: "x86_64",
  functions: [{ name: "task", memoryMb: 2048 }],
  stateMachine: "arn:aws:states:us-east-1:1:stateMachine:runs",
};

const tag = (name, inner) => `<${name}>${inner}</${name}>`;
const result = (action, inner) => [200, tag(`${action}Response`, tag(`${action}Result`, inner))];

// Each of these is an answer: a status, a body and headers.
export const s3Error = (status, code) => [status, tag("Error", tag("Code", code) + tag("Message", code))];
export const queryError = (status, code, message) => [
  status,
  tag("ErrorResponse", tag("Error", tag("Code", code) + tag("Message", message))),
];
export const jsonError = (status, name) => [
  status,
  JSON.stringify({ __type: name, message: name }),
  { "x-amzn-errortype": name },
];
export const probed = (changes) => [200, JSON.stringify({ ...PROBED, ...changes })];
export const quota = (ConcurrentExecutions, UnreservedConcurrentExecutions = ConcurrentExecutions) => [
  200,
  JSON.stringify({ AccountLimit: { ConcurrentExecutions, UnreservedConcurrentExecutions } }),
];
export function stack(changes, status = "CREATE_COMPLETE") {
  const value = JSON.stringify({ ...DEPLOYMENT, ...changes });
  const outputs = tag(
    "Outputs",
    tag("member", tag("OutputKey", DEPLOYMENT_OUTPUT) + tag("OutputValue", value)),
  );
  return result("DescribeStacks", tag("Stacks", tag("member", tag("StackStatus", status) + outputs)));
}

/**
 * An account in which all is well, but for the calls that `faults` names. Each has an answer, `null` for silence, or a
 * function of the request that may give one.
 */
export async function fakeAccount(faults = {}) {
  const [objects, uploads] = [new Map(), new Map()];
  const etagOf = (body) => `"${createHash("md5").update(body).digest("hex")}"`;
  const healthy = {
    GetCallerIdentity: () => result("GetCallerIdentity", tag("Arn", "arn:aws:iam::1:user/ada")),
    DescribeStacks: () => stack(),
    DescribeStateMachine: () => [200, '{ "status": "ACTIVE" }'],
    GetAccountSettings: () => quota(1000),
    Invoke: () => probed(),
    List: () => [200, tag("ListBucketResult", "")],
    ListUploads() {
      const open = [...uploads].map(
        ([id, { path }]) => tag("UploadId", id) + tag("Key", path.slice("/bucket/".length)),
      );
      return [200, tag("ListMultipartUploadsResult", open.map((each) => tag("Upload", each)).join(""))];
    },
    CreateUpload({ path }) {
      const id = `upload-${fake.requests.length}`;
      uploads.set(id, { path });
      return [200, tag("InitiateMultipartUploadResult", tag("UploadId", id))];
    },
    UploadPart: ({ query, body }) => [200, "", { etag: etagOf((uploads.get(query.uploadId).body = body)) }],
    CompleteUpload({ path, query }) {
      objects.set(path, uploads.get(query.uploadId).body);
      uploads.delete(query.uploadId);
      return [200, tag("CompleteMultipartUploadResult", tag("ETag", etagOf(objects.get(path))))];
    },
    AbortUpload: ({ query }) => (uploads.delete(query.uploadId), [204]),
    DeleteMany({ body }) {
      for (const [, key] of String(body).matchAll(/<Key>(.*?)</g)) objects.delete(`/bucket/${key}`);
      return [200, tag("DeleteResult", "")];
    },
    DELETE: ({ path }) => (objects.delete(path), [204]),
    PUT({ path, body, headers }) {
      const old = objects.get(path);
      const isRefused = headers["if-none-match"]
        ? old
        : headers["if-match"] && headers["if-match"] !== etagOf(old);
      if (isRefused) return s3Error(412, "PreconditionFailed");
      objects.set(path, body);
      return [200, "", { etag: etagOf(body) }];
    },
    HEAD: (request) => healthy.GET(request),
    GET({ path, headers }) {
      const body = objects.get(path);
      if (!body) return s3Error(404, "NoSuchKey");
      const [, first, last] = /(\d+)-(\d+)/.exec(headers.range) ?? [];
      const part = first ? body.subarray(+first, +last + 1) : body;
      const facts = {
        etag: etagOf(body),
        "content-length": part.length,
        "last-modified": new Date().toUTCString(),
      };
      if (!first) return [200, part, facts];
      return [206, part, { ...facts, "content-range": `bytes ${first}-${last}/${body.length}` }];
    },
  };
  const fake = await fakeAws((request, response) => {
    const call = callOf(request);
    const fault = typeof faults[call] === "function" ? faults[call](request) : faults[call];
    if (fault === null) return;
    const [status, body, headers] = fault ?? healthy[call](request);
    response.writeHead(status, headers).end(body);
  });
  return { ...fake, leftovers: () => [...objects.keys(), ...uploads.keys()] };
}

function callOf({ method, path, query, headers, body }) {
  if (headers["x-amz-target"]) return headers["x-amz-target"].split(".")[1];
  if (path === "/") return new URLSearchParams(String(body)).get("Action");
  if (path.endsWith("/invocations")) return "Invoke";
  if (path.includes("/account-settings")) return "GetAccountSettings";
  if ("uploads" in query) return method === "GET" ? "ListUploads" : "CreateUpload";
  if ("uploadId" in query)
    return { PUT: "UploadPart", POST: "CompleteUpload", DELETE: "AbortUpload" }[method];
  if ("delete" in query) return "DeleteMany";
  return "list-type" in query ? "List" : method;
}

/** A proxy before the emulator, which notes the permissions that AWS would demand for each request. */
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { buffer } from "node:stream/consumers";
import { arnOf } from "./iam.ts";

/** Each need is `{ role, call, action, resource, context }`. A client names its role in AWS_SDK_UA_APP_ID. */
export async function startRecorder(endpoint) {
  const needs = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body === undefined) return;
    const role = /\bapp\/(\S+)/.exec(request.headers["user-agent"])?.[1];
    needs.push(...needsOf(request, body).map((need) => ({ role, ...need })));
    const { method, headers, url: path } = request;
    forward(endpoint, { method, headers, path, agent: false }, (reply) => {
      reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    })
      .on("error", () => response.destroy())
      .end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    needs,
    stop: () => server.close().closeAllConnections(),
  };
}

/** A request that is not known here gets no action, which no policy allows. */
function needsOf({ method, url, headers }, body) {
  const service = /Credential=(?:[^/]+\/){3}([^/]+)/.exec(headers.authorization)?.[1];
  const [path, search = ""] = url.split("?");
  const query = new URLSearchParams(search);
  const one = (call, resource, action = call) => [{ call, action: `${service}:${action}`, resource }];
  if (service === "s3") return s3Needs(method, decodeURIComponent(path.slice(1)), query, headers, body);

  if (service === "lambda") {
    const [, name, rest] = /\/functions\/([^/]+)\/?(.*)/.exec(decodeURIComponent(path)) ?? [];
    const fn = name?.startsWith("arn:") ? name : arnOf(service, `function:${name}`);
    if (rest === "invocations") return one("Invoke", fn, "InvokeFunction");
    if (rest === "configuration" && method === "GET") return one("GetFunctionConfiguration", fn);
    if (rest === "concurrency" && method === "GET") return one("GetFunctionConcurrency", fn);
    if (path.includes("/account-settings")) return one("GetAccountSettings", "*");
  }
  if (headers["x-amz-target"]) {
    const input = JSON.parse(body);
    const secret = input.SecretId?.replace(/^(?!arn:)/, arnOf(service, "secret:"));
    const resource = input.stateMachineArn ?? input.executionArn ?? secret ?? "*";
    return one(headers["x-amz-target"].split(".").at(-1), resource);
  }
  const form = new URLSearchParams(String(body));
  // AWS answers this one whatever a policy says.
  if (form.get("Action") === "GetCallerIdentity") return [];
  if (form.get("Action") === "DescribeStacks") return one("DescribeStacks", form.get("StackName"));
  return [{ call: `${service} ${method} ${url}` }];
}

/** After "Required permissions for Amazon S3 API operations". */
function s3Needs(method, path, query, headers, body) {
  const [, bucket, key] = /^([^/]+)\/?(.*)$/s.exec(path);
  const need = (call, action, at = key, context = {}) => ({
    call,
    action: `s3:${action}`,
    resource: `arn:aws:s3:::${bucket}${at && `/${at}`}`,
    context,
  });
  const version = query.has("versionId") ? "Version" : "";
  const unknown = [{ call: `s3 ${method} ${path}?${query}` }];

  if (key === "") {
    if (method === "HEAD") return [need("HeadBucket", "ListBucket")];
    if (query.has("uploads")) return [need("ListMultipartUploads", "ListBucketMultipartUploads")];
    if (query.has("list-type"))
      return [need("ListObjectsV2", "ListBucket", "", { "s3:prefix": query.get("prefix") ?? "" })];
    if (!query.has("delete")) return unknown;
    return [...String(body).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, at]) =>
      need("DeleteObjects", "DeleteObject", at),
    );
  }
  const plain = ["x-id", "uploads", "uploadId", "partNumber", "versionId"];
  if ([...query.keys()].some((name) => !plain.includes(name)) || headers["x-amz-copy-source"]) return unknown;

  if (method === "GET" && query.has("uploadId")) return [need("ListParts", "ListMultipartUploadParts")];
  if (method === "GET" || method === "HEAD")
    return [need(method === "GET" ? "GetObject" : "HeadObject", `GetObject${version}`)];
  if (method === "DELETE" && query.has("uploadId"))
    return [need("AbortMultipartUpload", "AbortMultipartUpload")];
  if (method === "DELETE") return [need("DeleteObject", `DeleteObject${version}`)];

  const multipart = method === "PUT" ? "UploadPart" : "CompleteMultipartUpload";
  const call = query.has("uploads")
    ? "CreateMultipartUpload"
    : query.has("uploadId")
      ? multipart
      : "PutObject";
  // To write on the condition of an ETag, a role must be allowed to read it.
  return [need(call, "PutObject"), ...(headers["if-match"] ? [need(call, "GetObject")] : [])];
}

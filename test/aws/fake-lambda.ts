import { join } from "node:path";
import { DEPLOYMENT_OUTPUT, PROTOCOL_VERSION } from "../../core/deployment.ts";
import { LAMBDA_PAYLOAD_BYTES_MAX } from "../../core/limits.ts";
import { openStore } from "../../core/store/open.ts";
import { handle } from "../../core/task/handle.ts";
import { openVenue } from "../../driver/backends/open.ts";
import * as api from "../../driver/job-api.ts";
import { runJob } from "../../driver/run.ts";
import { fakeAws } from "../store/loopback.ts";
import { project } from "../support/cli.ts";

const DEPLOYMENT = {
  protocol: PROTOCOL_VERSION,
  bucket: "bucket",
  architecture: "x86_64",
  functions: [{ name: "task", memoryMb: 2048 }],
};
const OUTPUT = `<OutputKey>${DEPLOYMENT_OUTPUT}</OutputKey><OutputValue>${JSON.stringify(DEPLOYMENT)}</OutputValue>`;
const STACK = `<member><StackStatus>CREATE_COMPLETE</StackStatus><Outputs><member>${OUTPUT}</member></Outputs></member>`;
const STACKS = `<DescribeStacksResponse><DescribeStacksResult><Stacks>${STACK}</Stacks></DescribeStacksResult></DescribeStacksResponse>`;

/**
 * A stack whose function runs the real handler in this process, within Lambda's payload limit. `serve` gets each
 * invocation's `task`, its `response`, and `perform`, which runs the task and resolves to the reply.
 */
export async function fakeLambda(serve = async ({ response, perform }) => response.end(await perform())) {
  const folder = project();
  const host = { store: openStore(), folder: join(folder, "spill") };
  const [messages, bucket] = [[], fakeBucket()];
  await fakeAws(({ method, path, body }, response) => {
    if (path.startsWith("/bucket")) return bucket({ method, path, body }, response);
    if (!path.endsWith("/invocations")) return response.end(STACKS);
    if (body.length > LAMBDA_PAYLOAD_BYTES_MAX) return response.writeHead(413).end("{}");
    const request = JSON.parse(body);
    async function perform() {
      const reply = await handle(request, host);
      const json = JSON.stringify(reply);
      messages.push({ request: request.kind, reply: reply.kind });
      if (Buffer.byteLength(json) <= LAMBDA_PAYLOAD_BYTES_MAX) return json;
      response.setHeader("X-Amz-Function-Error", "Unhandled");
      return '{ "errorType": "Function.ResponseSizeTooLarge" }';
    }
    serve({ task: request.task, response, perform });
  });
  // A folder stands in for the bucket.
  const storeUrl = join(folder, "store");
  const runner = { api, openVenue: async (options) => ({ ...(await openVenue(options)), storeUrl }) };
  return {
    storeUrl,
    messages,
    run: (job, options?) => runJob(job, { backend: "aws", adaptive: false, ...options }, runner),
  };
}

/** Just enough of S3 for the command line to keep its run's record there. */
function fakeBucket() {
  const objects = new Map();
  return ({ method, path, body }, response) => {
    if (/^\/bucket\/?$/.test(path)) return response.end("<Result></Result>");
    if (method === "PUT") objects.set(path, body);
    const stored = method === "PUT" ? "" : objects.get(path);
    if (stored === undefined) return response.writeHead(404).end("<Error><Code>NoSuchKey</Code></Error>");
    response.writeHead(200, { ETag: '"1"', "Content-Length": stored.length }).end(stored);
  };
}

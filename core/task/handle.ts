import { PROTOCOL_VERSION } from "../deployment.ts";
import { MESSAGE_BYTES_MAX } from "../limits.ts";
import { emptyMetrics, type Reply, type Request } from "../messages.ts";
import { checkProtocol } from "../protocol.ts";
import { repliesFolder } from "../scratch.ts";
import { readAll } from "../store/store.ts";
import { joinUrl } from "../store/url.ts";
import { failureOf, runTask } from "./run-task.ts";
import { type Host, realTiming, type Timing } from "./runtime.ts";

/** Answers one invocation, the same way on every backend. */
export async function handle(request: Request, host: Host, timing = realTiming()): Promise<Reply> {
  try {
    return await answer(request, host, timing);
  } catch (error) {
    return { kind: "failed", failure: failureOf(error), metrics: emptyMetrics() };
  }
}

async function answer(request: Request, host: Host, timing: Timing): Promise<Reply> {
  checkProtocol("task function", { name: "The driver", protocol: request.protocol });
  switch (request.kind) {
    case "stored":
      return answer(JSON.parse(String(await readAll(host.store, request.url))) as Request, host, timing);
    case "probe": {
      const { duckdbVersion } = await import("../duck/load.ts");
      return {
        kind: "probed",
        protocol: PROTOCOL_VERSION,
        node: process.version,
        duckdb: await duckdbVersion(),
      };
    }
    case "task": {
      const reply = await runTask(request.task, host, timing);
      const json = JSON.stringify(reply);
      const { run, slices, attempt } = request.task;
      const fits = Buffer.byteLength(json) <= MESSAGE_BYTES_MAX;
      if (fits && attempt.replyUrl === undefined) return reply;
      const url =
        attempt.replyUrl ?? joinUrl(repliesFolder(run), `${slices[0]?.partition}-${attempt.name}.json`);
      await host.store.put(url, Buffer.from(json));
      return fits ? reply : { kind: "stored", url };
    }
  }
}

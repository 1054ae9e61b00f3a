/** Requests as MinIO saw them. This is the stream behind `mc admin trace`, and owes nothing to fanwise's counters. */
import { once } from "node:events";
import { get, type IncomingMessage, type RequestOptions } from "node:http";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { HeadObjectCommand } from "@aws-sdk/client-s3";
import { BUCKET, type Minio } from "./minio.ts";

export interface Served {
  /** Such as `GetObject`. */
  readonly operation: string;
  readonly path: string;
  /** These include headers. */
  readonly bytesIn: number;
  readonly bytesOut: number;
}

interface TraceLine {
  readonly funcname: string;
  readonly path: string;
  readonly http: { readonly stats: { readonly inputbytes?: number; readonly outputbytes?: number } };
}

const MARKS = `/${BUCKET}/trace-marks/`;
const MARK_TRIES = 200;

/** Gives what `work` gave, and every request that was served meanwhile. */
export async function traced<T>(
  minio: Minio,
  work: () => Promise<T>,
): Promise<{ value: T; requests: Served[] }> {
  const served: Served[] = [];
  const marks = new Set<string>();
  const request = get(await signedTrace(minio));
  const listening = (async () => {
    const [response] = (await once(request, "response")) as [IncomingMessage];
    if (response.statusCode !== 200)
      throw new Error(`MinIO refused to trace, with status ${response.statusCode}.`);
    for await (const line of createInterface(response)) {
      // Spaces keep the connection alive.
      if (line.trim() === "") continue;
      const { funcname, path, http } = JSON.parse(line) as TraceLine;
      const { inputbytes: bytesIn = 0, outputbytes: bytesOut = 0 } = http.stats;
      if (path.startsWith(MARKS)) marks.add(path.slice(MARKS.length));
      else served.push({ operation: funcname.replace("s3.", ""), path, bytesIn, bytesOut });
    }
  })();

  /** Once a request of our own shows in the trace, the trace is on and has caught up. */
  async function mark(name: string): Promise<void> {
    const head = new HeadObjectCommand({ Bucket: BUCKET, Key: `trace-marks/${name}` });
    for (let tries = 0; !marks.has(name); tries++) {
      if (tries === MARK_TRIES) throw new Error("MinIO's trace does not show the requests that it gets.");
      // There is no such object.
      await minio.client.send(head).catch(() => {});
      await Promise.race([sleep(50), listening]);
    }
  }

  listening.catch(() => {});
  try {
    await mark("start");
    const value = await work();
    await mark("end");
    return { value, requests: served };
  } finally {
    request.destroy();
  }
}

async function signedTrace({ endpoint, client }: Minio): Promise<RequestOptions> {
  const { protocol, hostname, host, port } = endpoint;
  const path = "/minio/admin/v3/trace";
  const signer = await client.config.signer();
  const { headers } = await signer.sign({
    method: "GET",
    protocol,
    hostname,
    path,
    query: { s3: "true" },
    headers: { host },
  });
  return { hostname, port, path: `${path}?s3=true`, headers };
}

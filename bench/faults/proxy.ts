/** A loopback proxy in front of an S3 emulator, which does to requests what a bad network does. */
import { once } from "node:events";
import { Agent, createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { Random } from "../../simulator/random.ts";

export const FAULTS = [
  "503",
  "reset before",
  "reset after",
  "cut body",
  "stall",
  "flipped bit",
  "late",
  "twice",
] as const;
export type Fault = (typeof FAULTS)[number];

export interface Weather {
  readonly seed: number;
  /** Of the requests that `only` lets through. */
  readonly share: number;
  readonly faults: readonly Fault[];
  /** The longest that a request is held up. If infinite, a stall lasts until the client gives up. */
  readonly delayMs: number;
  /** Tested against the method and path, as in `PUT /bucket/key`. */
  readonly only?: RegExp;
  /** Each fault is dealt at most so many times. */
  readonly most?: number;
}

export interface Proxy {
  readonly endpoint: string;
  /** One for each request that it harmed. */
  readonly dealt: readonly Fault[];
  /** Resolves once the late requests have been delivered too. */
  stop(): Promise<void>;
}

interface Reply {
  readonly head: IncomingMessage;
  readonly body: Buffer;
}

const SLOW_DOWN = "<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>";

export async function startProxy(emulator: string, weather: Weather): Promise<Proxy> {
  const { seed, share, faults, delayMs, only, most = Infinity } = weather;
  const random = new Random(seed);
  const agent = new Agent({ keepAlive: true });
  const dealt: Fault[] = [];
  const pending: Promise<unknown>[] = [];

  async function deliver({ method, url, headers }: IncomingMessage, body: Buffer): Promise<Reply> {
    const sent = request(emulator, { method, path: url, headers, agent }).end(body);
    const [head] = (await once(sent, "response")) as [IncomingMessage];
    return { head, body: await buffer(head) };
  }

  function faultFor({ method, url = "" }: IncomingMessage): Fault | undefined {
    if (only?.test(`${method} ${url}`) === false || !random.chance(share)) return undefined;
    // Only blocks have checksums of our own. Other bytes are left to TLS, which loopback lacks.
    const isBlock = url.includes("/shuffle/") && (method === "GET" || method === "PUT");
    const possible = faults.filter(
      (fault) =>
        dealt.filter((each) => each === fault).length < most &&
        (fault !== "flipped bit" || isBlock) &&
        (fault !== "cut body" || method === "GET"),
    );
    const fault = possible.at(random.below(possible.length));
    if (fault) dealt.push(fault);
    return fault;
  }

  function flipped(bytes: Buffer): Buffer {
    const copy = Buffer.from(bytes);
    copy[random.below(copy.length)] ^= 1 << random.below(8);
    return copy;
  }

  async function serve(incoming: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const sent = await buffer(incoming);
    const fault = faultFor(incoming);
    const delay = (): Promise<unknown> =>
      delayMs === Infinity ? once(response, "close") : sleep(random.next() * delayMs);
    const reset = (): unknown => incoming.socket.resetAndDestroy();
    if (fault === "503") return response.writeHead(503).end(SLOW_DOWN);
    if (fault === "late" || fault === "twice") pending.push(delay().then(() => deliver(incoming, sent)));
    if (fault === "late" || fault === "reset before") return reset();

    const { head, body } = await deliver(incoming, fault === "flipped bit" ? flipped(sent) : sent);
    if (fault === "reset after") return reset();
    response.writeHead(head.statusCode ?? 500, head.headers);
    if (fault !== "cut body" && fault !== "stall")
      return response.end(fault === "flipped bit" && incoming.method === "GET" ? flipped(body) : body);
    const cut = random.below(body.length);
    if (body.length > 0) await new Promise((resolve) => response.write(body.subarray(0, cut), resolve));
    if (fault === "cut body") return response.destroy();
    await delay();
    return response.end(body.subarray(cut));
  }

  // A client may be killed at any moment.
  const server = createServer(
    (incoming, response) => void serve(incoming, response).catch(() => response.destroy()),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    dealt,
    async stop() {
      server.close().closeAllConnections();
      await Promise.allSettled(pending);
      agent.destroy();
    },
  };
}

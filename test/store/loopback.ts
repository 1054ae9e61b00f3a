import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished, vi } from "vitest";

/** Changes environment variables until the end of the calling test. */
export function setEnv(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

/** Leaves the SDK with only the environment to go by, and takes these variables out of it. */
export function withoutSettings(...names) {
  setEnv({
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    ...Object.fromEntries([...names, ...OTHER_CREDENTIAL_SOURCES].map((name) => [name, undefined])),
  });
}

const OTHER_CREDENTIAL_SOURCES = [
  "AWS_PROFILE",
  "AWS_WEB_IDENTITY_TOKEN_FILE",
  "AWS_CONTAINER_CREDENTIALS_FULL_URI",
  "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
];

/**
 * Points AWS clients at an HTTP server until the end of the calling test. `answer` gets each request with
 * its body read, the response, and the number of requests before it.
 */
export async function fakeAws(answer) {
  const requests = [];
  const sockets = new Set();
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const { pathname, searchParams } = new URL(incoming.url, "http://127.0.0.1");
    const { method, headers } = incoming;
    const request = { method, headers, body, path: pathname, query: Object.fromEntries(searchParams) };
    answer(request, response, requests.push(request) - 1);
  });
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
  });
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 2048 }), "listening");
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(async () => void (await stop()));
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  setEnv({ AWS_ENDPOINT_URL: endpoint });
  return { endpoint, requests, sockets, stop };
}

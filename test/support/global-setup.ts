// Test files run in processes of their own, yet share one emulator and one deployed stack. They ask this
// process for them over loopback, and each is made on the first request: a run that needs neither pays nothing.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { TestProject } from "vitest/node";
import { messageOf } from "../../core/errors.ts";
import { cdkDeploy } from "./cdk-deploy.ts";
import { answers, canRunMiniStack, startMiniStack } from "./ministack.ts";

type Emulator = { endpoint: string; stop?(): Promise<void> };

const NO_EMULATOR =
  "there is no AWS emulator. Install Python 3.10 or later with venv support (python3-venv on Debian), " +
  "or set FANWISE_TEST_ENDPOINT to a running LocalStack, such as http://127.0.0.1:4566.";

async function findEmulator(): Promise<Emulator | undefined> {
  const given = process.env.FANWISE_TEST_ENDPOINT;
  if (given) {
    // With an address in place of a name, S3 clients put the bucket in the path, which needs no DNS.
    const endpoint = given.replace(/\/\/localhost(?=[:/]|$)/, "//127.0.0.1").replace(/\/$/, "");
    if (await answers(endpoint)) return { endpoint };
    throw new Error(
      `No emulator answers at FANWISE_TEST_ENDPOINT (${given}). Start LocalStack, or unset it.`,
    );
  }
  if (canRunMiniStack()) return startMiniStack();
  if (process.env.CI) throw new Error(`CI may not skip tests, but ${NO_EMULATOR}`);
  console.error(`Skipping the tests that need AWS: ${NO_EMULATOR}`);
  return undefined;
}

export default async function setup(project: TestProject) {
  let emulator: Promise<Emulator | undefined> | undefined;
  let outputs: Promise<Record<string, string>> | undefined;

  async function answer(path: string | undefined) {
    const endpoint = (await (emulator ??= findEmulator()))?.endpoint;
    if (path !== "/stack") return { endpoint };
    if (!endpoint) throw new Error(`The stack cannot be deployed, because ${NO_EMULATOR}`);
    return { endpoint, outputs: await (outputs ??= cdkDeploy(endpoint)) };
  }

  const server = createServer((request, response) => {
    answer(request.url).then(
      (value) => response.end(JSON.stringify(value)),
      (error) => response.writeHead(500).end(messageOf(error)),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  project.provide("globalSetupUrl", `http://127.0.0.1:${(server.address() as AddressInfo).port}`);

  return async () => {
    server.close().closeAllConnections();
    // A failure to start was already reported, by the tests that asked.
    const started = await emulator?.catch(() => undefined);
    await started?.stop?.();
  };
}

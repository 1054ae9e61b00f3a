import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { awsEnv } from "./aws-env.ts";
import { canMakeVenv, makeVenv, pythonOf, venvFolder } from "./venv.ts";

const VERSION = "1.5.33";
/** MiniStack pins botocore, and boto3 has to be of the same release. */
const PACKAGES = [`ministack==${VERSION}`, "boto3==1.43.106"];
const START_MS_MAX = 60_000;

const VENV = venvFolder(`ministack-${VERSION}`);

/** Standard input closes however the test run ends, so even a killed run leaves no server behind. */
const LAUNCHER = `
import os, signal, threading
from ministack.app import main
threading.Thread(target=lambda: (os.read(0, 1), os.killpg(0, signal.SIGKILL)), daemon=True).start()
main()
`;

export const canRunMiniStack = (): boolean => canMakeVenv(VENV);

export async function startMiniStack(): Promise<{ endpoint: string; stop(): Promise<void> }> {
  await makeVenv(VENV, PACKAGES);
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  // Functions are unzipped here. Inside the checkout, Node would find our node_modules above them,
  // and a package missing from the asset would go unnoticed.
  const home = await mkdtemp(join(tmpdir(), "fanwise-ministack-"));
  const logFile = join(home, "ministack.log");
  const log = openSync(logFile, "w");
  const server = spawn(pythonOf(VENV), ["-c", LAUNCHER], {
    cwd: home,
    detached: true,
    stdio: ["pipe", log, log],
    // Functions inherit all of this, so it holds nothing of the test run's own, such as NODE_PATH.
    env: {
      ...awsEnv(endpoint),
      PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
      HOME: home,
      TMPDIR: home,
      TZ: "UTC",
      BIND_HOST: "127.0.0.1",
      GATEWAY_PORT: String(port),
      LAMBDA_EXECUTOR: "local",
      SFTP_ENABLED: "0",
      IOT_MTLS_ENABLED: "0",
    },
  });
  closeSync(log);
  await once(server, "spawn");
  const exited = once(server, "exit");
  const running = () => server.exitCode === null && server.signalCode === null;

  async function stop() {
    // The negative id names the server's process group, which holds its warm functions too.
    if (running()) process.kill(-server.pid!, "SIGKILL");
    await exited;
    await rm(home, { recursive: true, force: true, maxRetries: 3 });
  }

  const deadline = Date.now() + START_MS_MAX;
  while (!(await answers(endpoint))) {
    if (!running() || Date.now() > deadline) {
      const output = await readFile(logFile, "utf8");
      await stop();
      throw new Error(
        `MiniStack did not start on ${endpoint}. Delete ${VENV} to install it anew.\n${output}`,
      );
    }
    await sleep(50);
  }
  return { endpoint, stop };
}

/** Both MiniStack and LocalStack serve this path. */
export async function answers(endpoint: string): Promise<boolean> {
  try {
    const reply = await fetch(`${endpoint}/_localstack/health`, { signal: AbortSignal.timeout(5000) });
    await reply.arrayBuffer();
    return reply.ok;
  } catch {
    return false;
  }
}

export async function freePort(): Promise<number> {
  const holder = createServer().listen(0, "127.0.0.1");
  await once(holder, "listening");
  const { port } = holder.address() as AddressInfo;
  await once(holder.close(), "close");
  return port;
}

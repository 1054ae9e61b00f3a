/** Deploys the default app to an emulator, runs a job on it, and starts another with an upload. */
import { execFile } from "node:child_process";
import { devNull } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs, promisify } from "node:util";
import { messageOf } from "../core/errors.ts";
import { packageRoot } from "../core/package-root.ts";
import { S3Store } from "../core/store/s3-store.ts";
import { listAll, readAll } from "../core/store/store.ts";
import { awsEnv } from "../test/support/aws-env.ts";
import { cdkDeploy } from "../test/support/cdk-deploy.ts";
import { answers } from "../test/support/ministack.ts";

const RUN_MS_MAX = 600_000;
const TEXT = "to be or not to be\n";
const COUNTS = ["be\t2", "not\t1", "or\t1", "to\t2"];

interface ListedRun {
  readonly runId: string;
  readonly status: string;
  readonly args: { readonly url?: string };
}

async function fanwise(...args: string[]): Promise<string> {
  const cli = join(packageRoot(), "dist", "cli.cjs");
  const running = promisify(execFile)(process.execPath, [cli, ...args, "--backend", "aws"], {
    cwd: packageRoot(),
  });
  running.child.stderr?.pipe(process.stderr);
  return (await running).stdout.trimEnd();
}

async function endedRunOf(url: string): Promise<ListedRun> {
  for (const deadline = Date.now() + RUN_MS_MAX; Date.now() < deadline; await sleep(1000)) {
    const runs = JSON.parse(await fanwise("runs", "--format", "json")) as ListedRun[];
    const run = runs.find(({ args }) => args.url === url);
    if (run && run.status !== "running") return run;
  }
  throw new Error(`No run for ${url} has ended in ${RUN_MS_MAX / 60_000} minutes. See the emulator's log.`);
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { port: { type: "string", default: "4566" } } });
  if (!/^\d{1,5}$/.test(values.port))
    throw new Error(`--port is ${values.port}. Give the emulator's port number.`);
  const endpoint = `http://127.0.0.1:${values.port}`;
  // A developer's own profile, or an endpoint for one service, would lead to a real account.
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) delete process.env[name];
  const env = awsEnv(endpoint);
  Object.assign(process.env, env, { AWS_CONFIG_FILE: devNull, AWS_SHARED_CREDENTIALS_FILE: devNull });
  if (!(await answers(endpoint)))
    throw new Error(
      `Nothing answers at ${endpoint}. Run \`docker compose -f localstack/compose.yaml up --wait\`.`,
    );

  console.log(`Deploying the stack Fanwise to ${endpoint}`);
  const { DataBucket } = await cdkDeploy(endpoint, { flags: ["--context=maxConcurrency=4"] });

  console.log("Running examples/count-words.ts");
  console.log(await fanwise("run", "examples/count-words.ts"));

  const store = new S3Store();
  const name = `demo-${Date.now()}.txt`;
  const url = `s3://${DataBucket}/incoming/${name}`;
  console.log(`Uploading ${url}, and waiting for its run`);
  await store.put(url, Buffer.from(TEXT));
  const { runId, status } = await endedRunOf(url);
  if (status !== "succeeded") throw new Error(`Run ${runId} has ${status}.\n${await fanwise("logs", runId)}`);

  let output = "";
  for (const file of await listAll(store, `s3://${DataBucket}/results/${name}`))
    if (file.url.includes("/part-")) output += String(await readAll(store, file.url));
  const counts = output.trimEnd().split("\n").sort();
  console.log(counts.join("\n"));
  if (counts.join() !== COUNTS.join())
    throw new Error(`These are not the counts of ${JSON.stringify(TEXT)}.`);

  console.log(`${await fanwise("runs")}\n\nTo run jobs of your own there with --backend aws:`);
  for (const [variable, value] of Object.entries(env)) console.log(`export ${variable}=${value}`);
}

try {
  await main();
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
}

// Uploads a file to where the stack's trigger watches, and waits for the run that this starts.
import { existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { listRuns, waitForRun } from "fanwise";

const OUTPUTS = "cdk-outputs.json";
const START_MS_MAX = 120_000;
const AWS = { backend: "aws" } as const;

async function upload(file: string | undefined): Promise<void> {
  if (file === undefined) throw new Error("Name a file, as in `npm run upload data/sample.txt`.");
  if (!existsSync(file)) throw new Error(`There is no file ${file} in ${process.cwd()}.`);
  if (!existsSync(OUTPUTS)) throw new Error(`There is no ${OUTPUTS}. Run \`npm run deploy\` first.`);
  const bucket: string = JSON.parse(readFileSync(OUTPUTS, "utf8")).Fanwise.DataBucket;
  // A new key each time, since an emulator may start no second run for the same bytes.
  const key = `incoming/${Date.now()}/${basename(file)}`;
  await new S3Client().send(new PutObjectCommand({ Bucket: bucket, Key: key, Body: readFileSync(file) }));
  console.error(`Uploaded s3://${bucket}/${key}`);

  const runId = await runOf(key);
  console.error(`Waiting for run ${runId}`);
  const { result } = await waitForRun(runId, AWS);
  console.log(JSON.stringify(result));
}

async function runOf(key: string): Promise<string> {
  for (const deadline = Date.now() + START_MS_MAX; Date.now() < deadline; await sleep(1000)) {
    const run = (await listRuns({ ...AWS, limit: 20 })).find(({ args }) => args.key === key);
    if (run) return run.runId;
  }
  throw new Error(
    `No run has started for ${key}. Check the trigger in infra/app.ts, and its function's log.`,
  );
}

upload(process.argv[2]).catch((error: Error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
});

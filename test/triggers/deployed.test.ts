/** Triggers on the stack that is deployed to the emulator: from an upload or an event to the run's output. */
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { S3Client } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { S3Store } from "../../core/store/s3-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { connect } from "../../driver/testing.ts";
import { CLI, fanwiseRun, node, project, ROOT, stagesOf, total } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { createdEvent, scheduledEvent, upload } from "./support.ts";

const UPLOADS = Number(process.env.FANWISE_TEST_UPLOADS ?? 3);
const WAIT = { timeout: 90_000 + UPLOADS * 15_000, interval: 300 };

describe.skipIf(!emulator)("on the emulator", { timeout: 2 * WAIT.timeout }, () => {
  const s3 = new S3Client({ endpoint: emulator?.endpoint });
  const lambda = new LambdaClient({ endpoint: emulator?.endpoint });
  const store = new S3Store();
  let env, bucket, outputs, runs;
  beforeAll(async () => {
    ({ env, bucket, outputs } = await deployedStack());
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    runs = new RunStore(store, `s3://${bucket}`);
  }, DEPLOY_MS_MAX);
  afterAll(() => vi.unstubAllEnvs());

  async function deliver(FunctionName, event, InvocationType = "RequestResponse") {
    const Payload = JSON.stringify(event);
    const reply = await lambda.send(new InvokeCommand({ FunctionName, Payload, InvocationType }));
    return InvocationType === "Event" ? undefined : JSON.parse(reply.Payload.transformToString());
  }

  /** Those with this text in their arguments: an emulator that is kept up has the runs of earlier tests too. */
  async function recordsOf(text) {
    const urls = (await listAll(store, runs.indexFolder)).map(({ url }) => url);
    const records = await Promise.all(urls.map(async (url) => JSON.parse(await readAll(store, url))));
    return records.filter(({ args, trigger }) => trigger && Object.values(args).join().includes(text));
  }

  const ended = (text, count) =>
    vi.waitFor(async () => {
      const records = await recordsOf(text);
      expect(records.filter(({ status }) => status !== "running").length).toBeGreaterThanOrEqual(count);
      return records;
    }, WAIT);

  const stored = async (runId, part) => JSON.parse(await runs.textAt(runs.urlOf(runId, part)));

  /** Leaves them in the queue. */
  async function messagesIn(QueueUrl) {
    const reply = await fetch(emulator.endpoint, {
      method: "POST",
      headers: { "content-type": "application/x-amz-json-1.0", "x-amz-target": "AmazonSQS.ReceiveMessage" },
      body: JSON.stringify({ QueueUrl, MaxNumberOfMessages: 10, VisibilityTimeout: 0 }),
    });
    return ((await reply.json()).Messages ?? []).map(({ Body }) => JSON.parse(Body));
  }

  test("a text under incoming/ is counted into results/, and its run is listed", async () => {
    const name = `${randomUUID()} é+%20,[1].txt`;
    await upload(s3, bucket, `incoming/${name}.bak`, "not text");
    await upload(s3, bucket, `incoming/${name}`, "to be or\nnot to  be\n");
    const records = await ended(name, 1);
    expect(records).toMatchObject([{ status: "succeeded", args: { bucket, key: `incoming/${name}` } }]);

    const parts = (await listAll(store, `s3://${bucket}/results/${name}`)).filter(({ url }) =>
      url.includes("/part-"),
    );
    const text = (await Promise.all(parts.map(({ url }) => readAll(store, url)))).join("");
    expect(text.trimEnd().split("\n").sort()).toEqual(["be\t2", "not\t1", "or\t1", "to\t2"]);
    const { stdout } = await node([CLI, "runs", "--backend", "aws", "--format", "json"], { env });
    expect(JSON.parse(stdout)).toContainEqual(
      expect.objectContaining({ runId: records[0].runId, status: "succeeded" }),
    );
  });

  test(`${UPLOADS} logs at once, each with duplicate events, leave each row exactly once`, async () => {
    const clientOf = (index) => `10.0.${index >> 8}.${index & 255}`;
    const users = Array.from({ length: 2000 }, (_, index) => `${clientOf(index)},${index % 50}\n`).join("");
    const save = [join(ROOT, "examples/triggers/save-users.ts"), `users=${outputs.Users}`, "partitions=2"];
    const cwd = project({ "users.csv": users });
    expect((await fanwiseRun([...save, "input=users.csv", "--quiet"], { cwd, env })).stderr).toBe("");

    const folder = `logs/${randomUUID()}/`;
    // The last client of each log is no user.
    const logs = Array.from({ length: UPLOADS }, (_, log) => ({
      key: `${folder}day ${log}+1.log`,
      clicks: Array.from({ length: 101 }, (_, at) => [
        at < 100 ? (log * 37 + at * 19) % 2000 : 2000,
        `/${log}/${at}`,
      ]),
    }));
    const lineOf = ([user, page]) =>
      `${clientOf(user)} - - [17/May/2015:10:05:03 +0000] "GET ${page} HTTP/1.1" 200 9\n`;
    const startMs = performance.now();
    await Promise.all(
      logs.map(({ key, clicks }) => upload(s3, outputs.LogBucket, key, clicks.map(lineOf).join(""))),
    );

    // The first delivery is S3's own, and its record holds all that it takes to repeat it.
    const events = await vi.waitFor(async () => {
      const records = await recordsOf(folder);
      expect(records).toHaveLength(UPLOADS);
      return records.map(eventOf);
    }, WAIT);
    const redeliver = () =>
      Promise.all(events.toReversed().map((event) => deliver(outputs.ClicksFunction, event)));
    await redeliver();
    await ended(folder, UPLOADS);
    if (process.env.FANWISE_TEST_UPLOADS)
      console.log(
        `${UPLOADS} runs ended ${((performance.now() - startMs) / 1000).toFixed(1)} s after the uploads.`,
      );
    expect((await redeliver()).flat().map(({ isDuplicate }) => isDuplicate)).toEqual(logs.map(() => true));

    const records = await recordsOf(folder);
    expect(records.map(({ status, error }) => error ?? status)).toEqual(logs.map(() => "succeeded"));
    for (const { runId } of records) {
      const stages = stagesOf(await stored(runId, "report.json"));
      const sum = (measure) => stages.reduce((all, stage) => all + total(stage, measure), 0);
      expect([sum((task) => task.shuffleWrite.records), sum((task) => task.input.records)]).toEqual([
        101, 2101,
      ]);
    }
    const fw = await connect();
    const table = fw.read.parquet(`s3://${bucket}/tables/clicks`);
    const rows = await table
      .select("log", "page", "client", "credit")
      .collect()
      .finally(() => fw.close());
    const expected = logs.flatMap(({ key, clicks }) =>
      clicks.slice(0, -1).map(([user, page]) => [key, page, clientOf(user), user % 50].join()),
    );
    expect(
      rows
        .filter(({ log }) => log.startsWith(folder))
        .map((row) => Object.values(row).join())
        .sort(),
    ).toEqual(expected.sort());
    expect(await messagesIn(outputs.ClicksDeadLetters)).toEqual([]);
  });

  function eventOf({ args: { bucket, key }, trigger: { upload } }) {
    const { size, version, versionId, sequencer } = upload;
    return createdEvent({ bucket, key, size, etag: version.slice(1, -1), versionId, sequencer });
  }

  test("a schedule's time starts one run, and a failed run reaches the queue and onFailure", async () => {
    const hour = `${new Date().toISOString().slice(10, 19)}Z`;
    const [good, bad] = [`2025-01-12${hour}`, `2025-01-13${hour}`];
    const replies = await Promise.all(
      [good, bad, good].map((time) => deliver(outputs.YearlyFunction, scheduledEvent(time))),
    );
    const [first, failed, again] = replies.map(([{ runId }]) => runId);
    expect(again).toBe(first);
    expect(await ended(hour, 2)).toHaveLength(2);
    expect(JSON.stringify(await stored(first, "result.json"))).toContain(`"time":"${good}"`);
    expect(await runs.read(first)).toMatchObject({ status: "succeeded", args: { bucket, time: good } });

    const error = { message: expect.stringContaining("Nothing works on the 13th.") };
    const notice = { "detail-type": "Run failed", detail: { request: { runId: failed }, error } };
    const isOurs = ({ detail }) => [first, failed].includes(detail.request.runId);
    for (const queue of [outputs.YearlyDeadLetters, outputs.YearlyNotices])
      await vi.waitFor(
        async () => expect((await messagesIn(queue)).filter(isOurs)).toMatchObject([notice]),
        WAIT,
      );
  });
});

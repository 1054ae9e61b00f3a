/** What a run that an upload started may read and write. Its driver and tasks are here, and S3 is the emulator's. */
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  PutBucketVersioningCommand,
  S3Client,
} from "@aws-sdk/client-s3";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { listAll } from "../../core/store/store.ts";
import { InProcessBackend } from "../../driver/backends/in-process.ts";
import { bundleJob } from "../../driver/bundle/bundle.ts";
import * as api from "../../driver/job-api.ts";
import { driveRun } from "../../driver/runs/drive.ts";
import { runsOf } from "../../functions/trigger/runs-of.ts";
import { jobProject, project } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { createdEvent, notification, settingsFor, upload } from "./support.ts";

const LINES = "return fw.textFile(args.url).collect();";

describe.skipIf(!emulator)("a run that an upload started", () => {
  const s3 = new S3Client({ endpoint: emulator?.endpoint });
  const store = openStore();
  beforeAll(() => Object.entries(emulator.env).forEach(([name, value]) => vi.stubEnv(name, value)));
  afterAll(() => vi.unstubAllEnvs());

  async function newBucket({ versioned = false } = {}) {
    const Bucket = `watched-${randomUUID()}`;
    await s3.send(new CreateBucketCommand({ Bucket }));
    const VersioningConfiguration = { Status: "Enabled" };
    if (versioned) await s3.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration }));
    return Bucket;
  }

  async function runFor(event, body, watch = { prefix: "in/" }) {
    const bucket = (event.detail ?? event.Records[0].s3).bucket.name;
    const folder = jobProject(body, 'import { readFile, writeFile } from "fanwise";');
    const runs = new RunStore(store, join(folder, "store"));
    const [run] = await runsOf(event, settingsFor({ bucket, ...watch }, runs.root), store);
    await runs.create({ ...run, job: await runs.putJob(await bundleJob(join(folder, "job.ts"))) });
    const backend = new InProcessBackend({ store, folder: project() });
    const openVenue = async () => ({ backend, storeUrl: runs.root, store, isInProcess: true });
    return driveRun(runs, run.runId, {}, { api, openVenue }).catch((error) => error);
  }

  test("reads just its object, however the event spells the key", async () => {
    const bucket = await newBucket();
    const names = ["a b", "a+b", "a%20b", "a%2Bb", "100%", "é ü", "a", "b", "a,b", "*", "[ab]", "{a,b}", "?"];
    const objects = await Promise.all(names.map((name) => upload(s3, bucket, `in/${name}`, name)));
    const job = "return [args.key, await fw.textFile(args.url).collect()];";
    for (const [at, object] of objects.entries()) {
      const percent = `in/${encodeURIComponent(names[at])}`;
      const form = percent.replaceAll("%20", "+");
      for (const event of [
        ...[...new Set([object.key, percent, form])].map((key) => createdEvent({ ...object, key })),
        notification({ ...object, key: form }),
      ])
        expect((await runFor(event, job)).result).toEqual([object.key, [names[at]]]);
    }
  });

  test("an empty object is not taken for the folder of its name", async () => {
    const bucket = await newBucket();
    await upload(s3, bucket, "in/day/other", "other");
    expect((await runFor(createdEvent(await upload(s3, bucket, "in/day", "")), LINES)).result).toEqual([]);
  });

  test("fails if its object was replaced or deleted, and reads nothing in its place", async () => {
    const bucket = await newBucket();
    const first = await upload(s3, bucket, "in/*.csv", "n\n1\n");
    const second = await upload(s3, bucket, "in/*.csv", "n\n2\n");
    await upload(s3, bucket, "in/other.csv", "n\n3\n");
    for (const job of [LINES, "return fw.read.csv(args.url).count();", "await readFile(args.url);"]) {
      expect(await runFor(createdEvent(first), job)).toMatchObject({
        code: "INPUT_CHANGED",
        message: expect.stringMatching(/in\/\*\.csv was replaced before this run .* versioning/),
      });
    }
    expect((await runFor(createdEvent(second), LINES)).result).toEqual(["n", "2"]);
    const whole = await runFor(
      createdEvent(first),
      "return fw.textFile(`s3://${args.bucket}/in`).collect();",
    );
    expect(whole.result).toEqual(["n", "2", "n", "3"]);

    await s3.send(new DeleteObjectCommand({ Bucket: bucket, Key: second.key }));
    expect((await runFor(createdEvent(second), LINES)).message).toContain("was deleted before this run");
  });

  test("reads its own version where the bucket keeps them, also after a deletion", async () => {
    const bucket = await newBucket({ versioned: true });
    const versions = [await upload(s3, bucket, "in/a b.csv", "n\n1\n")];
    versions.push(await upload(s3, bucket, "in/a b.csv", "n\n22\n"));
    await s3.send(new DeleteObjectCommand({ Bucket: bucket, Key: "in/a b.csv" }));
    const job = `
      const inTask = fw.parallelize([args.url]).mapAsync(async (url) => String(await readFile(url)));
      return [await fw.read.csv(args.url).collect(), await inTask.first()];`;
    const results = [];
    for (const version of versions)
      results.push((await runFor(createdEvent({ ...version, key: "in/a%20b.csv" }), job)).result);
    expect(results).toEqual([
      [[{ n: 1 }], "n\n1\n"],
      [[{ n: 22 }], "n\n22\n"],
    ]);
  });

  const AT = "`s3://${args.bucket}/";
  test.each([
    ["a save", `await fw.textFile(args.url).saveAsTextFile(${AT}in/out\`);`, 0],
    ["a table", `await fw.read.csv(args.url).write.mode("append").parquet(${AT}in\`);`, 0],
    ["writeFile in the body", `await writeFile(${AT}in/copy\`, "x");`, 0],
    ["writeFile in a callback", `await fw.range(0, 1, 1).foreach(() => writeFile(${AT}in/copy\`, "x"));`, 1],
  ])("%s may not fire the trigger again", async (_, job, tasks) => {
    const bucket = await newBucket();
    const event = createdEvent(await upload(s3, bucket, "in/a.csv", "n\n1\n"));
    const error = await runFor(event, job);
    expect([error.code, error.report.requests.invoke]).toEqual(["TRIGGER_LOOP", tasks]);
    expect(error.message).toContain(`its trigger Stack/Engine/Trigger watches s3://${bucket}/in/*.`);
    expect(await listAll(store, `s3://${bucket}`)).toHaveLength(1);

    // The same files cannot start a run of a trigger that takes only CSV.
    expect((await runFor(event, job, { prefix: "in/", suffix: ".csv" })).report.status).toBe("succeeded");
    expect((await listAll(store, `s3://${bucket}`)).length).toBeGreaterThan(1);
  });
});

/** `tune`, `explain` and `clean`, on the stack that is deployed to the emulator. */
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { S3Link } from "../../core/store/s3-link.ts";
import { openUploads } from "../../core/store/s3-list.ts";
import { listAll } from "../../core/store/store.ts";
import { Log } from "../../driver/journal/log.ts";
import { clean } from "../../driver/runs/clean.ts";
import { jobProject } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";
import { DEPLOY_MS_MAX, deployedStack } from "../support/stack.ts";
import { fanwise, start } from "./support.ts";

const IMPORTS = 'import { writeFile } from "fanwise";';

describe.skipIf(!emulator)("with --backend aws", { timeout: 240_000 }, () => {
  let env;
  let bucket;
  const store = openStore();
  beforeAll(async () => {
    ({ env, bucket } = await deployedStack());
    Object.assign(process.env, env);
  }, DEPLOY_MS_MAX);

  const newRoot = () => `s3://${bucket}/tuning-${randomUUID()}`;
  const flagsFor = (root) => ["--backend", "aws", "--store", root];
  const put = (url) => store.put(url, Buffer.from("old\n"));
  /** The objects under a prefix, and then its open uploads. */
  const contents = async (root) =>
    [await listAll(store, root), await openUploads(new S3Link({}), root)].map((all) =>
      all.map(({ url }) => url.slice(root.length + 1)).sort(),
    );

  test("a tuned job reads back what it wrote, and neither that nor explain changes the bucket", async () => {
    const root = newRoot();
    await put(`${root}/out/old.txt`);
    const cwd = jobProject(
      `await fw.range(0, 4).foreach((n) => writeFile(args.root + "/each/" + n, "x"));
      await fw.textFile(args.root + "/each").saveAsTextFile(args.root + "/out");
      console.log("read", String(await fw.textFile(args.root + "/out").collect()));`,
      IMPORTS,
    );
    const words = ["job.ts", `root=${root}`, "--concurrency", "2", ...flagsFor(root)];
    const flags = ["--repeats", "1", "--max-runs", "2", "--format", "json"];
    const { json, stderr } = await fanwise(["tune", ...words, ...flags], { cwd, env });
    expect(stderr.match(/^(read|error).*/gm)).toEqual(["read x,x,x,x", "read x,x,x,x"]);
    expect(json.counts).toMatchObject([{ partitions: null }, { partitions: 1, tasks: 3 }]);
    expect((await fanwise(["explain", ...words], { cwd, env })).stdout).toMatch(/^foreach at job\.ts:3/);
    expect(await contents(root)).toEqual([["out/old.txt"], []]);
  });

  // MiniStack's functions run on this machine, and so can leave marks on its disk.
  test.skipIf(process.env.FANWISE_TEST_ENDPOINT)(
    "after Ctrl-C, tune waits for a task that writes late",
    async () => {
      const root = newRoot();
      const cwd = jobProject(
        `await fw.range(0, 1).mapAsync(async (n) => {
        writeFileSync(args.marks + "/began", "");
        await new Promise((resolve) => setTimeout(resolve, 1500));
        await writeFile(args.root + "/late", "x");
        writeFileSync(args.marks + "/wrote", "");
        return n;
      }).saveAsTextFile(args.root + "/out");`,
        `${IMPORTS} import { writeFileSync } from "node:fs";`,
      );
      const { pid, ended } = start(["tune", "job.ts", `root=${root}`, `marks=${cwd}`, ...flagsFor(root)], {
        cwd,
        env,
      });
      await vi.waitUntil(() => existsSync(join(cwd, "began")), { timeout: 90_000 });
      process.kill(pid, "SIGINT");
      expect([(await ended).code, existsSync(join(cwd, "wrote"))]).toEqual([130, true]);
      expect(await contents(root)).toEqual([[], []]);
    },
  );

  test("clean removes an ended run's scratch and open uploads, and old copies of input", async () => {
    const root = newRoot();
    const runs = new RunStore(store, root);
    const [input, kept] = [`uploads/${"a".repeat(64)}/in.txt`, ["code/main.py", "uploads/photos/a.jpg"]];
    const partOf = (digit) => `tables/t/part-00000-fw${digit.repeat(16)}-0123abcd.txt`;
    for (const [runId, status, digit] of [
      ["over", "failed", "1"],
      ["live", "running", "2"],
    ]) {
      await runs.create({ runId, name: "job.ts", job: "none", args: {}, options: {} });
      await runs.update(runId, (record) => ({ ...record, status }));
      const log = new Log(store, runs.urlOf(runId, "journal"), () => ({ atMs: Date.now() }));
      log.add({
        kind: "write",
        id: "w",
        state: "begun",
        folder: `${root}/tables/t`,
        commitId: digit.repeat(16),
      });
      await log.flush();
      await put(`${root}/shuffle/3/${runId}/block`);
      for (const key of [`shuffle/4/${runId}/large`, partOf(digit)])
        await store.stage(`${root}/${key}`, Buffer.from("x"));
    }
    for (const key of [input, ...kept]) await put(`${root}/${key}`);
    await store.stage(`${root}/video.mp4`, Buffer.from("x"));
    const left = async () =>
      (await contents(root)).map((keys) => keys.filter((key) => !key.startsWith("runs/")));

    const { json } = await fanwise(["clean", "--format", "json", ...flagsFor(root)], { env });
    expect(json).toMatchObject({
      freed: { scratch: { files: 2, bytes: 4 }, staged: { files: 1 } },
      live: ["live"],
    });
    expect(await left()).toEqual([
      [input, ...kept, "shuffle/3/live/block"].sort(),
      ["shuffle/4/live/large", partOf("2"), "video.mp4"],
    ]);

    const nowMs = Date.now() + 8 * 86_400_000;
    expect((await clean(runs, { nowMs })).freed.uploads.files).toBe(0);
    await runs.update("live", (record) => ({ ...record, status: "cancelled" }));
    await clean(runs, { nowMs });
    expect(await left()).toEqual([kept, ["video.mp4"]]);
  });
});

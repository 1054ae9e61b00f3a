// Writers that share nothing but the store.
import { randomUUID } from "node:crypto";
import { connect } from "fanwise/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { openStore } from "../../core/store/open.ts";
import { listAll } from "../../core/store/store.ts";
import { ascending, range } from "../api/support.ts";
import { emulatedBucket } from "../support/bucket.ts";
import { linkPackages, node, project } from "../support/cli.ts";
import { emulator } from "../support/emulator.ts";

const [PROCESSES, ROUNDS] = [6, Number(process.env.FANWISE_TEST_APPENDS ?? 2)];

/** All wait for each other before every append, so that they reach their commits together. */
const APPENDER = `
  const { readdirSync, writeFileSync } = require("node:fs");
  const { setTimeout: sleep } = require("node:timers/promises");
  const [me, ...targets] = process.argv.slice(2);
  async function meet(name) {
    writeFileSync(name + me, "");
    for (const until = Date.now() + 60_000; Date.now() < until; await sleep(5))
      if (readdirSync(".").filter((each) => each.startsWith(name)).length === ${PROCESSES}) return;
    throw new Error("Another process has failed.");
  }
  require("fanwise/testing").connect().then(async (fw) => {
    for (const [at, target] of targets.entries()) {
      for (let round = 0; round < ${ROUNDS}; round++) {
        await meet("at-" + at + "-" + round + "-");
        const first = 2 * (round * ${PROCESSES} + Number(me));
        await fw.range(first, first + 2, 2).saveAsTextFile(target, { mode: "append" });
      }
    }
    await fw.close();
  });`;

describe("six processes that append at once", () => {
  const bucket = emulator && emulatedBucket();

  test(`all land, on a disk${bucket ? " and on the S3 emulator" : ""}`, async () => {
    const cwd = linkPackages(project({ "append.cjs": APPENDER }), "fanwise");
    const targets = [project(), ...(bucket ? [`${bucket}/${randomUUID()}`] : [])];
    const ends = await Promise.all(
      range(PROCESSES).map((me) => node(["append.cjs", me, ...targets], { cwd })),
    );
    expect(ends).toEqual(Array(PROCESSES).fill({ code: 0, stdout: "", stderr: "" }));

    const fw = await connect();
    onTestFinished(() => fw.close());
    const parts = 2 * PROCESSES * ROUNDS;
    for (const target of targets) {
      expect(ascending(await fw.textFile(target).map(Number).collect())).toEqual(range(parts));
      expect(await listAll(openStore(), target)).toHaveLength(parts + 2);
    }
  });
});

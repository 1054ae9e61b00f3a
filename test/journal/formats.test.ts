import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Site } from "./site.ts";

test("a record, a job and a journal of version 1 resume", async () => {
  const site = new Site();
  const objects = JSON.parse(
    readFileSync(new URL("../fixtures/runs/version-1.json", import.meta.url), "utf8"),
  );
  for (const [url, { version, base64 }] of Object.entries(objects))
    site.store.keep(url, { version, content: Buffer.from(base64, "base64") });
  const log = () => site.look((fw) => fw.textFile("s3://out/log").collect());
  const before = await log();
  const drawn = Number(before[0].split(" ")[2]);

  const { error, result } = await site.drive();
  expect([error, result]).toEqual([undefined, { drawn, fault: "INPUT_NOT_FOUND", total: 3 }]);
  expect([before.toSorted(), await log()]).toEqual([[`a 2 ${drawn}`, `b 1 ${drawn}`], before]);
});

test("a record of a later release is refused by name", async () => {
  const site = new Site();
  await site.put("s3://store/runs/index/run.json", '{ "version": 2 }');
  await expect(site.runs.read("run")).rejects.toThrow(
    /run\.json has format version 2, and this release knows up to 1/,
  );
});

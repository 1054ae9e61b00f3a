import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FileStore } from "../../core/store/file-store.ts";
import { RehearsalStore } from "../../core/store/rehearsal-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { filesIn, project } from "../support/cli.ts";
import { describeStore } from "./conformance.ts";
import { tempFolder } from "./temp-folder.ts";

const [root, standIns] = [tempFolder(), tempFolder()];

describeStore("RehearsalStore", () => ({ store: new RehearsalStore(new FileStore(), standIns), root }));

test("a key with dots or empty names stays in the folder, and is listed as it was written", async () => {
  const outer = project();
  const inner = new FileStore();
  const store = new RehearsalStore(inner, join(outer, "a/b/c"));
  const urls = ["../../../x", "./y", "/z", "%/z", "%../w"].map((key) => `s3://bucket/out/${key}`);
  for (const url of urls) await store.put(url, Buffer.from(url));
  expect(filesIn(outer).filter((name) => name.startsWith("a/b/c/s3/bucket/out/"))).toHaveLength(urls.length);
  expect((await listAll(store, "s3://bucket/out")).map(({ url }) => url).sort()).toEqual(urls.toSorted());
  for (const url of urls) expect(String(await readAll(store, url))).toBe(url);
});

test("conditions, pinned reads and deletes go by what is shown, and the real file stays", async () => {
  const real = project();
  const url = join(real, "file");
  writeFileSync(url, "real");
  const store = new RehearsalStore(new FileStore(), project());
  const { version } = await store.head(url);
  const failed = { code: "PRECONDITION_FAILED" };
  await expect(store.put(url, Buffer.from("no"), { ifAbsent: true })).rejects.toMatchObject(failed);
  const next = await store.put(url, Buffer.from("own"), { ifVersion: version });
  await expect(store.put(url, Buffer.from("no"), { ifVersion: version })).rejects.toMatchObject(failed);
  expect(await listAll(store, real)).toMatchObject([{ url, size: 3, version: next }]);
  expect(String(await readAll(store, url, { version: next, start: 1 }))).toBe("wn");
  await store.clear(real);
  expect([await store.head(url), await listAll(store, real)]).toEqual([undefined, []]);
  await expect(readAll(store, url)).rejects.toMatchObject({ code: "OBJECT_NOT_FOUND" });
  expect(String(await readAll(new FileStore(), url))).toBe("real");
});

import { expect, test } from "vitest";
import { UPLOAD_PART_BYTES } from "../../core/limits.ts";
import { CountingStore } from "../../core/store/counting-store.ts";
import { FileStore } from "../../core/store/file-store.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { bytes, describeStore, streamOf } from "./conformance.ts";
import { tempFolder } from "./temp-folder.ts";

const root = tempFolder();
const url = `${root}/object`;

describeStore("CountingStore", () => ({ store: new CountingStore(new FileStore()), root }));

test("heads and reads are gets, a clear and a discard each list, and deletes are free", async () => {
  const store = new CountingStore(new FileStore());
  await store.put(url, bytes("hello"));
  await store.head(url);
  await readAll(store, url, { start: 1 });
  await store.delete([url]);
  await expect(readAll(store, url)).rejects.toThrow("does not exist");
  await store.clear(`${root}/folder`);
  await store.discard(`${root}/folder`, "tag");
  expect(store.requests).toEqual({ get: 3, put: 1, list: 2 });
});

test.each([
  [0, 1, 3],
  [UPLOAD_PART_BYTES, 1, 3],
  [UPLOAD_PART_BYTES + 1, 4, 4],
])("a stream of %i bytes is %i puts, or %i when staged and published", async (size, puts, stagedPuts) => {
  const [direct, staging] = [new CountingStore(new FileStore()), new CountingStore(new FileStore())];
  await direct.put(url, streamOf(Buffer.alloc(size)));
  await staging.publish(await staging.stage(url, Buffer.alloc(size)));
  expect([direct.requests.put, staging.requests.put]).toEqual([puts, stagedPuts]);
});

test.each([
  [0, 1],
  [1000, 1],
  [1001, 2],
])("a listing of %i objects is %i requests", async (objects, list) => {
  const store = new CountingStore({ list: () => streamOf(...Array(objects).fill({ url })) });
  await listAll(store, root);
  expect(store.requests).toEqual({ get: 0, put: 0, list });
});

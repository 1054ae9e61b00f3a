import { existsSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { openStore } from "../../core/store/open.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { bytes } from "./conformance.ts";
import { fakeAws } from "./loopback.ts";
import { tempFolder } from "./temp-folder.ts";

const sdk = vi.hoisted(() => ({ loaded: false }));
vi.mock("@aws-sdk/client-s3", (importOriginal) => {
  sdk.loaded = true;
  return importOriginal();
});

const root = tempFolder();

test("each URL goes to its own store, and the AWS SDK is loaded for the first s3:// one", async () => {
  const { requests } = await fakeAws((_, response) => response.writeHead(200, { etag: '"1"' }).end("remote"));
  const store = openStore();
  await store.put(`${root}/a`, bytes("local"));
  await store.publish(await store.stage(`${root}/b`, bytes("staged")));
  await store.discard(root, "tag");
  await store.clear(`${root}/folder`);
  expect(await listAll(store, root)).toHaveLength(2);
  expect(await store.head(`${root}/b`)).toMatchObject({ size: 6 });
  expect(String(await readAll(store, `${root}/a`))).toBe("local");
  await store.delete([`${root}/b`]);
  expect(sdk.loaded).toBe(false);

  expect(String(await readAll(store, "s3://bucket/a"))).toBe("remote");
  expect(sdk.loaded).toBe(true);
  await store.delete(["s3://bucket/a", `${root}/a`]);
  expect(requests.map(({ method, path }) => `${method} ${path}`)).toEqual([
    "GET /bucket/a",
    "DELETE /bucket/a",
  ]);
  expect(existsSync(`${root}/a`)).toBe(false);
});

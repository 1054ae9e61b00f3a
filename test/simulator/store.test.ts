import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { UPLOAD_PART_BYTES } from "../../core/limits.ts";
import { listAll, readAll } from "../../core/store/store.ts";
import { driverAsCaller } from "../../simulator/driver-side.ts";
import { NO_FAULTS } from "../../simulator/faults.ts";
import { RemoteStore } from "../../simulator/remote-store.ts";
import { World } from "../../simulator/world.ts";
import { describeStore } from "../store/conformance.ts";

const world = new World({});

describeStore("The simulator's memory", () => ({ store: world.objects, root: "s3://bucket/plain" }));
describeStore("The simulated S3", () => ({
  store: new RemoteStore(world.objects, driverAsCaller(world)),
  root: "s3://bucket/remote",
}));

const wired = new World({ hasWire: true, faults: { slowDown: 0.1, lostAnswer: 0.1, cutBody: 0.3 } });
describeStore("The real S3 store on a faulty simulated wire", () => ({
  store: wired.storeFor(driverAsCaller(wired)),
  root: "s3://bucket/wired",
}));

test("a whole read whose body is cut, and whose object is replaced meanwhile, gives one version", async () => {
  const cut = new World({ hasWire: true, faults: { cutBody: 1 } });
  const [url, caller] = ["s3://bucket/record", driverAsCaller(cut)];
  cut.objects.set(url, Buffer.from("the old record"));
  const store = cut.storeFor({
    ...caller,
    async sleep() {
      cut.objects.set(url, Buffer.from("the new one"));
      cut.faults = NO_FAULTS;
    },
  });
  expect(String(await readAll(store, url))).toBe("the new one");
});

test("the model of the S3 store is billed for the requests that the real one makes", async () => {
  const [folder, small] = ["s3://bucket/folder", Buffer.from("bytes")];
  const steps = {
    put: (store) => store.put(`${folder}/a`, small),
    putInParts: (store) => store.put(`${folder}/b`, Readable.from([Buffer.alloc(UPLOAD_PART_BYTES), small])),
    head: (store) => store.head(`${folder}/a`),
    read: (store) => readAll(store, `${folder}/a`),
    list: (store) => listAll(store, folder),
    publish: async (store) => store.publish(await store.stage(`${folder}/c`, small)),
    discard: (store) => store.discard(folder, "tag"),
    clear: (store) => store.clear(folder),
  };
  async function billsOf(hasWire) {
    const own = new World({ hasWire });
    const [store, bills] = [own.storeFor(driverAsCaller(own)), {}];
    for (const [name, step] of Object.entries(steps)) {
      await step(store);
      bills[name] = { ...own.bill.requests };
    }
    return bills;
  }
  expect(await billsOf(false)).toEqual(await billsOf(true));
});

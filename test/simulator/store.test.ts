import { expect, test } from "vitest";
import { readAll } from "../../core/store/store.ts";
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

import { driverAsCaller } from "../../simulator/driver-side.ts";
import { RemoteStore } from "../../simulator/remote-store.ts";
import { World } from "../../simulator/world.ts";
import { describeStore } from "../store/conformance.ts";

const world = new World({});

describeStore("The simulator's memory", () => ({ store: world.objects, root: "s3://bucket/plain" }));
describeStore("The simulated S3", () => ({
  store: new RemoteStore(world.objects, driverAsCaller(world)),
  root: "s3://bucket/remote",
}));

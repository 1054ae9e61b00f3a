import { resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { ISOLATED } from "./test/support/isolation.ts";

const source = (path) => resolve(import.meta.dirname, path);

const shared = {
  resolve: {
    alias: [
      { find: /^fanwise$/, replacement: source("driver/index.ts") },
      { find: /^fanwise\/testing$/, replacement: source("driver/testing.ts") },
      { find: /^fanwise\/cdk$/, replacement: source("infra/index.ts") },
    ],
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // As in a task: batches die young, and code that runs only now and then is not worth compiling.
    execArgv: [
      "--max-semi-space-size=64",
      ...(process.versions.v8.startsWith("11.") ? ["--ticks-before-optimization=24"] : []),
    ],
    // No client may look for credentials or a service anywhere but on loopback.
    env: {
      AWS_ENDPOINT_URL: "http://127.0.0.1:9",
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: "test",
      AWS_SECRET_ACCESS_KEY: "test",
      AWS_EC2_METADATA_DISABLED: "true",
      // Node 20 would parse the certificates at each start of a driver or a worker.
      NODE_EXTRA_CA_CERTS: "",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    },
  },
};

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.ts",
    projects: [
      { ...shared, test: { ...shared.test, name: "isolated", include: ISOLATED } },
      {
        ...shared,
        test: {
          ...shared.test,
          name: "shared",
          include: ["test/**/*.test.ts"],
          exclude: ISOLATED,
          isolate: false,
        },
      },
    ],
  },
});

// Users and clicks on the emulator: the test of test/triggers/deployed.test.ts, with as many logs as you ask for.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { Command } from "commander";
import { packageRoot } from "../core/package-root.ts";
import { positiveNumber } from "./numbers.ts";

const [uploads] = new Command("npx tsx bench/uploads.ts")
  .description("Uploads logs at once, repeats their events, and checks that the table has each row once.")
  .argument("[uploads]", "how many", positiveNumber, 20)
  .parse().processedArgs as number[];

const vitest = join(packageRoot(), "node_modules", "vitest", "vitest.mjs");
const { status } = spawnSync(
  process.execPath,
  [vitest, "run", "test/triggers/deployed.test.ts", "-t", "logs at once"],
  {
    cwd: packageRoot(),
    // With CI set, a missing emulator is an error, not a skipped test.
    env: { ...process.env, CI: "true", FANWISE_TEST_UPLOADS: String(Math.ceil(uploads)) },
    stdio: "inherit",
  },
);
process.exitCode = status ?? 1;

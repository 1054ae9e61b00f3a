import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { packageRoot } from "../../core/package-root.ts";
import { awsEnv } from "./aws-env.ts";

const CDK = join(packageRoot(), "node_modules", "aws-cdk", "bin", "cdk");
const EMULATOR_ACCOUNT = "000000000000";

/** With sharp, its functions' assets are also those of test/infra/real-calls.test.ts, and are zipped once. */
const TEST_APP = ["--app=node --import tsx test/support/app.ts", "--context=nodeModules=sharp"];

/** Deploys an app of one stack to the emulator, and gives its outputs. `flags` are for `cdk deploy`. */
export async function cdkDeploy(
  endpoint: string,
  { flags = TEST_APP, bootstrap = true } = {},
): Promise<Record<string, string>> {
  // The CLI locks its output folder, so test runs at the same time cannot share cdk.out.
  const folder = await mkdtemp(join(tmpdir(), "fanwise-cdk-"));
  const assembly = join(folder, "cdk.out");
  const outputsFile = join(folder, "outputs.json");
  // A developer's own profile, or an endpoint for one service, would send a deployment to a real account.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS|CDK)_/.test(name));
  const env = {
    ...Object.fromEntries(inherited),
    ...awsEnv(endpoint),
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    CDK_HOME: folder,
    CDK_DISABLE_CLI_TELEMETRY: "true",
    CDK_DISABLE_VERSION_CHECK: "true",
  };
  const cdk = (cwd: string, ...args: string[]) =>
    promisify(execFile)(process.execPath, [CDK, ...args, "--no-notices", "--no-color", "--ci=false"], {
      cwd,
      env,
    });
  try {
    // Away from cdk.json, bootstrapping does not run the app.
    if (bootstrap) await cdk(folder, "bootstrap", `aws://${EMULATOR_ACCOUNT}/${awsEnv(endpoint).AWS_REGION}`);
    await cdk(
      packageRoot(),
      "deploy",
      // Other test files are running from dist/, so it must not be built again under them.
      "--build=",
      ...flags,
      // An emulator runs functions on this machine's processor.
      `--context=architecture=${process.arch === "arm64" ? "arm64" : "x86_64"}`,
      "--require-approval=never",
      `--output=${assembly}`,
      `--outputs-file=${outputsFile}`,
    );
    return Object.values<Record<string, string>>(JSON.parse(await readFile(outputsFile, "utf8")))[0];
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

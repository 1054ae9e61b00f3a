import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { packageRoot } from "../../core/package-root.ts";
import { awsEnv } from "./aws-env.ts";

const CDK = join(packageRoot(), "node_modules", "aws-cdk", "bin", "cdk");
const EMULATOR_ACCOUNT = "000000000000";

/** Bootstraps the emulator and deploys the app that cdk.json names. Gives the stack's outputs. */
export async function cdkDeploy(endpoint: string): Promise<Record<string, string>> {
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
    await cdk(folder, "bootstrap", `aws://${EMULATOR_ACCOUNT}/${awsEnv(endpoint).AWS_REGION}`);
    await cdk(
      packageRoot(),
      "deploy",
      // Other test files are running from dist/, so it must not be built again under them.
      "--build=",
      // An emulator runs functions on this machine's processor.
      `--context=architecture=${process.arch === "arm64" ? "arm64" : "x86_64"}`,
      "--require-approval=never",
      `--output=${assembly}`,
      `--outputs-file=${outputsFile}`,
    );
    return JSON.parse(await readFile(outputsFile, "utf8")).Fanwise;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

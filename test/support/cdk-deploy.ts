import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { packageRoot } from "../../core/package-root.ts";
import { awsEnv } from "./aws-env.ts";

const CDK = join(packageRoot(), "node_modules", "aws-cdk", "bin", "cdk");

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
  const cdk = (...args: string[]) =>
    promisify(execFile)(process.execPath, [CDK, ...args, "--no-notices", "--no-color", "--ci=false"], {
      cwd: packageRoot(),
      env,
    });
  try {
    await cdk("bootstrap", "--output", assembly);
    // Bootstrapping ran the app to learn its environment; that assembly is the one to deploy.
    await cdk("deploy", "--app", assembly, "--require-approval", "never", "--outputs-file", outputsFile);
    return JSON.parse(await readFile(outputsFile, "utf8")).Fanwise;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

import { askSetup } from "./ask-setup.ts";
import { awsEnv } from "./aws-env.ts";

/** Time to allow the hook or test that calls `deployedStack`. */
export const DEPLOY_MS_MAX = 300_000;

/** The stack `Fanwise` on the emulator. The first caller in a test run deploys it; the rest share it. */
export async function deployedStack(): Promise<{
  env: Record<string, string>;
  bucket: string;
  outputs: Record<string, string>;
}> {
  const { endpoint, outputs } = await askSetup<{ endpoint: string; outputs: Record<string, string> }>(
    "stack",
  );
  return { env: awsEnv(endpoint), bucket: outputs.DataBucket, outputs };
}

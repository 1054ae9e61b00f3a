import { askSetup } from "./ask-setup.ts";
import { awsEnv } from "./aws-env.ts";

const { endpoint } = await askSetup<{ endpoint?: string }>("emulator");

/**
 * The AWS emulator of this test run, started by the first import of this file, and the settings that point
 * a client at it. Where there is none this is undefined: use `describe.skipIf(!emulator)`.
 */
export const emulator: { endpoint: string; env: Record<string, string> } | undefined = endpoint
  ? { endpoint, env: awsEnv(endpoint) }
  : undefined;

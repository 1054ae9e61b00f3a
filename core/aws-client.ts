import type { AgentOptions } from "node:http";
import { AWS_CONNECT_MS_MAX, AWS_IDLE_MS_MAX, AWS_SILENCE_MS_MAX } from "./limits.ts";

export interface AwsClientOptions {
  /** Tries that the SDK makes by itself, unseen. @default - the SDK's, which is 3 */
  readonly attempts?: number;
  /** A request that is silent for this long fails. @default AWS_SILENCE_MS_MAX */
  readonly silenceMs?: number;
}

export interface AwsClientConfig {
  readonly region: string | undefined;
  readonly maxAttempts: number | undefined;
  readonly requestHandler: {
    readonly connectionTimeout: number;
    readonly socketTimeout: number;
    readonly httpAgent: AgentOptions;
    readonly httpsAgent: AgentOptions;
  };
}

/**
 * What every AWS client is made from: `new LambdaClient(awsClientConfig())`. Left to itself a client has 50
 * sockets and waits for ever. The endpoint and credentials come from the SDK's usual settings.
 */
export function awsClientConfig(options: AwsClientOptions = {}): AwsClientConfig {
  // Callers bound their own requests. In the agent's queue a request would use up its time to connect, and
  // could wait for ever behind bodies that are still being read.
  const agent: AgentOptions = {
    keepAlive: true,
    maxSockets: Infinity,
    maxFreeSockets: Infinity,
    timeout: AWS_IDLE_MS_MAX,
  };
  return {
    // The CDK and the AWS command line read AWS_DEFAULT_REGION, so the stack may be there. The SDK does not.
    region: process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || undefined,
    maxAttempts: options.attempts,
    requestHandler: {
      connectionTimeout: AWS_CONNECT_MS_MAX,
      // Unlike `requestTimeout`, this also catches a body that stalls.
      socketTimeout: options.silenceMs ?? AWS_SILENCE_MS_MAX,
      httpAgent: agent,
      httpsAgent: agent,
    },
  };
}

import { setMaxListeners } from "node:events";
import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { awsClientConfig } from "../../core/aws-client.ts";
import type { Deployment } from "../../core/deployment.ts";
import { FanwiseError } from "../../core/errors.ts";
import { INVOKE_SILENCE_MS_MAX, LAMBDA_CONCURRENCY_DEFAULT } from "../../core/limits.ts";
import type { Backend, InvokeOptions, Outcome } from "./backend.ts";
import { outcomeOfError, outcomeOfFunctionError } from "./lambda-outcome.ts";

type TaskFunction = Deployment["functions"][number];

const GIVEN_UP: Outcome = {
  kind: "lost",
  cause: "ReplyLost",
  message: "The driver stopped waiting for the reply.",
};

/** Runs each task as one synchronous invocation of a deployed function. */
export class LambdaBackend implements Backend {
  readonly concurrency: number;
  readonly memoryMb: number;
  readonly sharesDisk = false;
  readonly architecture: Deployment["architecture"];
  readonly invokeMs = 200;
  readonly mayThrottle = true;
  readonly #functions: readonly TaskFunction[];
  // A retry by the SDK would run a task again without the scheduler, or the report, knowing of it.
  readonly #client = new LambdaClient(awsClientConfig({ attempts: 1, silenceMs: INVOKE_SILENCE_MS_MAX }));
  readonly #inFlight = new Set<AbortController>();
  #closed = false;

  constructor(deployment: Deployment) {
    this.concurrency = deployment.maxConcurrency ?? LAMBDA_CONCURRENCY_DEFAULT;
    this.memoryMb = deployment.functions[0].memoryMb;
    this.architecture = deployment.architecture;
    this.#functions = deployment.functions;
  }

  sizeFor(memoryMb: number): number {
    const fitting = this.#functionFor(memoryMb);
    if (!fitting) throw new FanwiseError("BAD_OPTION", this.#noSuchSize(memoryMb));
    return fitting.memoryMb;
  }

  nextSize(memoryMb: number): number | undefined {
    return this.#functionFor(memoryMb + 1)?.memoryMb;
  }

  async invoke(payload: string, { memoryMb, signal }: InvokeOptions): Promise<Outcome> {
    const target = this.#functionFor(memoryMb);
    if (!target) return { kind: "refused", message: this.#noSuchSize(memoryMb) };
    if (this.#closed || signal.aborted) return GIVEN_UP;

    const call = new AbortController();
    const giveUp = (): void => call.abort();
    // One signal may serve every task of a run, which Node would take for a leak.
    setMaxListeners(Infinity, signal);
    signal.addEventListener("abort", giveUp);
    this.#inFlight.add(call);
    try {
      const command = new InvokeCommand({ FunctionName: target.name, Payload: Buffer.from(payload) });
      const reply = await this.#client.send(command, { abortSignal: call.signal });
      const text = new TextDecoder().decode(reply.Payload);
      if (!reply.FunctionError) return { kind: "reply", payload: text };
      return outcomeOfFunctionError(
        text,
        target,
        consoleUrl(await this.#client.config.region(), target.name),
      );
    } catch (error) {
      // Our own abort can surface as a reset connection.
      return call.signal.aborted ? GIVEN_UP : outcomeOfError(error, target.name);
    } finally {
      this.#inFlight.delete(call);
      signal.removeEventListener("abort", giveUp);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const call of this.#inFlight) call.abort();
    this.#client.destroy();
  }

  #functionFor(memoryMb: number): TaskFunction | undefined {
    return this.#functions.find((candidate) => candidate.memoryMb >= memoryMb);
  }

  #noSuchSize(memoryMb: number): string {
    const sizes = this.#functions.map((candidate) => candidate.memoryMb).join(", ");
    return (
      `No function of the stack has ${memoryMb} MB; their sizes are ${sizes} MB. ` +
      "Ask for less memory, or add the size to the engine's memorySizes and run `npx cdk deploy`."
    );
  }
}

/** The function's monitoring page, which links to its logs. China and GovCloud have consoles of their own. */
function consoleUrl(region: string, functionName: string): string | undefined {
  if (!/^(?!cn-)[a-z]{2}-[a-z]+-\d+$/.test(region)) return undefined;
  const page = `#/functions/${encodeURIComponent(functionName)}?tab=monitoring`;
  return `https://${region}.console.aws.amazon.com/lambda/home?region=${region}${page}`;
}

/** The process of one turn: one order in, one reply out. */
import { DEPLOYMENT_VARIABLE, type Progress, type TurnStep } from "../../core/cloud/steps.ts";
import type { Deployment } from "../../core/deployment.ts";
import { FanwiseError, messageOf } from "../../core/errors.ts";
import { RunStore } from "../../core/runs/run-store.ts";
import { openStore } from "../../core/store/open.ts";
import { LambdaBackend } from "../../driver/backends/lambda.ts";
import { REAL_CLOCK } from "../../driver/clock.ts";
import { queueFolder, readLedger } from "../../driver/cloud/ledger-store.ts";
import { withShare } from "../../driver/cloud/share.ts";
import { takeTurn } from "../../driver/cloud/turn.ts";
import * as api from "../../driver/index.ts";

export interface TurnOrder {
  readonly step: TurnStep;
  readonly turnMs: number;
}

export type TurnReply = { readonly progress: Progress } | { readonly crash: string };

const stop = new AbortController();
process.on("uncaughtException", (error) => stop.abort(error));
process.once("beforeExit", () =>
  stop.abort(new FanwiseError("BAD_JOB", "The job awaits a promise that nothing will ever settle.")),
);
// Lambda has ended the handler's process.
process.on("disconnect", () => process.exit(1));

process.once("message", ({ step, turnMs }: TurnOrder) => {
  process.channel?.unref();
  drive(step, turnMs).then(
    (progress) => finish({ progress }),
    (error: unknown) => finish({ crash: messageOf(error) }),
  );
});

async function drive(step: TurnStep, turnMs: number): Promise<Progress> {
  const deployment = JSON.parse(process.env[DEPLOYMENT_VARIABLE] ?? "") as Deployment;
  const { store: storeUrl, runId } = step.request;
  const [store, folder] = [openStore(), queueFolder(deployment.bucket, step.execution)];
  const backend = withShare(new LambdaBackend(deployment), () => readLedger(store, folder), REAL_CLOCK);
  console.error(`Run ${runId}`);
  return takeTurn(
    step,
    new RunStore(store, storeUrl),
    { turnMs, signal: stop.signal, quiet: false },
    {
      api,
      openVenue: async () => ({
        backend,
        storeUrl,
        coordinatorMb: Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE) || 0,
      }),
    },
  );
}

function finish(turn: TurnReply): void {
  process.send?.({ turn }, () => process.exit(0));
}

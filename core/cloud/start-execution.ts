import { SFNClient, StartExecutionCommand } from "@aws-sdk/client-sfn";
import { awsClientConfig } from "../aws-client.ts";
import { asAwsError, describeAwsError, explainSettings, explainSilence, statusOf } from "../aws-faults.ts";
import type { RunRequest } from "../deployment.ts";
import { FanwiseError } from "../errors.ts";
import { SFN_ATTEMPTS_MAX } from "../limits.ts";

let client: SFNClient | undefined;

/** A name starts one execution, however often it is given. While that one runs, AWS answers as if it were new. */
export async function startExecution(
  stateMachine: string,
  request: RunRequest,
  name = request.runId,
): Promise<"started" | "duplicate"> {
  client ??= new SFNClient(awsClientConfig({ attempts: SFN_ATTEMPTS_MAX }));
  try {
    await client.send(
      new StartExecutionCommand({ stateMachineArn: stateMachine, name, input: JSON.stringify(request) }),
    );
    return "started";
  } catch (cause) {
    if (asAwsError(cause).name === "ExecutionAlreadyExists") return "duplicate";
    const message = `Cannot start run ${request.runId} in the cloud: ${explain(cause)}`;
    throw new FanwiseError("CANNOT_INVOKE", message, { cause });
  }
}

function explain(error: unknown): string {
  const settings = explainSettings(error);
  if (settings) return settings;
  const detail = describeAwsError(error);
  if (statusOf(error) === undefined) return explainSilence("SFN", detail);
  switch (asAwsError(error).name) {
    case "AccessDeniedException":
      return `${detail}. Allow this caller states:StartExecution: call engine.grantRun(principal) in the stack.`;
    case "StateMachineDoesNotExist":
    case "StateMachineDeleting":
      return `${detail}. Deploy the stack again with \`npx cdk deploy\`.`;
    default:
      return `${detail}. Try again later.`;
  }
}

import { SFNClient, StopExecutionCommand } from "@aws-sdk/client-sfn";
import { awsClientConfig } from "../../core/aws-client.ts";
import { asAwsError } from "../../core/aws-faults.ts";

/** The gate hears of it, and takes the run out of the queue. An execution that is not there counts as stopped. */
export async function stopExecution(stateMachine: string, name: string): Promise<void> {
  const client = new SFNClient(awsClientConfig());
  const executionArn = `${stateMachine.replace(":stateMachine:", ":execution:")}:${name}`;
  try {
    await client.send(new StopExecutionCommand({ executionArn, cause: "The run was cancelled." }));
  } catch (error) {
    if (asAwsError(error).name !== "ExecutionDoesNotExist") throw error;
  } finally {
    client.destroy();
  }
}

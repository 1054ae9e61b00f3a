import { ArnFormat, Duration, Stack } from "aws-cdk-lib";
import * as events from "aws-cdk-lib/aws-events";
import * as targets from "aws-cdk-lib/aws-events-targets";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import * as sfn from "aws-cdk-lib/aws-stepfunctions";
import { Construct } from "constructs";
import { definitionOf } from "../core/cloud/definition.ts";
import { BUCKET_VARIABLE, DEPLOYMENT_VARIABLE, RUN_FAILED_EVENT } from "../core/cloud/steps.ts";
import type { Deployment } from "../core/deployment.ts";
import { COORDINATOR_MEMORY_MB, GATE_MEMORY_MB, GATE_TIMEOUT_MS } from "../core/limits.ts";
import { acknowledge, acknowledgeResource } from "./exceptions.ts";
import { builtHandler, functionCode } from "./function-code.ts";
import { addFunction } from "./function.ts";
import type { JobFunctions } from "./job-functions.ts";
import { grantInvoke } from "./permissions.ts";

export interface CoordinatorProps {
  readonly jobFunctions: JobFunctions;
  /** What a coordinator is told of the engine. */
  readonly deployment: Deployment;
}

/** Drives runs in the cloud: a state machine, the gate that admits its runs, and the function that takes their turns. */
export class Coordinator extends Construct {
  readonly stateMachine: sfn.StateMachine;
  private readonly role: iam.Role;

  constructor(scope: Construct, id: string, { jobFunctions, deployment }: CoordinatorProps) {
    super(scope, id);
    const stack = Stack.of(this);
    const identity = jobFunctions.identities.coordinator;
    this.role = identity.role;
    const coordinator = jobFunctions.add("coordinator", "Coordinator", {
      description: "Drives one fanwise run, for one turn",
      memoryMb: COORDINATOR_MEMORY_MB,
      environment: { [DEPLOYMENT_VARIABLE]: stack.toJsonString(deployment) },
    });
    // It ends records in any store that the engine was granted, so it runs as the coordinator does.
    const gate = addFunction(this, "Gate", {
      ...identity,
      description: "Admits fanwise runs, and frees their slots",
      architecture: deployment.architecture,
      code: functionCode(builtHandler("gate")),
      memorySize: GATE_MEMORY_MB,
      timeout: Duration.millis(GATE_TIMEOUT_MS),
      environment: { [BUCKET_VARIABLE]: deployment.bucket },
    });
    this.stateMachine = this.addStateMachine(gate, coordinator);
    this.allowGate();

    new events.Rule(this, "Stopped", {
      description: "Ends the run of an execution that was stopped, and frees its slot",
      eventPattern: {
        source: ["aws.states"],
        detailType: ["Step Functions Execution Status Change"],
        detail: {
          stateMachineArn: [this.stateMachine.stateMachineArn],
          status: ["ABORTED", "TIMED_OUT", "FAILED"],
        },
      },
      targets: [new targets.LambdaFunction(gate)],
    });
  }

  /** Matches the event of each run that fails, or of each that this trigger started. Its detail is a `RunFailed`. */
  failedRuns(trigger?: string): events.EventPattern {
    return {
      source: [RUN_FAILED_EVENT.source],
      detailType: [RUN_FAILED_EVENT.detailType],
      detail: {
        stateMachine: [this.stateMachine.stateMachineArn],
        ...(trigger === undefined ? {} : { request: { trigger: [trigger] } }),
      },
    };
  }

  private addStateMachine(gate: lambda.IFunction, coordinator: lambda.IFunction): sfn.StateMachine {
    const stack = Stack.of(this);
    const definition = definitionOf({
      partition: stack.partition,
      gate: gate.functionArn,
      coordinator: coordinator.functionArn,
    });
    const machine = new sfn.StateMachine(this, "Machine", {
      definitionBody: sfn.DefinitionBody.fromString(JSON.stringify(definition)),
    });
    acknowledge(
      machine,
      "SF1",
      "Each execution keeps its history for 90 days, and delivering logs needs rights on *.",
    );
    acknowledge(
      machine,
      "SF2",
      "A run's report times every task. X-Ray would bill for each, and needs rights on *.",
    );
    grantInvoke([gate, coordinator], machine);
    machine.addToRolePolicy(
      new iam.PolicyStatement({
        actions: ["events:PutEvents"],
        resources: [stack.formatArn({ service: "events", resource: "event-bus", resourceName: "default" })],
        // AWS lists this key as having many values.
        conditions: { "ForAllValues:StringEquals": { "events:source": RUN_FAILED_EVENT.source } },
      }),
    );
    return machine;
  }

  /** Matches the ARN of every execution. */
  get executions(): string {
    return Stack.of(this).formatArn({
      service: "states",
      resource: "execution",
      resourceName: `${this.stateMachine.stateMachineName}:*`,
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });
  }

  /** A policy of its own: the functions wait for their role's, and the state machine waits for the functions. */
  private allowGate(): void {
    const { executions } = this;
    const policy = new iam.Policy(this, "GatePolicy", {
      roles: [this.role],
      statements: [
        new iam.PolicyStatement({ actions: ["states:DescribeExecution"], resources: [executions] }),
        new iam.PolicyStatement({
          actions: ["lambda:GetAccountSettings", "states:SendTaskSuccess"],
          resources: ["*"],
        }),
      ],
    });
    acknowledgeResource(policy, executions, "Each run has an execution of its own name.");
    acknowledgeResource(
      policy,
      "*",
      "These actions take no resource. SendTaskSuccess needs an execution's token.",
    );
  }
}

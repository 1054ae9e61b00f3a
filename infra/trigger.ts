import { basename } from "node:path";
import { Duration, Stack, Token } from "aws-cdk-lib";
import * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import * as events from "aws-cdk-lib/aws-events";
import * as targets from "aws-cdk-lib/aws-events-targets";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import { EventBridgeDestination } from "aws-cdk-lib/aws-lambda-destinations";
import type * as s3 from "aws-cdk-lib/aws-s3";
import * as sqs from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { DEAD_LETTER_DAYS, TRIGGER_MEMORY_MB, TRIGGER_TIMEOUT_MS } from "../core/limits.ts";
import type { Watch } from "../core/runs/record.ts";
import { RUNS_FOLDER } from "../core/runs/run-store.ts";
import { BUNDLE_FILE, SETTINGS_FILE, writeSettings } from "../core/triggers/settings.ts";
import type { Coordinator } from "./coordinator.ts";
import { acknowledgeWildcard } from "./exceptions.ts";
import { builtHandler, functionCode } from "./function-code.ts";
import { addFunction, addIdentity } from "./function.ts";
import type { Settings } from "./props.ts";
import { checkNoLoop, grantLookUp, patternOf, sendEvents, watchOf } from "./trigger-bucket.ts";
import { prepareJob } from "./trigger-job.ts";
import {
  argsOf,
  checkProps,
  refuse,
  type ScheduleTriggerProps,
  type TriggerProps,
  type UploadTriggerProps,
} from "./trigger-props.ts";

/** What a trigger needs of its engine. */
export interface TriggerEngine {
  readonly bucket: s3.IBucket;
  readonly grantPrincipal: iam.IPrincipal;
  readonly coordinator: Coordinator;
  readonly settings: Settings;
}

/** What sets one kind of trigger apart. */
interface Source {
  readonly args: Record<string, string>;
  readonly watches?: Watch;
  readonly rule: Pick<events.RuleProps, "eventPattern" | "schedule">;
}

/** Starts a run of one job for each event. `Fanwise.onUpload` and `Fanwise.onSchedule` make these. */
export class Trigger extends Construct {
  /** Holds a message for each run that failed, and each event that could not start one. */
  readonly deadLetterQueue: sqs.Queue;
  /** On while the queue holds anything. It has no action until you add one. */
  readonly alarm: cloudwatch.Alarm;
  /** Turns an event into a run. */
  readonly handler: lambda.Function;
  /** Sends the events to `handler`. */
  readonly rule: events.Rule;

  /** @internal */
  static onUpload(scope: Construct, id: string, engine: TriggerEngine, props: UploadTriggerProps): Trigger {
    const path = `${scope.node.path}/${id}`;
    const args = argsOf(path, props, ["url", "bucket", "key"]);
    const watches = watchOf(path, props, Stack.of(scope));
    checkNoLoop(path, props, args, engine.bucket);
    const rule = { eventPattern: patternOf(watches) };
    const trigger = new Trigger(scope, id, engine, props, { args, watches, rule });
    sendEvents(props.bucket);
    grantLookUp(props.bucket, watches.prefix, trigger.handler);
    grantInput(props.bucket, engine);
    return trigger;
  }

  /** @internal */
  static onSchedule(
    scope: Construct,
    id: string,
    engine: TriggerEngine,
    props: ScheduleTriggerProps,
  ): Trigger {
    const path = `${scope.node.path}/${id}`;
    const { schedule } = props;
    if (typeof schedule?.expressionString !== "string" || typeof schedule._bind !== "function")
      refuse(
        path,
        "schedule must be a Schedule of aws-cdk-lib/aws-events, as from Schedule.cron() or .rate().",
      );
    return new Trigger(scope, id, engine, props, { args: argsOf(path, props, ["time"]), rule: { schedule } });
  }

  private constructor(
    scope: Construct,
    id: string,
    engine: TriggerEngine,
    props: TriggerProps,
    source: Source,
  ) {
    super(scope, id);
    const name = this.node.path;
    checkProps(name, props, engine.settings.memorySizes);
    const { job, options = {}, maxConcurrentRuns, onFailure } = props;
    const bundle = prepareJob(name, { file: job, options });
    const { stateMachine } = engine.coordinator;
    const { json, environment } = writeSettings(
      {
        name: basename(job),
        args: source.args,
        options: { ...options, backend: "aws" },
        trigger: { name, maxConcurrentRuns, watches: source.watches },
        store: `s3://${engine.bucket.bucketName}`,
        stateMachine: stateMachine.stateMachineArn,
      },
      (text) => Token.isUnresolved(text),
    );

    const deadLetterQueue = (this.deadLetterQueue = new sqs.Queue(this, "DeadLetters", {
      encryption: sqs.QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
      retentionPeriod: Duration.days(DEAD_LETTER_DAYS),
    }));
    this.alarm = deadLetterQueue
      .metricApproximateNumberOfMessagesVisible({ period: Duration.minutes(1) })
      .createAlarm(this, "Alarm", {
        alarmDescription: `A run of ${name} failed, or an event could not start one. Its dead-letter queue says which.`,
        threshold: 1,
        evaluationPeriods: 1,
        // A queue that nobody touches stops reporting, though it still holds its messages.
        treatMissingData: cloudwatch.TreatMissingData.IGNORE,
      });

    this.handler = addFunction(this, "Start", {
      ...addIdentity(this, "Start"),
      description: "Starts a fanwise run for an event",
      architecture: engine.settings.architecture,
      code: functionCode(builtHandler("trigger"), [], {
        [SETTINGS_FILE]: json,
        [BUNDLE_FILE]: JSON.stringify(bundle),
      }),
      environment,
      memorySize: TRIGGER_MEMORY_MB,
      timeout: Duration.millis(TRIGGER_TIMEOUT_MS),
      deadLetterQueue,
      onFailure: onFailure && new EventBridgeDestination(),
    });
    grantRegister(engine.bucket, this.handler);
    stateMachine.grantStartExecution(this.handler);
    this.rule = new events.Rule(this, "Events", {
      ...source.rule,
      targets: [new targets.LambdaFunction(this.handler, { deadLetterQueue })],
    });

    new events.Rule(this, "FailedRuns", {
      eventPattern: engine.coordinator.failedRuns(name),
      targets: [new targets.SqsQueue(deadLetterQueue), ...(onFailure ? [onFailure] : [])],
    });
    if (onFailure === undefined) return;
    new events.Rule(this, "FailedEvents", {
      eventPattern: {
        source: ["lambda"],
        detailType: ["Lambda Function Invocation Result - Failure"],
        resources: [`${this.handler.functionArn}:$LATEST`],
      },
      targets: [onFailure],
    });
  }
}

/** Storing a run's job and record. Without the right to list, a job that is not there yet is a 403. */
function grantRegister(store: s3.IBucket, grantee: iam.IGrantable): void {
  const folders = ["index", "jobs"].map((name) => store.arnForObjects(`${RUNS_FOLDER}/${name}/*`));
  iam.Grant.addToPrincipal({ grantee, actions: ["s3:GetObject", "s3:PutObject"], resourceArns: folders });
  for (const arn of folders) acknowledgeWildcard(grantee, arn, "Each run and job has a key of its own.");
  iam.Grant.addToPrincipal({ grantee, actions: ["s3:ListBucket"], resourceArns: [store.bucketArn] });
  store.encryptionKey?.grant(grantee, "kms:Decrypt", "kms:GenerateDataKey");
}

/** A run reads the version that started it, which may be an old one by then. */
function grantInput(bucket: s3.IBucket, grantee: iam.IGrantable): void {
  const actions = ["s3:GetObject", "s3:GetObjectVersion"];
  const objects = bucket.arnForObjects("*");
  iam.Grant.addToPrincipal({ grantee, actions, resourceArns: [objects] });
  acknowledgeWildcard(grantee, objects, "A job reads what was uploaded, and the objects that go with it.");
  iam.Grant.addToPrincipal({ grantee, actions: ["s3:ListBucket"], resourceArns: [bucket.bucketArn] });
  bucket.encryptionKey?.grantDecrypt(grantee);
}

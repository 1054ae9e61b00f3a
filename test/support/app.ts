// What the tests deploy: the app that cdk.json names, with more triggers. A second stack would take as long again.
import { join } from "node:path";
import { CfnOutput } from "aws-cdk-lib";
import { Schedule } from "aws-cdk-lib/aws-events";
import { SqsQueue } from "aws-cdk-lib/aws-events-targets";
import { Queue } from "aws-cdk-lib/aws-sqs";
import { addClicks } from "../../examples/triggers/clicks.ts";
import { engine, stack } from "../../infra/app.ts";

const clicks = addClicks(stack, engine);
const notices = new Queue(stack, "Notices");
const yearly = engine.onSchedule("Yearly", {
  schedule: Schedule.cron({ year: "2199", month: "1", day: "1", hour: "0", minute: "0" }),
  job: join(import.meta.dirname, "../triggers/scheduled-job.ts"),
  args: { bucket: engine.bucket.bucketName, failsOn: "2025-01-13" },
  onFailure: new SqsQueue(notices),
});

for (const [name, value] of Object.entries({
  ClicksFunction: clicks.handler.functionName,
  ClicksDeadLetters: clicks.deadLetterQueue.queueUrl,
  YearlyFunction: yearly.handler.functionName,
  YearlyDeadLetters: yearly.deadLetterQueue.queueUrl,
  YearlyNotices: notices.queueUrl,
}))
  new CfnOutput(stack, name, { value });

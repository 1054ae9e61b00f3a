/** The watched bucket: what may be watched, and how its events reach EventBridge, whose rules may overlap. */
import { Aspects, CfnResource, Stack, Token } from "aws-cdk-lib";
import type * as events from "aws-cdk-lib/aws-events";
import * as iam from "aws-cdk-lib/aws-iam";
import * as s3 from "aws-cdk-lib/aws-s3";
import { FanwiseError } from "../core/errors.ts";
import { preview } from "../core/operators/operator.ts";
import type { Watch } from "../core/runs/record.ts";
import { spellingsOf } from "../core/triggers/events.ts";
import { OWN_FOLDERS } from "../core/triggers/watch.ts";
import { acknowledgeWildcard } from "./exceptions.ts";
import { refuse, type UploadTriggerProps } from "./trigger-props.ts";

/** `stack` is the trigger's. */
export function watchOf(path: string, props: UploadTriggerProps, stack: Stack): Watch {
  const { bucket, prefix = "", suffix = "" } = props;
  if (typeof bucket?.bucketName !== "string")
    refuse(path, "bucket must be an s3.IBucket. Import one by name with Bucket.fromBucketName().");
  for (const [name, text] of Object.entries({ prefix, suffix })) {
    if (typeof text !== "string" || !text.isWellFormed())
      refuse(path, `${name} must be text, but is ${preview(text)}.`);
    if (Token.isUnresolved(text))
      refuse(path, `${name} is a token, but is checked at synth. Use plain text.`);
    if (text.includes("*"))
      refuse(path, `${name} is ${preview(text)}, but is no pattern. Use prefix: "logs/" and suffix: ".gz".`);
  }
  if (prefix.startsWith("s3://"))
    refuse(path, `prefix is ${preview(prefix)}. Give only the start of the keys, as in "logs/".`);
  for (const part of ["region", "account"] as const) {
    const [its, ours] = [bucket.env[part], stack[part]];
    if (its === ours || Token.isUnresolved(its) || Token.isUnresolved(ours)) continue;
    refuse(
      path,
      `the bucket's events stay in ${part} ${its}, and the engine is in ${ours}. Deploy one there.`,
    );
  }
  return { bucket: bucket.bucketName, prefix, suffix };
}

/** Refuses what would start runs without end, as far as the props show it. */
export function checkNoLoop(
  path: string,
  { bucket, prefix = "", suffix = "" }: UploadTriggerProps,
  args: Readonly<Record<string, string>>,
  store: s3.IBucket,
): void {
  const names = namesOf(bucket);
  const covered = OWN_FOLDERS.find((name) => `${name}/`.startsWith(prefix) || prefix.startsWith(`${name}/`));
  if (covered && namesOf(store).some((name) => names.includes(name))) {
    throw new FanwiseError(
      "TRIGGER_LOOP",
      `${path}: the prefix ${preview(prefix)} covers ${covered}/ in the engine's bucket, which runs write to. ` +
        `Use a prefix such as "incoming/", apart from ${OWN_FOLDERS.map((name) => `${name}/`).join(", ")}.`,
    );
  }
  for (const [name, value] of Object.entries(args)) {
    const url = value.replace(/^s3[an]:/, "s3:");
    const isUnder = names.some((each) => `${url}/`.startsWith(`s3://${each}/${prefix}`));
    // With a suffix alone, it takes the format of the output to tell. The run checks that.
    if (!isUnder || (prefix === "" && !url.endsWith(suffix))) continue;
    throw new FanwiseError(
      "TRIGGER_LOOP",
      `${path}: args.${name} points under the watched prefix ${preview(prefix)}, where output would start ` +
        "the job again. Move it elsewhere, or narrow the prefix.",
    );
  }
}

/** A bucket's `bucketName` is a token even if it was given one. */
function namesOf(bucket: s3.IBucket): string[] {
  const given = resourceOf(bucket)?.bucketName;
  const name: unknown = given && Stack.of(bucket).resolve(given);
  return typeof name === "string" ? [bucket.bucketName, name] : [bucket.bucketName];
}

function resourceOf(bucket: s3.IBucket): s3.CfnBucket | undefined {
  const child = bucket.node.defaultChild;
  return s3.CfnBucket.isCfnBucket(child) ? child : undefined;
}

/** Two filters on one key need a wildcard, of which a bus takes few. So the function checks the suffix, if need be. */
export function patternOf({ bucket, prefix, suffix }: Watch): events.EventPattern {
  const key = prefix
    ? spellingsOf(prefix).map((each) => ({ prefix: each }))
    : suffix && spellingsOf(suffix).map((each) => ({ suffix: each }));
  return {
    source: ["aws.s3"],
    detailType: ["Object Created"],
    detail: { bucket: { name: [bucket] }, ...(key && { object: { key } }) },
  };
}

/** What it takes to find out which object an event means. Without the right to list, a missing one is a 403. */
export function grantLookUp(bucket: s3.IBucket, prefix: string, grantee: iam.IGrantable): void {
  // Up to where the key's spellings differ, or a policy would read it as something else.
  const plain = prefix.replace(/[^\w./-].*/s, "");
  const grant = (actions: string[], arn: string): iam.Grant =>
    iam.Grant.addToPrincipal({ grantee, actions, resourceArns: [arn] });
  const watched = bucket.arnForObjects(`${plain}*`);
  grant(["s3:GetObject", "s3:GetObjectVersion"], watched);
  acknowledgeWildcard(grantee, watched, "Any key under the watched prefix may be uploaded.");
  grant(["s3:ListBucket"], bucket.bucketArn);
}

/**
 * CDK's own way is a custom resource, which LocalStack skips. So a bucket of this app gets a plain property, unless
 * `addEventNotification` has given it such a resource: each of the two would replace what the other set.
 */
export function sendEvents(bucket: s3.IBucket): void {
  const resource = resourceOf(bucket);
  if (resource === undefined) return bucket.enableEventBridgeNotification();
  // Notifications may yet be added.
  Aspects.of(resource).add({
    visit(node) {
      if (node !== resource) return;
      if (hasNotifications(bucket)) return bucket.enableEventBridgeNotification();
      resource.addPropertyOverride(
        "NotificationConfiguration.EventBridgeConfiguration.EventBridgeEnabled",
        true,
      );
    },
  });
}

/** Of a bucket with `eventBridgeEnabled` and no more, the custom resource sets just what we do. */
function hasNotifications(bucket: s3.IBucket): boolean {
  const custom = bucket.node.tryFindChild("Notifications")?.node.defaultChild;
  if (!CfnResource.isCfnResource(custom)) return false;
  const settings = Stack.of(bucket).resolve(custom["cfnProperties"].NotificationConfiguration) as object;
  return Object.keys(settings).some((name) => name !== "EventBridgeConfiguration");
}

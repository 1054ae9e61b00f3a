import { randomUUID } from "node:crypto";
import { PutObjectCommand } from "@aws-sdk/client-s3";

const TIME = "2025-03-01T03:00:00Z";

/** As EventBridge delivers it. Each delivery has an id of its own. */
export function createdEvent({ bucket = "data", key, size = 1, etag = "e1", versionId, sequencer = "0A" }) {
  return {
    version: "0",
    id: randomUUID(),
    "detail-type": "Object Created",
    source: "aws.s3",
    time: TIME,
    detail: {
      version: "0",
      bucket: { name: bucket },
      object: { key, size, etag, ...(versionId && { "version-id": versionId }), sequencer },
      reason: "PutObject",
    },
  };
}

export function notification({ bucket = "data", key, size = 1, etag = "e1", versionId, sequencer = "0A" }) {
  const s3 = { bucket: { name: bucket }, object: { key, size, eTag: etag, versionId, sequencer } };
  return {
    Records: [
      { eventVersion: "2.6", eventSource: "aws:s3", eventTime: TIME, eventName: "ObjectCreated:Put", s3 },
    ],
  };
}

export function scheduledEvent(time = TIME) {
  return { id: randomUUID(), "detail-type": "Scheduled Event", source: "aws.events", time, detail: {} };
}

export function settingsFor(watches, store = "s3://engine") {
  return {
    name: "job.ts",
    args: { fixed: "1" },
    options: { partitions: 2 },
    trigger: { name: "Stack/Engine/Trigger", watches: watches && { prefix: "", suffix: "", ...watches } },
    store,
    stateMachine: "arn:aws:states:us-east-1:000000000000:stateMachine:Runs",
  };
}

/** Puts an object, and gives what its event would say of it. */
export async function upload(s3, bucket, key, body) {
  const { ETag, VersionId } = await s3.send(new PutObjectCommand({ Bucket: bucket, Key: key, Body: body }));
  return { bucket, key, size: Buffer.byteLength(body), etag: ETag.slice(1, -1), versionId: VersionId };
}

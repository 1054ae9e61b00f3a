import { expect, test } from "vitest";
import { PROTOCOL_VERSION } from "../../core/deployment.ts";
import { handle } from "../../core/task/handle.ts";

const OURS = `version ${PROTOCOL_VERSION}`;

test.each([
  [
    PROTOCOL_VERSION + 1,
    `version ${PROTOCOL_VERSION + 1}, and the task function ${OURS}. Run \`npx cdk deploy\``,
  ],
  [
    PROTOCOL_VERSION - 1,
    `version ${PROTOCOL_VERSION - 1}, and the task function ${OURS}. Run the job again with`,
  ],
  [undefined, `names no protocol version, and the task function speaks ${OURS}. Run the job again with`],
])("a task refuses protocol %s before it reads the store, with the remedy", async (protocol, message) => {
  expect(await handle({ protocol, kind: "stored", url: "s3://bucket/task" }, {})).toMatchObject({
    kind: "failed",
    failure: { code: "PROTOCOL_MISMATCH", message: expect.stringContaining(message) },
  });
});

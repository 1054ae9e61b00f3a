/** Whole jobs through the Lambda backend, against replies that no emulator gives. */
import { expect, test } from "vitest";
import { fakeAws } from "../store/loopback.ts";
import { fanwiseRun, filesIn, jobProject } from "../support/cli.ts";
import { fakeLambda } from "./fake-lambda.ts";

const scratchAt = (store) => filesIn(store).filter((name) => !name.startsWith("runs/"));

test.each([8, 64, 500])(
  "default settings put %i invocations in flight for that many partitions",
  async (n) => {
    const held = [];
    // No invocation is answered until all have come.
    await fakeLambda(async (invocation) => {
      if (held.push(invocation) < n) return;
      for (const { response, perform } of held) response.end(await perform());
    });
    const cwd = jobProject(`return fw.range(0, ${n}, ${n}).sum();`);
    const { result, report, stderr } = await fanwiseRun(["job.ts", "--backend", "aws", "--no-adaptive"], {
      cwd,
    });
    expect([result, held.length, report.requests.invoke], stderr).toEqual([(n * (n - 1)) / 2, n, n]);
    expect(stderr).not.toMatch(/Warning/);
  },
);

test.each([
  ["Runtime.OutOfMemory", /ran out of its 2048 MB.*Raise --memory/],
  ["Sandbox.Timedout", /ran out of time.*more partitions/],
  ["Runtime.ExitError", /stopped before it replied/],
])(
  "a function that ends in %s fails the job with the remedy, the line and the logs",
  async (errorType, message) => {
    const { run } = await fakeLambda(({ response }) =>
      response.writeHead(200, { "X-Amz-Function-Error": "Unhandled" }).end(JSON.stringify({ errorType })),
    );
    const error = await run((fw) => fw.range(0, 1).count()).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect(error.message).toMatch(/in count at \S*lambda-faults\.test\.ts:\d+[^]*logs: https:/);
  },
);

test("requests, replies and results over Lambda's limit go through the store, and are removed", async () => {
  const { run, messages, storeUrl } = await fakeLambda();
  const { result } = await run(async (fw) => {
    const pages = Array.from({ length: 150 }, (_, i) => String(i).padEnd(60_000, "x"));
    const back = await fw.parallelize(pages, 150).coalesce(1).collect();
    // The reply names a block for each reducer.
    const first = await fw
      .range(0, 40_000, 1)
      .map((x) => [x, x])
      .partitionBy({ numPartitions: 40_000, getPartition: (x) => x })
      .first();
    return [back.join() === pages.join(), first];
  });
  expect(result).toEqual([true, [0, 0]]);
  expect(messages).toEqual([
    { request: "stored", reply: "done" },
    { request: "task", reply: "stored" },
    { request: "task", reply: "done" },
  ]);
  expect(scratchAt(storeUrl)).toEqual([]);
});

test("a missing stack is named, with the remedy, and the report says so too", async () => {
  const error =
    "<Error><Code>ValidationError</Code><Message>Stack with id Jobs does not exist</Message></Error>";
  await fakeAws((_, response) => response.writeHead(400).end(`<ErrorResponse>${error}</ErrorResponse>`));
  const { code, stderr, report } = await fanwiseRun(["job.ts", "--backend", "aws", "--stack", "Jobs"], {
    cwd: jobProject("return 1;"),
  });
  expect([code, report.status]).toEqual([1, "failed"]);
  expect(stderr).toMatch(/error: There is no stack Jobs in us-east-1\. Deploy it with `npx cdk deploy`/);
});

import { describe, expect, onTestFinished, test } from "vitest";
import { alreadyInstalled } from "../../bench/install.ts";
import { compareStores } from "../../bench/s3/beside-files.ts";
import { MINIO, startMinio } from "../../bench/s3/minio.ts";
import { trafficTable } from "../../bench/s3/tables.ts";
import { fewestFor, trafficOf } from "../../bench/s3/traffic.ts";
import { trialOf } from "../../bench/trial.ts";
import { sort } from "../../bench/workloads/sort.ts";
import { project } from "../support/cli.ts";

describe("the fewest possible", () => {
  const task = ({ input = 0, read = 0, wrote = 0, status = "succeeded" }) => ({
    status,
    input: { bytes: input },
    shuffleRead: { bytes: read },
    shuffleWrite: { bytes: wrote },
    cacheRead: { bytes: 0 },
    cacheWrite: { bytes: 0 },
  });
  const stage = (id, parents, kind, ...tasks) => ({ id, parents, output: { kind }, tasks: tasks.map(task) });
  const maps = [
    { input: 50, wrote: 6 },
    { input: 50, wrote: 6 },
    { input: 50, wrote: 6, status: "discarded" },
  ];

  test("for a shuffle is a read for each pair of tasks, and nothing for an attempt that was thrown away", () => {
    const stages = [
      stage(0, [], "shuffle", ...maps),
      stage(1, [0], "files", { read: 4 }, { read: 4 }, { read: 4 }, {}),
    ];
    expect(fewestFor({ jobs: [{ stages }] }, { inputBytes: 100, saved: [7, 8, 9] })).toEqual({
      get: 2 + 2 * 3,
      put: 2 + 3,
      readBytes: 100 + 12,
      writtenBytes: 12 + 24,
    });
  });

  test("for rows that are only held is a read for each task that wrote them", () => {
    const stages = [stage(0, [], "held", ...maps), stage(1, [0], "result", { read: 6 }, { read: 6 })];
    expect(fewestFor({ jobs: [{ stages }] }, { inputBytes: 100, saved: [] }).get).toBe(2 + 2);
  });

  test("lets each action read the input once", () => {
    const scan = (id) => stage(id, [], "result", { input: 100 });
    const jobs = [{ stages: [scan(0), scan(1)] }, { stages: [scan(2)] }];
    expect(fewestFor({ jobs }, { inputBytes: 100, saved: [] }).readBytes).toBe(200);
  });
});

test("MinIO's requests are counted by kind, and one of no known kind is an error", () => {
  const served = (...operations) =>
    operations.map((operation) => ({ operation, bytesIn: 1e5, bytesOut: 2e5 }));
  const writes = ["PutObject", "NewMultipartUpload", "PutObjectPart", "CompleteMultipartUpload"];
  const traffic = trafficOf(served(...writes, "GetObject", "ListObjectsV2", "ListMultipartUploads"));
  const fewest = { get: 1, put: 2, readBytes: 1e6, writtenBytes: 0 };
  expect(trafficTable([{ title: "sums", served: traffic, fewest }]).split("\n")[2]).toBe(
    "| sums     | 1 (1) | 4 (2) | 0    | 2    | 0      | 1.4 (1.0) | 0.7 (0.0)  |",
  );
  expect(() => trafficOf(served("SelectObjectContent"))).toThrow("unknown kind");
});

test("a sort on MinIO agrees with one on files, and takes no less than the fewest possible", async ({
  skip,
}) => {
  const program = alreadyInstalled(MINIO);
  skip(!program, "MinIO is installed by the first `npm run bench -- --s3`");
  const folder = project();
  const minio = await startMinio(program, folder);
  onTestFinished(() => minio.close());
  const { served, fewest } = await compareStores(trialOf(sort, { scale: 0.0001 }), minio, 1, folder);
  expect(fewest.writtenBytes).toBeGreaterThanOrEqual(100_000);
  for (const [measure, least] of Object.entries(fewest))
    expect(served[measure]).toBeGreaterThanOrEqual(least);
});

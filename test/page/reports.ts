/** Reports with figures chosen for the tests, so that what the page must show can be worked out on paper. */
import { emptyMetrics } from "../../core/messages.ts";

export const task = (partition: number, startMs: number, durationMs: number, more = {}) => ({
  ...emptyMetrics(),
  partition,
  attempt: 0,
  startMs,
  durationMs,
  status: "succeeded",
  peakMemoryBytes: 50e6,
  memoryMb: 2048,
  ...more,
});

export const stage = (id: number, parents: number[], operators: string[], tasks, more = {}) => ({
  id,
  parents,
  operators,
  partitions: new Set(tasks.map(({ partition }) => partition)).size,
  tasks,
  ...more,
});

export const report = (jobs, more = {}) => ({
  version: 1,
  runId: "run-1",
  durationMs: 10_000,
  status: "succeeded",
  jobs,
  requests: { invoke: 11, get: 2000, put: 400, list: 3 },
  cost: { usd: 0.02 },
  findings: [],
  ...more,
});

const wrote = (records: number, bytes: number) => ({ recordsOut: records, shuffleWrite: { records, bytes } });
const costs = (compute: number, put: number) => ({ compute, invoke: 0, get: 0, put, list: 0 });
const answer = (question: string, verdict: string, more = {}) => ({
  question,
  verdict,
  text: `The answer on ${question}.`,
  evidence: `The evidence on ${question}.`,
  stage: 0,
  ...more,
});
const error = {
  name: "TypeError",
  message: "no price",
  stack: "TypeError: no price\n    at shop.ts:9:3",
  input: "day-2.log",
};

/** Two actions, with every kind of task. The second reads the first one's shuffle again. */
export const SHOP = report(
  [
    {
      action: "count",
      site: "shop.ts:12:1",
      stages: [
        stage(
          0,
          [],
          ["textFile", "partitionBy"],
          [
            task(0, 0, 900, wrote(9, 2_000_000)),
            task(1, 0, 5000, wrote(1000, 30_000)),
            task(2, 900, 100, { status: "failed", error }),
            task(2, 1000, 2000, { attempt: 1, ...wrote(91, 500) }),
          ],
          {
            steps: [
              { name: "textFile", site: "lib/read.ts:3:5" },
              { name: "partitionBy", site: "shop.ts:8:5" },
            ],
            output: { kind: "shuffle", by: "by hash", reducers: 4 },
            cost: costs(0.004, 0.002),
          },
        ),
        stage(
          1,
          [0],
          ["count"],
          [
            task(0, 5000, 500, { handedBack: true }),
            task(1, 5000, 1500, { status: "discarded", peakMemoryBytes: 0 }),
            task(0, 5500, 400, { piece: "gh" }),
            task(1, 6000, 500, { attempt: 1, backup: true }),
            task(2, 6500, 100, { lastPartition: 3 }),
          ],
          { cost: costs(0.003, 0) },
        ),
      ],
    },
    {
      action: "collect",
      stages: [
        stage(2, [0], ["reduceByKey"], [task(0, 7000, 3000), task(1, 7000, 1000)], {
          steps: [{ name: "reduceByKey", avoidedShuffle: "It is already partitioned by key." }],
          cost: costs(0.008, 0),
        }),
      ],
    },
  ],
  {
    name: "shop.ts",
    settings: { backend: "local", concurrency: 2, adaptive: true },
    cost: { usd: 0.02, upkeepUsd: 0.003, byKind: costs(0.015, 0.002) },
    answers: [
      answer("outlier", "problem", { task: { partition: 1, attempt: 0 } }),
      answer("skew", "mended", { stage: 1, task: { partition: 0, attempt: 0 } }),
      answer("count", "fine"),
      answer("balance", "unknown", { stage: undefined }),
    ],
    findings: [
      {
        kind: "skew",
        stage: 0,
        message: "",
        summary: "It is heavy.",
        site: "shop.ts:8:5",
        remedy: "Deal it out.",
      },
    ],
  },
);

/**
 * A join in which 90% of the large side has one key, on 8 slots and with broadcast off. It prints the most rows that
 * one task of the join reads, as a share of the large side.
 *
 *     npx tsx bench/skew/sql-join.ts [rows, 6000000 by default]
 */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Options } from "../../driver/options.ts";
import type { Connection } from "../../driver/run.ts";

interface Variant {
  readonly options?: Options;
  readonly inOnePartition?: boolean;
  /** With the large side on its left. */
  readonly how?: string;
}

export const VARIANTS: Readonly<Record<string, Variant>> = {
  "counts from sizes": {},
  "--partitions 8": { options: { partitions: 8 } },
  "one input partition": { inOnePartition: true },
  "right join": { how: "RIGHT" },
  "full join": { how: "FULL" },
};

export async function measureSkewedJoin(
  variant: string,
  rows: number,
  open: (options: Options) => Promise<Connection>,
): Promise<{ isRight: boolean; share: number; tasks: number; seconds: number }> {
  const { options, inOnePartition, how = "INNER" } = VARIANTS[variant];
  const users = Math.floor(rows / 4);
  const fw = await open({ concurrency: 8, broadcast: false, ...options });
  const tables = {
    clicks: `SELECT CASE WHEN i % 10 > 0 THEN 0 ELSE i // 10 END AS id, i AS ms FROM range(${rows}) t(i)`,
    users: `SELECT i AS id, i % 90 AS age FROM range(${users}) t(i)`,
  };
  for (const [name, sql] of Object.entries(tables))
    (inOnePartition ? fw.sql(sql).coalesce(1) : fw.sql(sql)).createOrReplaceTempView(name);
  const startMs = performance.now();
  const [answer] = await fw
    .sql<Record<string, number>>(
      `SELECT count(*) AS n, sum(ms) AS ms, sum(age) AS age FROM clicks ${how} JOIN users USING (id)`,
    )
    .collect();
  const seconds = (performance.now() - startMs) / 1000;
  const tasks = fw.report().jobs.flatMap(({ stages }) => stages.flatMap((stage) => stage.tasks));
  await fw.close();

  const expected = { n: rows, ms: (rows * (rows - 1)) / 2, age: 0 };
  for (let id = 0; id < users; id++) {
    const hasClicks = id * 10 < rows;
    if (hasClicks || how !== "INNER") expected.age += id % 90;
    if (!hasClicks && how !== "INNER") expected.n++;
  }
  return {
    isRight: Object.entries(expected).every(([name, value]) => answer[name] === value),
    share: Math.max(...tasks.map(({ shuffleRead }) => shuffleRead.records)) / rows,
    tasks: tasks.length,
    seconds,
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { connect } = await import("../../driver/index.ts");
  const store = mkdtempSync(join(tmpdir(), "fanwise-skew-"));
  const rows = Number(process.argv[2] ?? 6_000_000);
  const runs = [
    ...Object.keys(VARIANTS).map((name) => [name, true] as const),
    ["counts from sizes", false] as const,
  ];
  try {
    for (const [name, adaptive] of runs) {
      const { isRight, share, tasks, seconds } = await measureSkewedJoin(name, rows, (options) =>
        connect({ ...options, adaptive, store }),
      );
      const figures = `${(100 * share).toFixed(1)}% in one task, ${tasks} tasks, ${seconds.toFixed(1)} s`;
      console.log(`${adaptive ? name : "--no-adaptive"}: ${figures}, ${isRight ? "right" : "WRONG"} answer`);
      if (!isRight) process.exitCode = 1;
    }
  } finally {
    rmSync(store, { recursive: true, force: true });
  }
}

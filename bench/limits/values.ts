/** Records, captured values and counts of partitions. */
import {
  COLUMN_DEPTH_MAX,
  PARTITIONS_MAX,
  PAYLOAD_BYTES_MAX,
  RECORD_BYTES_MAX,
  RECORD_DEPTH_MAX,
} from "../../core/limits.ts";
import type { Cases } from "./case.ts";

const RECORD = /A record takes over \d+ MiB.* Split it/;
const PAYLOAD = /at \S+:\d+.* is over the limit of \d+ MiB/;
const PARTITIONS = /partitions.* 1000000/;

/** Cheap to make and to hold, since it is one buffer many times. */
function pieces(bytes: number): Uint8Array[] {
  const memory = new ArrayBuffer(bytes / 64);
  return new Array<Uint8Array>(64).fill(new Uint8Array(memory));
}

function nested(depth: number): unknown {
  let value: unknown = 1;
  for (let level = 0; level < depth; level++) value = level % 2 ? [value] : { value };
  return value;
}

function ring(): unknown[] {
  const value: unknown[] = [];
  value.push(value, value);
  return value;
}

export const VALUES: Cases = {
  "record-shuffle": {
    run: (fw) => {
      const bytes = 4 * RECORD_BYTES_MAX;
      return fw
        .range(0, 1)
        .map(() => new Uint8Array(bytes))
        .repartition(2)
        .count();
    },
    refusal: RECORD,
  },
  "record-of-texts": {
    run: (fw) => {
      const length = RECORD_BYTES_MAX / 64;
      return fw
        .range(0, 1)
        .map(() => new Array<string>(1000).fill("x".repeat(length)))
        .persist()
        .count();
    },
    refusal: RECORD,
  },
  "record-below": {
    run: (fw) => {
      const bytes = RECORD_BYTES_MAX - 64;
      return fw
        .range(0, 1)
        .map(() => new Uint8Array(bytes))
        .repartition(2)
        .map(({ length }) => length)
        .sum();
    },
    answer: RECORD_BYTES_MAX - 64,
  },
  // Each is far below the limit, but they come in one batch with the small ones.
  "record-batch-below": {
    run: (fw) => {
      const length = RECORD_BYTES_MAX / 16;
      const texts = fw.range(0, 3000, 1).map((n) => (n > 2016 && n < 2035 ? "x".repeat(length) : ""));
      return texts
        .persist()
        .map((text) => text.length)
        .sum();
    },
    answer: (18 * RECORD_BYTES_MAX) / 16,
  },
  "record-sql": {
    run: (fw) =>
      fw.sql(`SELECT repeat('x', ${RECORD_BYTES_MAX + 1}::BIGINT + range) AS v FROM range(1)`).collect(),
    refusal: /over \d+ MiB/,
    taskMb: 4096,
  },

  "depth-record": {
    run: (fw) => {
      const depth = 100 * RECORD_DEPTH_MAX;
      return fw
        .range(0, 1)
        .map(() => nested(depth))
        .collect();
    },
    refusal: /nested more than 1000 deep/,
  },
  "depth-key": {
    run: (fw) => {
      const depth = 100 * RECORD_DEPTH_MAX;
      return fw
        .range(0, 2)
        .map(() => nested(depth))
        .distinct()
        .count();
    },
    refusal: /nested more than 1000 deep/,
  },
  "depth-captured": {
    run: (fw) => {
      const value = nested(100 * RECORD_DEPTH_MAX);
      return fw
        .range(0, 1)
        .map(() => typeof value)
        .collect();
    },
    refusal: /nested more than 1000 deep/,
  },
  "depth-saved-json": {
    run: (fw, path) => {
      const depth = 100 * RECORD_DEPTH_MAX;
      return fw
        .range(0, 1)
        .map(() => nested(depth))
        .saveAsJsonLines(path);
    },
    refusal: /nest/,
  },
  "depth-column": {
    run: (fw) => fw.createDataFrame([{ v: nested(2 * COLUMN_DEPTH_MAX) }]).count(),
    refusal: /nests more than 64 levels/,
  },
  "depth-sql": {
    run: (fw) => fw.sql(`SELECT ${"(1 + ".repeat(5000)}1${")".repeat(5000)}`).collect(),
    refusal: /depth|nest/,
  },
  "depth-below": {
    run: (fw) => {
      // The pairs and samples that hold a key add a few levels.
      const depth = RECORD_DEPTH_MAX - 5;
      return fw
        .range(0, 4, 2)
        .map(() => nested(depth))
        .distinct()
        .sortBy((value) => value)
        .count();
    },
    answer: 1,
  },
  "cycle-key": { run: (fw) => fw.range(0, 2).map(ring).distinct().count(), refusal: /contains itself/ },
  "cycle-column": { run: (fw) => fw.createDataFrame([{ v: ring() }]).count(), refusal: /holds itself/ },
  "cycle-record": {
    run: async (fw) =>
      (await fw.range(0, 8).map(ring).repartition(2).collect()).every((each) => each[1] === each),
    answer: true,
  },

  captured: {
    run: (fw) => {
      const table = new Uint8Array(4 * PAYLOAD_BYTES_MAX);
      return fw
        .range(0, 1)
        .map((n) => table[n])
        .collect();
    },
    refusal: /table.*, which is over the limit of \d+ MiB/,
  },
  "captured-below": {
    run: (fw) => {
      const table = new Uint8Array(PAYLOAD_BYTES_MAX - 64).fill(7, -1);
      return fw
        .range(0, 1)
        .map(() => table.at(-1))
        .collect();
    },
    answer: [7],
  },
  broadcast: { run: async (fw) => fw.broadcast(new Uint8Array(4 * PAYLOAD_BYTES_MAX)), refusal: PAYLOAD },
  "broadcast-below": {
    run: (fw) => {
      const table = fw.broadcast(new Uint8Array(PAYLOAD_BYTES_MAX - 64).fill(7, -1));
      return fw
        .range(0, 1)
        .map(() => table.value.at(-1))
        .collect();
    },
    answer: [7],
  },
  parallelize: { run: (fw) => fw.parallelize(pieces(4 * PAYLOAD_BYTES_MAX), 1).count(), refusal: PAYLOAD },

  partitions: {
    run: (fw) =>
      fw
        .range(0, 10)
        .repartition(PARTITIONS_MAX + 1)
        .count(),
    refusal: PARTITIONS,
  },
  "partitions-product": {
    run: (fw) =>
      fw
        .range(0, 10, 10_000)
        .cartesian(fw.range(0, 10, 10_000))
        .count(),
    refusal: /100000000 partitions, and the limit is/,
  },
  "partitions-sql": {
    run: (fw) =>
      fw
        .sql("FROM range(10)")
        .repartition(PARTITIONS_MAX + 1)
        .count(),
    refusal: PARTITIONS,
  },
  "partitions-below": {
    run: async (fw) => {
      const pairs = fw.range(0, 1000, 2).map((n) => [n, -n] as const);
      return [
        await pairs.partitionBy(PARTITIONS_MAX).lookup(7),
        await fw.range(0, 1e9, PARTITIONS_MAX).take(2),
      ];
    },
    answer: [[-7], [0, 1]],
  },
};

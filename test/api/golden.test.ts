// Spark 4.1.2's own answers. The fixture's `fields` says what each entry means.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HashPartitioner, RangePartitioner } from "fanwise";
import { describe, expect, test } from "vitest";
import { project, ROOT } from "../support/cli.ts";
import { add, failureOf, open, range, shufflesOf } from "./support.ts";

const golden = JSON.parse(readFileSync(join(ROOT, "test/fixtures/golden/rdd-edges.json"), "utf8"));
const named = (entries) => entries.map((entry, at) => [at, entry.op, JSON.stringify(entry.args), entry]);

const FUNCTIONS = { add, concat: add, multiply: (a, b) => a * b, max: (a, b) => Math.max(a, b) };

/** Our message for each of Spark's. */
const ERRORS = [
  [/Positive number of partitions|must be positive/, "BAD_ARGUMENT", /positive whole number of partitions/],
  [/empty collection/, "EMPTY_DATASET", /no result for an empty dataset/],
  [/k cannot be negative/, "BAD_ARGUMENT", /at least 0 for the count, but got -1/],
  [/unequal numbers of partitions/, "BAD_ARGUMENT", /same number of partitions .* 2 and 3/],
  [/same number of elements/, "BAD_RECORD", /same number of records/],
];

function perform(fw, { op, args, input, partitions }) {
  if (op === "textFile")
    return fw.textFile(join(project({ "in.txt": Buffer.from(args.hex, "hex") }), "in.txt"), partitions);
  const data = fw.parallelize(input, partitions);
  const count = args.numPartitions;
  if (op === "parallelize") return data;
  if (op === "sortBy") return data.sortBy((record) => record, args.ascending, count);
  if (op === "sortByKey") return data.sortByKey(args.ascending, count);
  if (op === "coalesce") return data.coalesce(count, args.shuffle);
  if (/^(partitionBy|repartitionAndSort)/.test(op)) return data[op](new HashPartitioner(count));
  const other = args.other && fw.parallelize(args.other, args.otherPartitions);
  const functions = [args.fn, args.seqOp, args.combOp].map((name) => FUNCTIONS[name]);
  return data[op](
    ...[other, args.n, args.key, args.zero, ...functions, count].filter((arg) => arg !== undefined),
  );
}

/** A value as the fixture writes it. */
function written(value) {
  if (value instanceof Map) return inTextOrder([...value]);
  if (Number.isNaN(value)) return "NaN";
  return typeof value === "object" && value !== null ? Array.from(value, written) : (value ?? null);
}

function inTextOrder(records) {
  return records.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
}

async function partitionerOf(dataset) {
  const partitioner = await dataset.getPartitioner();
  if (partitioner instanceof HashPartitioner) return "hash";
  return partitioner instanceof RangePartitioner ? "range" : (partitioner ?? null);
}

describe("results", () => {
  test.each(named(golden.cases))("%i: %s %s", async (_at, _op, _args, entry) => {
    const fw = await open();
    const collected = async () => {
      const result = await perform(fw, entry);
      return result?.collect ? result.collect() : result;
    };
    if (entry.error) {
      const [, code, message] = ERRORS.find(([sparks]) => sparks.test(entry.error.message));
      expect(await failureOf(collected)).toMatchObject({ code, message: expect.stringMatching(message) });
    } else if (entry.input === null) {
      // Spark puts U+FFFD in place of what it cannot read.
      expect((await failureOf(collected)).message).toMatch(/in\.txt.*UTF-8/s);
    } else if (entry.glom) await expectDataset(perform(fw, entry), entry);
    else if (/mean|stdev/i.test(entry.op) && entry.result !== "NaN")
      expect(await collected()).toBeCloseTo(entry.result, 13);
    else {
      const expected = /^countBy/.test(entry.op) ? inTextOrder(entry.result) : entry.result;
      expect(written(await collected())).toEqual(expected);
    }
  });

  async function expectDataset(dataset, { op, ordered, result, glom, numPartitions, partitioner }) {
    const [records, partitions] = written([await dataset.collect(), await dataset.glom().collect()]);
    expect(await dataset.getNumPartitions()).toBe(numPartitions);
    expect(await partitionerOf(dataset)).toBe(partitioner);
    expect(partitions).toHaveLength(numPartitions);
    expect(partitions.flat()).toEqual(records);
    const isSortedWithin = op === "repartitionAndSortWithinPartitions";
    if (ordered && !isSortedWithin) return expect([records, partitions]).toEqual([result, glom]);
    // Which partition holds a key follows from the JVM's hash.
    expect(inTextOrder(records)).toEqual(inTextOrder(result));
    for (const [at, partition] of partitions.entries()) {
      if (isSortedWithin) expect(partition).toEqual(partition.toSorted(([a], [b]) => a - b));
      for (const [key] of partitioner === "hash" ? partition : [])
        expect(new HashPartitioner(numPartitions).getPartition(key)).toBe(at);
    }
  }
});

describe("partitioning", () => {
  function side(fw, { partitions, partitioner }, offset) {
    const pairs = fw.parallelize(
      range(200).map((at) => [at + 1, at + offset]),
      partitions,
    );
    if (partitioner === null) return pairs;
    return pairs.partitionBy(
      partitioner === "hash" ? new HashPartitioner(partitions) : new RangePartitioner(partitions, pairs),
    );
  }

  const same = (record) => record;
  const ARGUMENTS = {
    flatMap: [(record) => [record]],
    flatMapValues: [(value) => [value]],
    filter: [() => true],
    reduceByKey: [add],
    sample: [false, 0.5],
    ...Object.fromEntries(
      ["map", "mapPartitions", "mapValues", "keyBy", "groupBy", "sortBy"].map((op) => [op, [same]]),
    ),
  };

  test.each(named(golden.partitioning))("%i: %s %s", async (_at, op, _args, entry) => {
    const fw = await open();
    // Their values differ, since two sides with the same records would share one shuffle.
    const [left, right] = [side(fw, entry.left, 1), entry.right && side(fw, entry.right, 2)];
    const { numPartitions, preservesPartitioning } = entry.args;
    const last = /^(partitionBy|repartitionAndSort)/.test(op)
      ? new HashPartitioner(numPartitions)
      : (numPartitions ?? preservesPartitioning);
    const result = left[op](...[right, ...(ARGUMENTS[op] ?? []), last].filter((arg) => arg != null));
    const before = [entry.left, entry.right].filter((each) => each?.partitioner).length;
    expect({
      numPartitions: await result.getNumPartitions(),
      partitioner: await partitionerOf(result),
      shuffles: (await shufflesOf(result)) - before,
    }).toEqual({
      numPartitions: entry.numPartitions,
      partitioner: entry.partitioner,
      shuffles: entry.shuffles,
    });
  });
});

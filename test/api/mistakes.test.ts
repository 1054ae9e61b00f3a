import { HashPartitioner, RangePartitioner } from "fanwise";
import { expect, test } from "vitest";
import { add, failureOf, open } from "./support.ts";

const same = (record) => record;

test.each([
  [({ fw }) => fw.range(5), "range needs a whole number for the end, but got undefined."],
  [({ fw }) => fw.range(0, "5"), "range needs a whole number for the end, but got '5'."],
  [
    ({ fw }) => fw.range(0, 5, 1.5),
    "range needs a positive whole number of partitions, up to 1000000, but got 1.5.",
  ],
  [({ fw }) => fw.parallelize(7), "parallelize needs an array or other iterable, but got 7."],
  [
    ({ fw }) => fw.parallelize(Promise.resolve([])),
    "parallelize needs an array or other iterable, but got Promise",
  ],
  [({ fw }) => fw.textFile(undefined), "If it comes from args, pass it as name=value."],
  [({ fw }) => fw.textFile([]), "textFile needs at least one path, but got []."],
  [
    ({ fw }) => fw.textFile("a", { encodng: "x" }),
    "textFile has no option encodng. Its options are partitions,",
  ],
  [({ fw }) => fw.objectFile("a", { classes: [1] }), "objectFile needs an array of classes, but got [ 1 ]."],
  [({ fw }) => fw.accumulator(0), "accumulator needs a name, but got 0."],
  [({ fw }) => fw.once("now"), "once needs a name and a function"],
  [({ data }) => data.map("x"), "map needs a function, but got 'x'."],
  [
    ({ data }) => data.filter(async () => false),
    "filter cannot await its callback, which is async. Use mapAsync",
  ],
  [({ data }) => data.reduceByKey(3), "reduceByKey needs a function, but got 3."],
  [
    ({ data }) => data.reduceByKey(add, "3"),
    "positive whole number of partitions, up to 1000000, but got '3'.",
  ],
  [({ data }) => data.aggregateByKey(0, add, 3), "aggregateByKey needs a function, but got 3."],
  [({ data }) => data.aggregate(0, add), "aggregate needs a function"],
  [({ data }) => data.aggregate(0, add, async (a) => a), "aggregate cannot await its callback"],
  [
    ({ data }) => data.groupByKey({ partitions: 2, partitioner: new HashPartitioner(2) }),
    "or a partitioner, not both.",
  ],
  [
    ({ data }) => data.groupByKey({ partitioner: 2 }),
    "needs a partitioner with a getPartition method, but got 2.",
  ],
  [
    ({ data }) => data.partitionBy({ getPartition: same }),
    "partitionBy needs a positive whole number of partitions",
  ],
  [({ data }) => data.partitionBy(same), "partitionBy needs a positive whole number of partitions"],
  [({ data }) => data.repartition(), "repartition needs a positive whole number of partitions"],
  [({ data }) => data.join([[1, 2]]), "join needs a dataset, but got [ [ 1, 2 ] ]."],
  [({ data }) => data.union(undefined), "union needs a dataset, but got undefined."],
  [({ data }) => data.cogroup(data, [[1, 2]]), "cogroup needs"],
  [({ data, stranger }) => data.zip(stranger), "zip was given a dataset of another run."],
  [
    ({ data, stranger }) => {
      const ranges = new RangePartitioner(2, stranger);
      stranger.partitionBy(ranges);
      data.partitionBy(ranges);
    },
    "partitionBy was given a dataset of another run.",
  ],
  [({ data }) => data.sample(0.5), "sample needs true or false for withReplacement, but got 0.5."],
  [({ data }) => data.sample(false, 2), "sample needs a fraction from 0 to 1, but got 2."],
  [({ data }) => data.sortByKey(3), "sortByKey needs true or false for ascending, but got 3."],
  [({ data }) => data.sortBy(same, { descending: true }, 2), "sortBy has no option descending."],
  [({ data }) => data.sortBy((a, b) => a - b), "sortBy needs a function that gives one record's key"],
  [
    ({ data }) => data.groupByKeySorted((a, b) => a - b),
    "groupByKeySorted needs a function that gives one record's key",
  ],
  [({ data }) => data.top(2, (pair) => pair[1]), "top needs a comparator of two records"],
  [({ data }) => data.max((pair) => pair[1]), "max needs a comparator of two records"],
  [({ data }) => data.mapAsync(same, 4), "mapAsync needs an object of options, but got 4."],
  [
    ({ data }) => data.mapAsync(same, { concurrency: 0 }),
    "a whole number of at least 1 for concurrency, but got 0.",
  ],
  [
    ({ data }) => data.mapAsync(same, { ratePerSecond: "5" }),
    "a number above 0 for ratePerSecond, but got '5'.",
  ],
  [
    ({ data }) => data.withOptions({ tasks: 1 }),
    "has no option tasks. Its options are maxTasks, memory, attempts.",
  ],
  [({ data }) => data.take(), "take needs a whole number for the count, but got undefined."],
  [
    ({ data }) => data.treeReduce(add, 0),
    "treeReduce needs a whole number of at least 1 for the depth, but got 0.",
  ],
  [
    ({ data }) => data.saveAsTextFile("a", "overwrite"),
    "saveAsTextFile needs an object of options, but got 'overwrite'.",
  ],
  [({ data }) => data.saveAsTextFile("a", { mode: "replace" }), "for mode, but got 'replace'."],
  [
    ({ data }) => data.saveAsJsonLines("a", { compression: "zip" }),
    "one of 'none', 'gzip' for compression, but got 'zip'.",
  ],
  [({ data: { count } }) => count(), "count was called apart from its dataset."],
  [
    ({ fw }) =>
      fw
        .range(0, 1, 2000)
        .cartesian(fw.range(0, 1, 2000))
        .count(),
    "would make 4000000 partitions",
  ],
])("bad argument %#: $1", async (mistake, message) => {
  const [fw, other] = [await open(), await open()];
  const error = await failureOf(() =>
    mistake({ fw, data: fw.parallelize([[1, 2]]), stranger: other.parallelize([[1, 2]]) }),
  );
  expect([error.code, error.message]).toEqual(["BAD_ARGUMENT", expect.stringContaining(message)]);
  expect(fw.report().requests.invoke).toBe(0);
});

const promised = (record) => Promise.resolve(record);

test.each([
  ["reduceByKey", (data) => data.reduceByKey(add).count(), /Expected a \[key, value\] pair, but got 0/],
  ["sortByKey", (data) => data.sortByKey(true, 2).count(), /Expected a \[key, value\] pair, but got 0/],
  ["collectAsMap", (data) => data.map(String).collectAsMap(), /Expected a \[key, value\] pair, but got '0'/],
  [
    "keys",
    (data) =>
      data
        .map((n) => [n, n, n])
        .keys()
        .count(),
    /pair, but got \[ 0, 0, 0 \]/,
  ],
  ["sum", (data) => data.map(String).sum(), /Expected a number, but got '0'/],
  ["flatMap", (data) => data.flatMap(same).count(), /must return an iterable, but returned 0/],
  [
    "mapPartitions",
    (data) => data.mapPartitions(() => {}).count(),
    /must return an iterable, but returned undefined/,
  ],
  ["map", (data) => data.map(promised).count(), /returned a promise\. Use mapAsync/],
  ["keyBy", (data) => data.keyBy(promised).count(), /returned a promise\. Use mapAsync/],
  ["reduce", (data) => data.reduce((a, b) => promised(a + b)), /returned a promise/],
  [
    "top",
    (data) => data.top(2, (a, b) => a > b),
    /comparator must return a number, but returned (true|false)/,
  ],
  [
    "partitionBy",
    (data) => data.keyBy(same).partitionBy({ numPartitions: 2, getPartition: same }).count(),
    /getPartition\(2\) returned 2/,
  ],
])("a bad record in %s fails at the first attempt, and names the call", async (name, mistake, message) => {
  const fw = await open();
  const error = await failureOf(mistake(fw.range(0, 4, 1)));
  expect([error.code, error.message]).toEqual(["BAD_RECORD", expect.stringMatching(message)]);
  expect(error.message).toMatch(new RegExp(`${name} at \\S*mistakes\\.test\\.ts:\\d+.*attempt 1\\)`));
});

test("a dataset is refused as a captured value, as a record and as JSON", async () => {
  const fw = await open();
  const inner = fw.range(0, 3);
  expect(() => fw.range(0, 3).map(() => inner.count())).toThrow(/`inner` .* which is a dataset/);
  expect(() => fw.parallelize([inner])).toThrow(/dataset/i);
  expect(() => JSON.stringify({ inner })).toThrow(/Await an action on it/);
});

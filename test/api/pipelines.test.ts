// Random graphs of operators, with a random action after some of them, against the same over plain arrays.
import fc from "fast-check";
import { connect } from "fanwise/testing";
import { expect, test } from "vitest";
import { byKey, groups, rankOf, textOf } from "./model.ts";
import { KEYS, PLACEMENTS, STEPS } from "./pipeline-steps.ts";
import { add, ascending } from "./support.ts";

const RUNS = Number(process.env.FANWISE_TEST_RUNS ?? 60);
/** Joins and products grow fast. A step that would give more records than this is left out. */
const RECORDS_MAX = 400;

const texts = (records) => [...records].map(textOf).sort();
const valuesOf = (pairs) => pairs.map(([, value]) => value);
const sumOf = (pairs) => valuesOf(pairs).reduce(add, 0);
const byRecord = (a, b) => byKey(a, b) || a[1] - b[1];
const tally = (keys) => groups(keys.map((key) => [key, 1])).map(([key, ones]) => [key, ones.length]);

function expectRecords(records, { pairs, isOrdered }) {
  if (isOrdered) expect(records.map(textOf)).toEqual(pairs.map(textOf));
  else expect(texts(records)).toEqual(texts(pairs));
}

/** For the actions that have no result without records. */
async function expectOrEmpty(action, pairs, expected) {
  if (pairs.length === 0) await expect(action).rejects.toMatchObject({ code: "EMPTY_DATASET" });
  else expect(textOf(await action)).toBe(textOf(expected));
}

const ACTIONS = {
  collect: async (node) => expectRecords(await node.data.collect(), node),
  async toLocalIterator(node) {
    const records = [];
    for await (const record of node.data.toLocalIterator()) records.push(record);
    expectRecords(records, node);
  },
  async count({ data, pairs }) {
    expect(await Promise.all([data.count(), data.isEmpty()])).toEqual([pairs.length, pairs.length === 0]);
  },
  async take({ data, pairs }, count) {
    const all = await data.collect();
    expect((await data.take(count * 3)).map(textOf)).toEqual(all.slice(0, count * 3).map(textOf));
    await expectOrEmpty(data.first(), pairs, all[0]);
  },
  async top({ data, pairs }, count) {
    const sorted = pairs.toSorted(byRecord).map(textOf);
    expect((await data.takeOrdered(count)).map(textOf)).toEqual(sorted.slice(0, count));
    expect((await data.top(count)).map(textOf)).toEqual(sorted.toReversed().slice(0, count));
    expect(await data.values().top(count, (a, b) => b - a)).toEqual(
      ascending(valuesOf(pairs)).slice(0, count),
    );
  },
  async extremes({ data, pairs }) {
    const sorted = pairs.toSorted(byRecord);
    await expectOrEmpty(data.keys().min(), pairs, sorted[0]?.[0]);
    await expectOrEmpty(data.max(), pairs, sorted.at(-1));
  },
  async lookup({ data, pairs }, count) {
    for (const key of [KEYS[count * 2], pairs.at(-1)?.[0]]) {
      const expected = valuesOf(pairs.filter(([each]) => rankOf(each) === rankOf(key)));
      expect(ascending(await data.lookup(key))).toEqual(ascending(expected));
    }
  },
  async countByKey({ data, pairs }) {
    const counts = await data.countByKey();
    expect(texts(counts)).toEqual(texts(tally(pairs.map(([key]) => key))));
    for (const key of KEYS)
      expect(counts.get(key) ?? 0).toBe(pairs.filter(([each]) => rankOf(each) === rankOf(key)).length);
  },
  countByValue: async ({ data, pairs }) =>
    expect(texts(await data.countByValue())).toEqual(texts(tally(pairs))),
  async collectAsMap({ data }) {
    const last = groups(await data.collect()).map(([key, values]) => [key, values.at(-1)]);
    expect(texts(await data.collectAsMap())).toEqual(texts(last));
  },
  async reduce({ data, pairs }, depth) {
    await expectOrEmpty(data.values().reduce(add), pairs, sumOf(pairs));
    await expectOrEmpty(data.values().treeReduce(add, depth), pairs, sumOf(pairs));
    expect(await data.values().fold(0, add)).toBe(sumOf(pairs));
  },
  async aggregate(node, depth) {
    const [push, concat] = [(list, pair) => (list.push(pair), list), (a, b) => (a.push(...b), a)];
    expectRecords(await node.data.aggregate([], push, concat), node);
    expectRecords(await node.data.treeAggregate([], push, concat, depth), node);
  },
  async stats({ data, pairs }) {
    const { count, sum, variance, max } = await data.values().stats();
    expect([count, sum, max]).toEqual([pairs.length, sumOf(pairs), Math.max(...valuesOf(pairs))]);
    const squares = valuesOf(pairs).reduce((total, value) => total + (value - sum / count) ** 2, 0);
    if (count > 0) expect(variance / (squares / count || 1)).toBeCloseTo(squares === 0 ? 0 : 1, 9);
  },
  async foreach({ data, pairs }, _, fw) {
    const total = fw.accumulator("total");
    const before = total.value;
    await data.foreach(([, value]) => total.add(value));
    await data.foreachPartition((records) => total.add([...records].length));
    expect(total.value - before).toBe(sumOf(pairs) + pairs.length);
  },
  /** A partitioner that a dataset claims must be true of it: later steps skip their shuffle on its word. */
  async placement({ data }) {
    const [partitioner, partitions] = [await data.getPartitioner(), await data.glom().collect()];
    expect(partitions).toHaveLength(await data.getNumPartitions());
    for (const [at, pairs] of partitioner ? partitions.entries() : [])
      for (const [key] of pairs) expect(partitioner.getPartition(key)).toBe(at);
  },
};

const namesOf = (table) => fc.constantFrom(...Object.keys(table));
const count = fc.integer({ min: 1, max: 5 });
const pair = fc.tuple(fc.oneof(fc.nat(KEYS.length - 1), fc.integer({ min: 5, max: 12 })), fc.nat(20));
const program = fc.record({
  sources: fc.array(fc.tuple(fc.array(pair, { maxLength: 40, size: "max" }), count), {
    minLength: 2,
    maxLength: 2,
  }),
  steps: fc.array(
    fc.record({
      name: fc.noBias(namesOf(STEPS)),
      // How far back its inputs are.
      back: fc.constantFrom(0, 0, 0, 1, 2),
      otherBack: fc.nat(4),
      placement: fc.noBias(namesOf(PLACEMENTS)),
      count,
      action: fc.option(fc.noBias(namesOf(ACTIONS)), { freq: 2 }),
    }),
    { minLength: 1, maxLength: 7, size: "max" },
  ),
  partitions: fc.constantFrom(undefined, undefined, 3),
  pack: fc.boolean(),
});

async function check({ sources, steps, ...options }, spillAfterBytes, used) {
  const fw = await connect({ ...options, spillAfterBytes });
  try {
    const nodes = sources.map(([indexed, partitions]) => {
      const pairs = indexed.map(([key, value]) => [KEYS[key], value]);
      return { data: fw.parallelize(pairs, partitions), pairs, isOrdered: true };
    });
    for (const { name, back, otherBack, placement, count, action } of steps) {
      const [input, other] = [back, otherBack].map((distance) => nodes.at(-1 - (distance % nodes.length)));
      const { real, model, keepsOrder, makesOrder } = STEPS[name];
      const pairs = model(input.pairs, { other: other.pairs, count });
      if (pairs.length > RECORDS_MAX) continue;
      const data = real(input.data, {
        other: other.data,
        count,
        place: PLACEMENTS[placement](count, input.data),
      });
      nodes.push({ data, pairs, isOrdered: makesOrder || (keepsOrder && input.isOrdered) });
      if (action) await ACTIONS[action](nodes.at(-1), count, fw);
      used.add(name).add(action);
    }
    await ACTIONS.collect(nodes.at(-1));
    await ACTIONS.placement(nodes.at(-1));
  } finally {
    const { jobs } = await fw.close();
    if (jobs.some(({ stages }) => stages.some(({ tasks }) => tasks.some((task) => task.spilledBytes > 0))))
      used.add("a spill");
  }
}

test.each([
  ["in memory", undefined, 1],
  ["when operators spill", 200, 2],
])("random pipelines agree with plain arrays %s", async (_, spillAfterBytes, seed) => {
  const used = new Set();
  const property = fc.asyncProperty(program, (each) => check(each, spillAfterBytes, used));
  await fc.assert(property, { seed, numRuns: RUNS });
  expect([...Object.keys(STEPS), ...Object.keys(ACTIONS)].filter((name) => !used.has(name))).toEqual([]);
  expect(used.has("a spill")).toBe(spillAfterBytes !== undefined);
});

// Random graphs of operators, with actions on them and the settings to run them under.
import fc from "fast-check";
import { expect } from "vitest";
import { textOf } from "../api/model.ts";
import { KEYS, PLACEMENTS, STEPS } from "../api/pipeline-steps.ts";
import { add } from "../api/support.ts";

const RECORDS_MAX = 300;

const texts = (records) => [...records].map(textOf);
const bag = (records) => texts(records).sort();

/** Each gives what must be the same either way. */
const ACTIONS = {
  collect: async ({ data, isOrdered }) => (isOrdered ? texts : bag)(await data.collect()),
  count: ({ data }) => data.count(),
  countByKey: async ({ data }) => bag(await data.countByKey()),
  top: async ({ data }) => texts(await data.top(4)),
  stats: async ({ data }) => [await data.values().sum(), await data.values().treeAggregate(0, add, add)],
  foreach: ({ data }, total) => data.foreach(([, value]) => total.add(value)),
  // A dataset that an earlier action has read with no eye on its order keeps the order that it got then.
  glom: async ({ data }, _, isFirst) =>
    (await data.glom().collect()).flatMap(isFirst ? (all) => [texts(all)] : bag).sort(),
  sample: async ({ data }, _, isFirst) => texts(await data.sample(false, isFirst ? 0.5 : 0, 7).collect()),
  zipWithIndex: async ({ data }, _, isFirst) => {
    const numbered = await data.zipWithIndex().collect();
    return isFirst ? texts(numbered) : numbered.map(([, index]) => index);
  },
  fold: async ({ data }, _, isFirst) => data.values().fold(isFirst ? 10 : 0, add),
};

const namesOf = (table) => fc.noBias(fc.constantFrom(...Object.keys(table)));
const JOINS = { join: 0, leftOuterJoin: 0, rightOuterJoin: 0, reduceByKey: 0, groupByKey: 0, map: 0 };
const count = fc.integer({ min: 1, max: 5 });
const pair = fc.tuple(
  fc.oneof(fc.nat(KEYS.length - 1), fc.integer({ min: 5, max: 12 }), fc.constant(7)),
  fc.nat(20),
);
const source = (maxLength) => fc.tuple(fc.array(pair, { maxLength, size: "max" }), count);
export const program = fc.record({
  sources: fc.tuple(source(12), source(60)),
  steps: fc.array(
    fc.record({
      name: fc.oneof(namesOf(STEPS), namesOf(JOINS)),
      back: fc.constantFrom(0, 0, 0, 1),
      otherBack: fc.nat(4),
      placement: fc.oneof(fc.constant("none"), namesOf(PLACEMENTS)),
      count,
      isCounted: fc.constantFrom(false, false, true),
    }),
    { minLength: 1, maxLength: 5, size: "max" },
  ),
  actions: fc.array(namesOf(ACTIONS), { minLength: 1, maxLength: 2 }),
  tuning: fc.record({
    handBackAfterRecords: fc.integer({ min: 1, max: 12 }),
    mergeBytesMin: fc.constantFrom(0, 3000, 1e6),
    exchangeLevels: fc.constantFrom(undefined, undefined, 2),
  }),
  concurrency: fc.constantFrom(1, 3, 8),
  seed: fc.nat(),
});

/** The answers of the actions and the accumulators' values, and the records that plain arrays give. */
export async function perform(fw, { sources, steps, actions }) {
  const totals = [fw.accumulator("foreach")];
  const nodes = sources.map(([indexed, partitions]) => {
    const pairs = indexed.map(([key, value]) => [KEYS[key], value]);
    return { data: fw.parallelize(pairs, partitions), pairs, isOrdered: true };
  });
  for (const { name, back, otherBack, placement, count, isCounted } of steps) {
    const [input, other] = [back, otherBack].map((distance) => nodes.at(-1 - (distance % nodes.length)));
    const { real, model, keepsOrder, makesOrder } = STEPS[name];
    const pairs = model(input.pairs, { other: other.pairs, count });
    if (pairs.length > RECORDS_MAX) continue;
    let data = real(input.data, {
      other: other.data,
      count,
      place: PLACEMENTS[placement](count, input.data),
    });
    if (isCounted) {
      const total = fw.accumulator(`step ${totals.length}`);
      totals.push(total);
      data = data.filter(([, value]) => (total.add(value + 1), true));
    }
    nodes.push({ data, pairs, isOrdered: makesOrder || (keepsOrder && input.isOrdered) });
  }
  const answers = [];
  for (const name of actions)
    answers.push(await ACTIONS[name](nodes.at(-1), totals[0], answers.length === 0));
  const counted = totals.map(({ value }) => value);
  expect(bag(await nodes.at(-1).data.collect())).toEqual(bag(nodes.at(-1).pairs));
  return { answers, counted };
}

/**
 * Each operator twice: on a dataset, and on an array. Every step takes and gives pairs of an awkward key and a
 * whole number, so that any step can follow any other.
 */
import { HashPartitioner, RangePartitioner } from "fanwise";
import { byKey, cogroups, groups, joined, KEY_ROWS, memberOf, Point, textOf, unique } from "./model.ts";

export const KEYS = KEY_ROWS.flat();

const plus = (a, b) => a + b;
const total = (values) => [...values].reduce(plus, 0);
const small = (number) => number % 1009;
/** Tells a missing side from any value, and the left from the right. */
const blend = ([a, b]) => small((a ?? 500) * 3 + (b ?? 700));
const blendGroups = (sides) =>
  small(total(sides.map((side, at) => (at + 1) * (total(side) + 7 * [...side].length))));
const inOrder = (values) => [...values].reduce((sum, value) => small(sum * 31 + value), 0);
const rekey = ([, value]) => [KEYS[value % KEYS.length], value + 1];
const twice = ([key, value]) =>
  value % 3 === 0
    ? []
    : [
        [key, value],
        [KEYS[value % 7], 1],
      ];
const mapValues = (pairs, f) => pairs.map(([key, value]) => [key, f(value)]);
const sums = (pairs) => mapValues(groups(pairs), total);
const same = (pairs) => pairs;

/** What may stand in the place of a partition count. */
export const PLACEMENTS = {
  none: () => undefined,
  count: (count) => count,
  options: (count) => ({ partitions: count }),
  hash: (count) => new HashPartitioner(count),
  sampled: (count, data) => new RangePartitioner(count, data, count % 2 === 0),
  bounds: (count) => new RangePartitioner([0, "a", [1], null, new Point(1)].slice(0, count)),
  custom: (count) => ({ numPartitions: count, getPartition: (key) => textOf(key).length % count }),
};

function joining(name, keepsLeft, keepsRight) {
  return {
    real: (data, { other, place }) => data[name](other, place).mapValues(blend),
    model: (pairs, { other }) => mapValues(joined(pairs, other, keepsLeft, keepsRight), blend),
  };
}

/** With `keepsOrder`, records that are in a known order stay in the model's. */
export const STEPS = {
  map: { real: (data) => data.map(rekey), model: (pairs) => pairs.map(rekey), keepsOrder: true },
  flatMap: { real: (data) => data.flatMap(twice), model: (pairs) => pairs.flatMap(twice), keepsOrder: true },
  filter: {
    real: (data, { count }) => data.filter(([, value]) => value % 5 !== count),
    model: (pairs, { count }) => pairs.filter(([, value]) => value % 5 !== count),
    keepsOrder: true,
  },
  mapAsync: {
    real: (data, { count }) => data.mapAsync(async (pair) => rekey(pair), { concurrency: count }),
    model: (pairs) => pairs.map(rekey),
    keepsOrder: true,
  },
  mapPartitions: {
    real: (data) =>
      data.mapPartitions(async function* (pairs) {
        for (const pair of pairs) yield rekey(pair);
      }),
    model: (pairs) => pairs.map(rekey),
    keepsOrder: true,
  },
  mapPartitionsWithIndex: {
    real: (data) =>
      data.mapPartitionsWithIndex((_, pairs) => mapValues([...pairs], (value) => value + 2), true),
    model: (pairs) => mapValues(pairs, (value) => value + 2),
    keepsOrder: true,
  },
  glom: { real: (data) => data.glom().flatMap(same), model: same, keepsOrder: true },
  keyBy: {
    real: (data) => data.values().keyBy((value) => KEYS[value % 11]),
    model: (pairs) => pairs.map(([, value]) => [KEYS[value % 11], value]),
    keepsOrder: true,
  },
  mapValues: {
    real: (data) => data.mapValues((value) => value % 4),
    model: (pairs) => mapValues(pairs, (value) => value % 4),
    keepsOrder: true,
  },
  flatMapValues: {
    real: (data) => data.flatMapValues((value) => new Set([value, 2])),
    model: (pairs) => pairs.flatMap(([key, value]) => [...new Set([value, 2])].map((each) => [key, each])),
    keepsOrder: true,
  },
  union: { real: (data, { other }) => data.union(other), model: (pairs, { other }) => [...pairs, ...other] },
  coalesce: { real: (data, { count }) => data.coalesce(count), model: same, keepsOrder: true },
  sample: { real: (data) => data.sample(false, 1), model: same, keepsOrder: true },
  zip: { real: (data) => data.keys().zip(data.values()), model: same, keepsOrder: true },
  // Numbers that are not all different would lose records here.
  zipWithIndex: {
    real: (data) =>
      data
        .zipWithIndex()
        .keyBy(([, index]) => index)
        .reduceByKey((a) => a)
        .sortByKey()
        .values()
        .keys(),
    model: same,
    keepsOrder: true,
  },
  zipWithUniqueId: {
    real: (data) =>
      data
        .zipWithUniqueId()
        .keyBy(([, id]) => id)
        .reduceByKey((a) => a)
        .values()
        .keys(),
    model: same,
  },
  persist: { real: (data) => data.persist(), model: same, keepsOrder: true },
  unpersist: { real: (data) => data.unpersist(), model: same, keepsOrder: true },
  withOptions: {
    real: (data, { count }) => data.withOptions({ maxTasks: count }),
    model: same,
    keepsOrder: true,
  },
  repartition: { real: (data, { count }) => data.repartition(count), model: same },
  partitionBy: { real: (data, { place, count }) => data.partitionBy(place ?? count), model: same },
  distinct: { real: (data, { place }) => data.distinct(place), model: unique },
  subtract: {
    real: (data, { other, place }) => data.subtract(other, place),
    model: (pairs, { other }) => pairs.filter((pair) => !memberOf(other)(pair)),
  },
  subtractByKey: {
    real: (data, { other, place }) => data.subtractByKey(other, place),
    model: (pairs, { other }) => pairs.filter(([key]) => !memberOf(other.map(([each]) => each))(key)),
  },
  intersection: {
    real: (data, { other, place }) => data.intersection(other, place),
    model: (pairs, { other }) => unique(pairs.filter(memberOf(other))),
  },
  cartesian: {
    real: (data, { other }) =>
      data
        .coalesce(3)
        .cartesian(other.coalesce(2))
        .map(([[key, a], [, b]]) => [key, blend([a, b])]),
    model: (pairs, { other }) => pairs.flatMap(([key, a]) => other.map(([, b]) => [key, blend([a, b])])),
  },
  groupBy: {
    real: (data, { place }) =>
      data
        .groupBy(([, value]) => KEYS[value % 13], place)
        .mapValues((all) => total([...all].map(([, value]) => value))),
    model: (pairs) => sums(pairs.map(([, value]) => [KEYS[value % 13], value])),
  },
  groupByKey: {
    real: (data, { place }) => data.groupByKey(place).mapValues((values) => blendGroups([values])),
    model: (pairs) => mapValues(groups(pairs), (values) => blendGroups([values])),
  },
  groupsAcrossShuffle: {
    real: (data, { place, count }) => data.groupByKey(place).repartition(count).flatMapValues(same),
    model: same,
  },
  groupByKeySorted: {
    real: (data, { place }) => data.groupByKeySorted((value) => -value, place).mapValues(inOrder),
    model: (pairs) => mapValues(groups(pairs), (values) => inOrder(values.toSorted((a, b) => b - a))),
  },
  reduceByKey: { real: (data, { place }) => data.reduceByKey(plus, place), model: sums },
  foldByKey: { real: (data, { place }) => data.foldByKey(0, plus, place), model: sums },
  aggregateByKey: {
    real: (data, { place }) =>
      data
        .aggregateByKey(
          new Set(),
          (set, value) => set.add(value),
          (a, b) => new Set([...a, ...b]),
          place,
        )
        .mapValues(total),
    model: (pairs) => mapValues(groups(pairs), (values) => total(new Set(values))),
  },
  combineByKey: {
    real: (data, { place }) =>
      data
        .combineByKey(
          (value) => [value],
          (list, value) => [...list, value],
          (a, b) => a.concat(b),
          place,
        )
        .flatMapValues(same),
    model: same,
  },
  cogroup: {
    real: (data, { other, place }) => data.cogroup(other, data, place).mapValues(blendGroups),
    model: (pairs, { other }) => mapValues(cogroups(pairs, other, pairs), blendGroups),
  },
  join: joining("join", false, false),
  leftOuterJoin: joining("leftOuterJoin", true, false),
  rightOuterJoin: joining("rightOuterJoin", false, true),
  fullOuterJoin: joining("fullOuterJoin", true, true),
  sortByKey: {
    real: (data, { count }) => data.sortByKey(count % 2 === 0, count),
    model: (pairs, { count }) => pairs.toSorted((a, b) => (count % 2 === 0 ? byKey(a, b) : byKey(b, a))),
    keepsOrder: true,
  },
  sortBy: {
    real: (data) => data.sortBy(([key, value]) => [value, key]),
    model: (pairs) => pairs.toSorted((a, b) => a[1] - b[1] || byKey(a, b)),
    makesOrder: true,
  },
  repartitionAndSortWithinPartitions: {
    real: (data, { place, count }) => data.repartitionAndSortWithinPartitions(place ?? count),
    model: same,
  },
};

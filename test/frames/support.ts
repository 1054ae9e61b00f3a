import { readFileSync } from "node:fs";
import { connect } from "fanwise/testing";
import { afterAll } from "vitest";

export const fixture = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/spark/${name}`, import.meta.url), "utf8"));

export const TABLES = fixture("frame-tables.json");

/** One `fw` for a whole file of tests, with the tables `t`, `staff` and `depts`. */
export async function openTables(options = {}) {
  const fw = await connect({ partitions: 2, ...options });
  afterAll(async () => void (await fw.close()));
  const frames = Object.entries(TABLES).map(([name, { rows, schema }]) => [
    name,
    fw.createDataFrame(rows, schema),
  ]);
  return { fw, ...Object.fromEntries(frames) };
}

/** Each row as an array. */
export async function valuesOf(frame) {
  return (await frame.collect()).map(Object.values);
}

export function inAnyOrder(rows) {
  return rows.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
}

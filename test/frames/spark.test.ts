/** Runs the programs of fixtures/spark/frames.txt, and compares with what Spark gave for each. */
import * as api from "fanwise";
import { describe, expect, test } from "vitest";
import { fixture, inAnyOrder, openTables } from "./support.ts";

const { fw: _, ...tables } = await openTables();
const names = { ...api, ...tables };
const run = (program) => new Function(...Object.keys(names), `return ${program}`)(...Object.values(names));

/** As the fixture has it. The last digits of a double depend on the order of the sums. */
function plain(value) {
  if (typeof value === "number")
    return Number.isFinite(value) ? Number(value.toPrecision(13)) + 0 : `${value}`;
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "object" || value === null) return value;
  if (Symbol.iterator in value) return [...value].map(plain);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, plain(item)]));
}

const answers = Object.entries(fixture("frames.json").answers);
/** The programs that differ only in one column run as one query, which is many times quicker. */
const FAMILIES = [
  ['t.orderBy("id").select(', ")", 0],
  ['staff.groupBy("dept").agg(', ').orderBy("dept")', 1],
  ['staff.orderBy(desc("id")).groupBy("dept").agg(', ').orderBy("dept")', 1],
  ['staff.select("id", ', ').orderBy("id").drop("id")', 0],
];
const isOf = ([before, after], program) => program.startsWith(before) && program.endsWith(after);

describe.each(FAMILIES)("%s…%s", (before, after, keys) => {
  const cases = answers
    .filter(([program]) => isOf([before, after], program))
    .map(([program, { rows }]) => [
      program.slice(before.length, -after.length),
      rows.map((row) => row[keys]),
    ]);
  let together;

  test.each(cases)("%s", async (column, expected) => {
    const list = (columns) => columns.map((each, at) => `${each}.as("c${at}")`).join(", ");
    const all = cases.map(([each]) => each);
    together ??= (async () => run(before + list(all) + after).collect())().catch(() => undefined);
    // If one of them fails, each runs alone, so that the fault shows where it lies.
    const [rows, at] = (await together)
      ? [await together, all.indexOf(column)]
      : [await run(before + list([column]) + after).collect(), 0];
    expect(plain(rows.map((row) => row[`c${at}`]))).toEqual(plain(expected));
  });

  test("all run in one query", async () => expect(await together).toBeDefined());
});

test.each(answers.filter(([program]) => !FAMILIES.some((family) => isOf(family, program))))(
  "%s",
  async (program, { columns, rows }) => {
    const frame = run(program);
    const actual = await frame.collect();
    const own = await frame.columns();
    const arrange = /orderBy(?!.*dropDuplicates)/.test(program) ? (all) => all : inAnyOrder;
    expect(arrange(plain(actual.map((row) => own.map((name) => row[name]))))).toEqual(arrange(plain(rows)));
    // Spark lets names repeat, which the keys of an object cannot.
    expect(own.map((name) => name.replace(/_\d$/, ""))).toEqual(columns);
  },
);

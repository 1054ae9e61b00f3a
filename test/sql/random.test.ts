/** FANWISE_TEST_QUERIES=2000 runs more seeds, and FANWISE_TEST_SEED=731 starts at that one. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "fanwise/testing";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { answerOf, expectSameAnswer, openDuckDB } from "../support/duckdb.ts";
import { randomQuery } from "./random-queries.ts";
import { COLUMNS, createTables, TABLES, writeTables } from "./random-tables.ts";

const FIRST = Number(process.env.FANWISE_TEST_SEED ?? 1);
const COUNT = Number(process.env.FANWISE_TEST_QUERIES ?? (process.env.FANWISE_TEST_SEED ? 1 : 16));
const SEEDS = Array.from({ length: COUNT }, (_, at) => FIRST + at);
/** With none, the planner chooses from sizes. */
const PARTITIONS = [2, 3, 1, 7, undefined];

const folder = mkdtempSync(join(tmpdir(), "fanwise-random-"));
const files = (fw, name) => fw.read.parquet(join(folder, name));

/** Rows that already lie by a column let the planner skip shuffles, which it must do only where that is safe. */
const LAYOUTS = {
  files,
  "repartitioned by k": (fw, name) => files(fw, name).repartition(3, "k"),
  "bucketed by s": (fw, name) => fw.table(name),
  "repartitioned by t": (fw, name) => files(fw, name).repartition(2, "t"),
  "repartitioned by r": (fw, name) => files(fw, name).repartition(3, "r"),
  "repartitioned by b and v": (fw, name) => files(fw, name).repartition(4, "b", "v"),
  "in folders by s": (fw, name) =>
    fw.read.parquet(join(folder, "folders", name)).select(...Object.keys(COLUMNS)),
  "sorted by k": (fw, name) => fw.read.parquet(join(folder, "k", name)),
  "sorted by s": (fw, name) => fw.read.parquet(join(folder, "s", name)),
};

/** Thresholds so low that these few rows are split, merged, shuffled again, handed back and backed up. */
function forcedFor(seed) {
  const tuning = {
    pieceBytesMin: [8, 30, 2][seed % 3],
    skewFactor: [0, 1.2][(seed >> 1) % 2],
    ...(seed % 5 < 3 && { handBackAfterRecords: 3 }),
    ...(seed % 5 === 2 && { backupAfterMs: 0, backupFactor: 0, pieceMsMin: 0 }),
    ...(seed % 5 === 3 && { exchangeLevels: 2 }),
  };
  const layouts = Object.keys(LAYOUTS);
  return {
    tuning,
    concurrency: 8,
    broadcast: seed % 4 === 0,
    partitions: [3, undefined, 2, undefined][(seed >> 2) % 4],
    layout: layouts[seed % 11] ?? "files",
  };
}

const connections = new Map();
async function connectionFor(options) {
  const key = JSON.stringify(options);
  if (!connections.has(key))
    connections.set(key, await connect({ ...options, store: join(folder, "store") }));
  return connections.get(key);
}

async function disconnect({ layout: _, ...options }) {
  const key = JSON.stringify(options);
  await connections.get(key)?.close();
  connections.delete(key);
}

let duckdb;
beforeAll(async () => {
  duckdb = await openDuckDB();
  await createTables(duckdb);
  await writeTables(duckdb, folder);
  for (const column of ["k", "s"]) await writeTables(duckdb, join(folder, column), column);
  const fw = await connectionFor({ partitions: 2, adaptive: false });
  for (const { name } of TABLES) {
    await files(fw, name).write.bucketBy(3, "s").saveAsTable(name);
    await files(fw, name)
      .write.partitionBy("s")
      .parquet(join(folder, "folders", name));
  }
});
afterAll(async () => {
  for (const fw of connections.values()) await fw.close();
  duckdb.close();
  rmSync(folder, { recursive: true, force: true });
});

async function frameOf(sql, { layout = "files", ...options }) {
  const fw = await connectionFor(options);
  for (const { name } of TABLES) LAYOUTS[layout](fw, name).createOrReplaceTempView(name);
  return { fw, frame: fw.sql(sql) };
}

async function runQuery(sql, settings) {
  const { fw, frame } = await frameOf(sql, settings);
  const fallBacks = () => fw.report().findings.filter(({ kind }) => kind === "single-task");
  const before = fallBacks().length;
  const answer = await answerOf(frame);
  return { answer, fallBacks: fallBacks().slice(before) };
}

test.for(SEEDS)("a random query gives DuckDB's answer (seed %i)", async (seed) => {
  const { sql, sortedBy, hasWholeWindow } = randomQuery(seed);
  const expected = await duckdb.answer(sql);
  const placed = Object.keys(LAYOUTS).slice(1);
  const turns = [
    { adaptive: false },
    { adaptive: true },
    { adaptive: seed % 7 < 2, layout: placed[seed % placed.length] },
  ];
  for (const [at, turn] of turns.entries()) {
    const settings = { partitions: PARTITIONS[(seed + at) % PARTITIONS.length], ...turn };
    const message = `FANWISE_TEST_SEED=${seed}, with ${JSON.stringify(settings)}:\n${sql}\n`;
    const { answer, fallBacks } = await runQuery(sql, settings).catch((cause) => {
      throw new Error(message + cause.message, { cause });
    });
    expectSameAnswer(answer, expected, { sortedBy, message });
    if (!hasWholeWindow) expect(fallBacks, message).toEqual([]);
  }
});

test.for(SEEDS.slice(0, process.env.FANWISE_TEST_QUERIES ? COUNT : 16))(
  "so it does with every kind of adapting forced (seed %i)",
  async (seed) => {
    const { sql, sortedBy } = randomQuery(seed);
    const settings = forcedFor(seed);
    // Each has a database for every slot, and few seeds share one.
    onTestFinished(() => disconnect(settings));
    const message = `FANWISE_TEST_SEED=${seed}, with ${JSON.stringify(settings)}:\n${sql}\n`;
    const { answer } = await runQuery(sql, settings).catch((cause) => {
      throw new Error(message + cause.message, { cause });
    });
    expectSameAnswer(answer, await duckdb.answer(sql), { sortedBy, message });
  },
);

test("a query that does fall back is seen to, each time", async () => {
  const sql = `WITH RECURSIVE up(n) AS (SELECT k FROM mixed UNION SELECT n + 1 FROM up, filled WHERE n = k) FROM up`;
  for (let time = 0; time < 2; time++) {
    const { answer, fallBacks } = await runQuery(sql, { partitions: 3, adaptive: false });
    expectSameAnswer(answer, await duckdb.answer(sql));
    expect(fallBacks).toHaveLength(1);
  }
});

test.for([true, false])("these tables are broadcast just when adaptive is on (%s)", async (adaptive) => {
  const { frame } = await frameOf("FROM mixed JOIN filled USING (k)", { partitions: 3, adaptive });
  expect(/broadcast/.test(await frame.explain())).toBe(adaptive);
});

test("the queries seldom give nothing, and their answers do not depend on the order of the rows", async () => {
  const stirred = await openDuckDB();
  await createTables(stirred, 1);
  let filled = 0;
  for (let seed = 1; seed <= 100; seed++) {
    const { sql, sortedBy } = randomQuery(seed);
    const expected = await duckdb.answer(sql);
    expectSameAnswer(await stirred.answer(sql), expected, { sortedBy, message: `Seed ${seed}:\n${sql}\n` });
    if (expected.rows.length > 0) filled++;
  }
  stirred.close();
  expect(filled).toBeGreaterThan(70);
});
